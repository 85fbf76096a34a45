"""The pages, their order, and links between them."""

from pathlib import Path

import streamlit as st

FOLDER = Path(__file__).parents[1]

# Script name: the section of the menu, and the icon.
PAGES = {
    "start": ("", "home"),
    "data": ("Build", "layers"),
    "neighbours": ("Build", "hub"),
    "model": ("Build", "function"),
    "predictions": ("Explore", "map"),
    "impacts": ("Explore", "waves"),
    "scenarios": ("Explore", "edit_location_alt"),
    "compare": ("Explore", "compare_arrows"),
    "classroom": ("Learn", "school"),
}
_MENU_SHOWN = "navigation:shown"


def _page(name: str) -> st.Page:
    icon = f":material/{PAGES[name][1]}:"
    return st.Page(FOLDER / f"{name}.py", title=name.capitalize(), icon=icon, default=name == "start")


def menu() -> st.Page:
    """Draw the menu and return the page that the visitor chose."""
    st.set_page_config(page_title="Land Use Lab", layout="wide", initial_sidebar_state=220)
    sections: dict[str, list[st.Page]] = {}
    for name, (section, _) in PAGES.items():
        if (FOLDER / f"{name}.py").exists():
            sections.setdefault(section, []).append(_page(name))
    st.session_state[_MENU_SHOWN] = True
    return st.navigation(sections, expanded=True)


def guard() -> None:
    """Send a run that began at a page's own script through app.py, as a fresh server's deep links do not."""
    if not st.session_state.get(_MENU_SHOWN):
        menu()
        st.rerun()


def link(name: str, label: str | None = None) -> None:
    if (FOLDER / f"{name}.py").exists():
        st.page_link(_page(name), label=label)


def go(name: str) -> None:
    """Leave this page for another."""
    st.switch_page(_page(name))
