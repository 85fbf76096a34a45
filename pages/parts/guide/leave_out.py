"""Step 2: the land that will not be built on, with counts."""

import pandas as pd
import streamlit as st

from pages.parts.guide import progress
from pages.parts.widgets import measures, text, verdict
from pages.parts.widgets.map import show_map
from pages.parts.workspace import state
from spatialcore.guided import Site, leave_out, propose_leaving_out
from spatialcore.guided.leaving_out import Group, named_group, with_nothing_left_out
from spatialcore.guided.site import recall
from spatialcore.layers import area_m2, notes
from spatialcore.layers.codes import labels
from spatialcore.layers.nouns import noun
from spatialcore.layers.provenance import listed
from spatialcore.project import Project

_COLOURS = {"Kept": "#e6e2d0", "Left out": "#2a6ae3"}


def show(project: Project, site: Site) -> None:
    layer = state.remember("guide:whole", (project.layer,), lambda: with_nothing_left_out(project).layer)
    groups = state.remember("guide:groups", (layer, site), lambda: propose_leaving_out(layer, site))
    earlier, called = recall(project, "left_out"), noun(layer)
    form, picture = st.columns([5, 6], gap="medium")
    with form:
        summary = st.container(horizontal=True, vertical_alignment="center")
        chosen = [
            group
            for group in groups
            if st.checkbox(
                f"{group.name.capitalize()}: **{int(group.rows.sum()):,}**",
                group.advised if earlier is None else group.name in earlier,
                key=state.key(f"guide:leave:{group.name}"),
                help=text.escape(listed(group.examples, 30)) or None,
            )
        ]
        if not groups:
            st.caption("No parks, public land or roads were recognised. Pick any uses or zones below.")
        for name, column in (("other uses", site.use), ("other zones", site.zone)):
            if column:
                chosen += _others(layer, name, column, (earlier or {}).get(name, []))
        with st.expander("What was done with the files"):
            lines = [*site.notes, *(step.describe() for step in project.steps), *notes(layer)]
            st.markdown("\n".join(f"- {verdict.told(line, layer)}" for line in lines) or "Nothing.")

    dropped = pd.concat([pd.Series(False, layer.index), *(group.rows for group in chosen)], axis=1).any(
        axis=1
    )
    land = area_m2(layer)[dropped].sum()
    size = f" ({measures.current().land(land)})" if land else ""
    summary.markdown(
        f"Leaving out **{dropped.sum():,}** of {called.count(len(layer))}{size}", width="stretch"
    )
    with picture:
        show_map(
            layer,
            dropped.map({True: "Left out", False: "Kept"}),
            key="guide-leave-out",
            title="Land",
            scale="classes",
            colours=_COLOURS,
            hover=layer[[name for name in (site.zone, site.use) if name]],
            height=520,
        )
    if summary.button("Go on", type="primary", icon=":material/arrow_forward:"):
        if [group.step.model_dump(mode="json") for group in chosen] != recall(project, "filters"):
            leave_out(project, chosen)
        progress.advance(project, progress.PROPOSAL)
        st.rerun()


def _others(layer: pd.DataFrame, name: str, column: str, earlier: list[str]) -> list[Group]:
    counts = labels(layer[column]).value_counts()
    values = st.multiselect(
        name.capitalize(),
        list(counts.index),
        [value for value in earlier if value in counts],
        lambda value: f"{value} ({counts[value]:,})",
        key=state.key(f"guide:leave:{name}"),
        placeholder=f"{name.capitalize()} to leave out",
        label_visibility="collapsed",
        select_all=False,
    )
    return [named_group(layer, name, column, values)] if values else []
