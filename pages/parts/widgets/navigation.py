"""The pages, their order, and links between them."""

from pathlib import Path

import streamlit as st

FOLDER = Path(__file__).parents[2]

# Script name: the section of the menu, and the icon.
PAGES = {
    "start": ("", "home"),
    "rezoning": ("", "route"),
    "data": ("Build", "layers"),
    "zoning": ("Build", "rule"),
    "neighbours": ("Build", "hub"),
    "model": ("Build", "function"),
    "predictions": ("Explore", "map"),
    "impacts": ("Explore", "waves"),
    "scenarios": ("Explore", "edit_location_alt"),
    "forecast": ("Explore", "timeline"),
    "compare": ("Explore", "compare_arrows"),
    "classroom": ("Learn", "school"),
}
_TITLES = {"rezoning": "Test a rezoning"}
_MENU_SHOWN = "navigation:shown"
_LOGO = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 152 32" width="152" height="32">
<path d="M0 5h13v10H0z" fill="#17695f"/><path d="M15 5h7v10h-7z" fill="#f0d84a"/>
<path d="M0 17h7v10H0z" fill="#d55e00"/><path d="M9 17h13v10H9z" fill="#7fcdbb"/>
<text x="30" y="22" font-family="sans-serif" font-size="16" font-weight="700" fill="#238274" textLength="116"
lengthAdjust="spacingAndGlyphs">Land Use Lab</text></svg>"""
# Wider maps, and captions with enough contrast for small type.
_STYLE = """<style>
[data-testid=stCaptionContainer] { opacity: 0.78 }
[data-testid=stMainBlockContainer] { padding-inline: min(2.5rem, 4vw) }
</style>"""


def _page(name: str) -> st.Page:
    icon = f":material/{PAGES[name][1]}:"
    return st.Page(
        FOLDER / f"{name}.py", title=_TITLES.get(name, name.capitalize()), icon=icon, default=name == "start"
    )


def menu() -> st.Page:
    """Draw the menu and return the page that the visitor chose."""
    # Without an icon of ours, the browser would fetch each page's icon from a font service.
    st.set_page_config("Land Use Lab", "\N{WORLD MAP}\N{VARIATION SELECTOR-16}", "wide")
    st.logo(_LOGO, size="large")
    st.html(_STYLE)
    sections: dict[str, list[st.Page]] = {}
    for name, (section, _) in PAGES.items():
        sections.setdefault(section, []).append(_page(name))
    st.session_state[_MENU_SHOWN] = True
    return st.navigation(sections, expanded=True)


def guard() -> None:
    """Send a run that began at a page's own script through app.py, as a fresh server's deep links do not."""
    if not st.session_state.get(_MENU_SHOWN):
        menu()
        st.rerun()


def link(name: str, label: str | None = None) -> None:
    st.page_link(_page(name), label=label)


def go(name: str) -> None:
    """Leave this page for another."""
    st.switch_page(_page(name))
