"""A reload is a new session on the same workspace."""

from streamlit.testing.v1 import AppTest

from pages.parts.workspace.holdings import Workspace


def form_page():
    import pandas as pd
    import streamlit as st

    from pages.parts.workspace import state

    state.begin_run()
    st.text_input("Name", key=state.key("name"))
    st.multiselect("Zones", ["A", "B", "C"], ["A"], key=state.key("zones"), persist_state="session")
    st.slider("Radius", 0, 500, 100, key="radius")
    st.file_uploader("File", key=state.key("file"))
    st.data_editor(pd.DataFrame({"storeys": [2]}), key=state.key("rules"))
    st.dataframe(pd.DataFrame({"a": [1]}), on_select="rerun", key=state.key("rows"))
    draft = st.session_state.setdefault(state.key("draft"), {"parts": []})
    if st.button("Add", key=state.key("add")):
        draft["parts"].append("part")
    st.text(len(draft["parts"]))


def tab(workspace):
    page = AppTest.from_function(form_page, default_timeout=180)
    page.session_state["workspace"] = workspace
    assert not page.run().exception
    return page


def shown(page):
    return page.text_input[0].value, page.multiselect[0].value, page.slider[0].value, page.text[0].value


def test_a_reload_keeps_a_half_filled_form_and_presses_no_button(project):
    mine = Workspace(project)
    first = tab(mine)
    first.text_input[0].set_value("Near the stat")
    first.multiselect[0].set_value(["B", "C"])
    first.slider[0].set_value(250)
    first.button[0].click().run()
    second = tab(mine)
    assert shown(second) == shown(second.run()) == ("Near the stat", ["B", "C"], 250, "1")
    second.button[0].click().run()
    assert (shown(second)[-1], shown(first.run())[-1]) == ("2", "1")
    assert shown(tab(Workspace(project))) == ("", ["A"], 100, "0")
    mine.hold(project.copy())
    assert shown(tab(mine)) == ("", ["A"], 250, "0")
