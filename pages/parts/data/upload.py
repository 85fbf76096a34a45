"""Uploads and samples. The open project changes only once every file has been read."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from data import samples
from pages.parts.data import view
from pages.parts.widgets import text
from pages.parts.workspace import state
from pages.parts.workspace.visitors import workspace
from spatialcore.common.errors import InputError
from spatialcore.common.limits import check_limit, limit
from spatialcore.layers import Question, notes, read_layer, read_source
from spatialcore.layers.encodings import ENCODINGS
from spatialcore.layers.formats import FORMATS, group_names
from spatialcore.layers.provenance import listed
from spatialcore.project import Project

Files = list[UploadedFile]
_DECIMALS = {".": "A point, as in 1,234.5", ",": "A comma, as in 1.234,5"}
_ROUND = "data:uploads"


def _uploader(label: str, key: str, help: str) -> tuple[dict[str, Files], dict[str, Any]]:
    """The uploaded files, with the parts of each shapefile together, and the options for reading them."""
    key = state.key(f"{key}:{st.session_state.get(_ROUND, 0)}")
    files = st.file_uploader(
        label, accept_multiple_files=True, key=key, help=help, max_upload_size=limit("upload_mb")
    )
    with st.popover("Reading options"):
        st.caption("Rarely needed. Set these before adding the file.")
        automatic: dict[str, Any] = {"index": None, "placeholder": "Automatic"}
        options = {
            "crs": st.text_input("The file's coordinate system", placeholder="EPSG:4326", key=f"{key}:crs"),
            "encoding": st.selectbox(
                "Text encoding", ENCODINGS, format_func=ENCODINGS.__getitem__, key=f"{key}:e", **automatic
            ),
            "decimal": st.selectbox(
                "Decimal mark", _DECIMALS, format_func=_DECIMALS.__getitem__, key=f"{key}:d", **automatic
            ),
            "x": st.text_input("Column of x (east, longitude)", key=f"{key}:x"),
            "y": st.text_input("Column of y (north, latitude)", key=f"{key}:y"),
        }
    check_limit("upload_mb", sum(file.size for file in files) / 2**20, "MB of uploads")
    groups = group_names([file.name for file in files])
    grouped = {name: [file for file in files if file.name in group] for name, group in groups.items()}
    return grouped, {option: value for option, value in options.items() if value}


def _answer(question: Question, key: str) -> dict[str, str] | None:
    st.info(text.escape(question))

    def pick(label: str, words: Callable[[str], str] = str) -> str | None:
        return st.selectbox(label, question.choices, index=None, format_func=words, key=f"{key}:{label}")

    if question.option == "coordinates":
        x, y = pick("East (x, longitude), or shapes as WKT"), pick("North (y, latitude)")
        shapes = x is not None and x in question.enough_alone
        return {"x": x, "y": y or ""} if x and (y or shapes) else None
    label, words = {
        "layer": ("Layer to read", {}),
        "encoding": ("The text is in", ENCODINGS),
        "decimal": ("The decimal mark is", _DECIMALS),
    }[question.option]
    choice = pick(label, lambda choice: words.get(choice, choice))
    return None if choice is None else {question.option: choice}


def _read(
    files: Files, reader: Callable[..., pd.DataFrame], options: dict[str, Any]
) -> tuple[pd.DataFrame, str | None] | None:
    """The frame and the layer chosen in it; None while a question waits for its answer."""

    def attempt() -> pd.DataFrame | InputError:
        try:
            with st.spinner(f"Reading {text.escape(files[0].name)}"):
                return reader({file.name: file.getvalue() for file in files}, **options)
        except InputError as error:
            return error.with_traceback(None)

    ids, asked = tuple(file.file_id for file in files), list[str]()
    while True:
        key = f"data:read:{ids[0]}:{len(asked)}"
        outcome = state.remember(key, (ids, reader.__name__, *options.items()), attempt)
        if not isinstance(outcome, InputError):
            return outcome, options.get("layer")
        if not isinstance(outcome, Question) or outcome.option in asked:
            raise InputError(str(outcome))
        asked.append(outcome.option)
        if (answer := _answer(outcome, key)) is None:
            return None
        options = options | answer


def _read_further(groups: dict[str, Files], options: dict[str, Any]) -> dict[str, pd.DataFrame] | None:
    sources = {}
    for name, files in groups.items():
        if (read := _read(files, read_source, options)) is None:
            return None
        sources[f"{name}: {read[1]}" if read[1] else name] = read[0]
    return sources


def _finish() -> None:
    """Empty the uploaders, and show the page as it now is."""
    st.session_state[_ROUND] = st.session_state.get(_ROUND, 0) + 1
    state.changed()
    st.rerun()


def _offer_upload() -> None:
    st.subheader("Your own layer")
    st.caption(f"These are read: {FORMATS}. Add a shapefile as a zip, or all its parts together.")
    groups, options = _uploader(
        "Parcels, cells, districts or points",
        "data:upload",
        "Add zoning, roads and the like at the same time, or later as further layers.",
    )
    main = next(iter(groups), None)
    if len(groups) > 1:
        main = st.selectbox(
            "Which holds the units to model? The rest become further layers.", groups, index=None
        )
    if main is None or (read := _read(groups.pop(main), read_layer, options)) is None:
        return
    if (sources := _read_further(groups, {})) is None:
        return
    project = Project(read[0], name=read[1] or main)
    for name, source in sources.items():
        project.add_source(name, source)
    state.start_project(project)
    _finish()


def _offer_samples() -> None:
    st.subheader("A sample")
    offered = samples.available()
    name = st.selectbox("Sample", offered, format_func=lambda name: offered[name].title, key="data:sample")
    st.caption(text.escape(offered[name].description))
    if st.button("Use this sample"):
        with st.spinner("Opening the sample"):
            state.load_sample(name)
        st.rerun()


def offer_layer() -> None:
    own, sample = st.columns(2, gap="large")
    with own, text.friendly_errors():
        _offer_upload()
    with sample, text.friendly_errors():
        _offer_samples()
    if (previous := workspace().previous) is not None:
        label = f"Go back to '{text.escape(previous.name)}'"
        st.button(label, on_click=state.start_project, args=(previous,), icon=":material/undo:")


def _show_source(project: Project, name: str) -> None:
    source = project.sources[name]
    users = [step for step in project.all_steps if getattr(step, "source", None) == name]
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.markdown(f"**{text.escape(name)}**  \n{text.escape(view.summary(source))}", width="stretch")
        why = "A step uses this layer." if users else None
        if st.button("Remove", key=state.key(f"data:remove:{name}"), disabled=bool(users), help=why):
            project.sources = {other: frame for other, frame in project.sources.items() if other != name}
            _finish()
    for note in notes(source):
        st.caption(text.escape(note))


def offer_further_layers(project: Project) -> None:
    with text.friendly_errors():
        groups, options = _uploader(
            "Zoning, roads, stations, or a table to join",
            "data:further",
            "Each may be in a coordinate system of its own. One with the name of an earlier layer replaces it, "
            "and the steps are done again.",
        )
        if sources := _read_further(groups, options):
            trial = project.copy()
            for target in (trial, project):  # the trial fails first, if a replacement breaks a step
                for name, source in sources.items():
                    target.add_source(name, source)
            view.announce(f"Added {listed(sources)}. Make variables from it on the first tab.")
            _finish()
    for name in project.sources:
        _show_source(project, name)
