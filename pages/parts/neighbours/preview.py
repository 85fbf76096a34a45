"""Builds the neighbours that the controls describe, and shows them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from geopandas import GeoDataFrame
from scipy import sparse

from pages.parts.neighbours.form import Choice, keys
from pages.parts.widgets import charts, glossary, text
from pages.parts.widgets.map import clicked_unit, forget_click, show_map
from pages.parts.workspace import jobs, state
from spatialcore.common.limits import limit
from spatialcore.common.progress import Progress, portion
from spatialcore.layers.provenance import counted
from spatialcore.project import Project
from spatialcore.weights import build_weights, describe_weights, read_weights, weights_matrix
from spatialcore.weights.build import DISTANCES, centres, distance_unit, looks_like_distances
from spatialcore.weights.cost import estimate_links
from spatialcore.weights.describe import WeightsSummary, cost_warning

if TYPE_CHECKING:
    from libpysal.graph import Graph

MAP = "neighbours"
VIEWS = ("Links", "Number of neighbours", "Groups", "Islands and hubs")
NAMED_GROUPS = 6
OTHERS = "Other units (pale)"


@dataclass(frozen=True, eq=False)
class Preview:
    graph: Graph
    matrix: sparse.csr_array
    summary: WeightsSummary


def saved_as(project: Project, choice: Choice) -> str | None:
    """The name of a current set that is exactly this choice."""
    if choice.content is not None:
        return None
    for name in sorted(project.weights, key=lambda name: name != project.active_weights):
        saved = project.weights[name]
        if (saved.spec, saved.options) == (choice.spec, choice.options) and project.weights_are_current(name):
            return name
    return None


def build(project: Project, choice: Choice) -> Preview | None:
    layer, name = project.layer, saved_as(project, choice)
    if name is not None:
        jobs.cancel(MAP)
        graph = project.weights[name].graph
        return state.remember("saved neighbours", (graph,), lambda: _preview(graph, layer))
    if choice.is_file and choice.content is None:
        st.warning("The layer has changed since these neighbours were read. Upload their file again.")
        return None
    accepted = state.key("neighbours:cost accepted")
    anyway = st.session_state.get(accepted) == choice

    def work(progress: Progress) -> Preview | str:
        options = choice.options
        if choice.content is not None:
            return _preview(
                read_weights(choice.content, choice.spec, layer, options["key"], options["equal"]), layer
            )
        if not anyway:
            gap, drop_hubs = options.get("gap", 0), options.get("drop_hubs", False)
            links = estimate_links(layer, choice.spec, gap, drop_hubs, portion(progress, 0, 0.1))
            # Past the limit there is nothing to agree to, and building gives the refusal.
            if links <= limit("links") and (warning := cost_warning(links, len(layer))):
                return warning
        return _preview(
            build_weights(layer, choice.spec, **options, progress=portion(progress, 0.1, 1)), layer
        )

    result = jobs.compute(
        MAP, (layer, choice.spec, choice.options, choice.content, anyway), "Neighbours", work
    )
    if isinstance(result, str):
        st.warning(result)
        st.button("Build it anyway", on_click=st.session_state.__setitem__, args=(accepted, choice))
        return None
    if result and choice.is_file and looks_like_distances(result.matrix, layer):
        st.warning(f"{DISTANCES} Tick “Count all its links alike”.")
    return result


def _preview(graph: Graph, layer: GeoDataFrame) -> Preview:
    return Preview(graph, weights_matrix(graph, layer.index), describe_weights(graph))


def show_links(project: Project, preview: Preview | None) -> None:
    layer = project.layer
    unit = clicked_unit(layer, MAP)
    with st.container(horizontal=True, vertical_alignment="center"):
        view = st.segmented_control(
            "Show",
            VIEWS,
            default=VIEWS[0],
            required=True,
            label_visibility="collapsed",
            key=state.key("neighbours:view"),
            on_change=forget_click,
            args=(MAP,),
        )
        st.button(
            "Clear the selection", type="tertiary", disabled=unit is None, on_click=forget_click, args=(MAP,)
        )
    values, links, title, hover, highlight = None, None, "Units", layer[keys(layer)[:1]], None
    if preview is not None:
        summary = preview.summary
        if unit is not None:
            row = preview.matrix[[layer.index.get_loc(unit)]]
            roles = pd.Series("Its neighbours", layer.index[row.indices])
            values = pd.concat([pd.Series("The unit you clicked", [unit]), roles])
            title, highlight = "One unit's neighbours", pd.Series(True, [unit])
            values = values.reindex(layer.index, fill_value=OTHERS)
            values = _in_order(values, ["Its neighbours", "The unit you clicked", OTHERS])
        elif view == "Links":
            title, links = "Links between neighbours", preview.matrix
        elif view == "Number of neighbours":
            title, values = view, summary.counts
        elif view == "Groups":
            title, values = "Connected groups", _groups(summary)
        else:
            title, values = view, _oddities(summary)
            highlight = pd.Series(True, summary.islands.append(summary.hubs))
        if values is not summary.counts:
            hover = hover.assign(Neighbours=summary.counts)
    faded = values == OTHERS if values is not None and highlight is not None else None
    show_map(
        layer,
        values,
        key=MAP,
        title=title,
        links=links,
        hover=hover,
        highlight=highlight,
        faded=faded,
        height=470,
    )
    st.caption("Zoom in to see single links. Click a unit to see its neighbours.")


def _in_order(values: pd.Series, labels: list[str]) -> pd.Series:
    return values.astype(pd.CategoricalDtype(labels))


def _groups(summary: WeightsSummary) -> pd.Series:
    sizes = np.bincount(summary.component_of)
    labels = [f"Group {number} ({size:,} units)" for number, size in enumerate(sizes[:NAMED_GROUPS], 1)]
    labels += [f"{len(sizes) - NAMED_GROUPS:,} smaller groups"] * (len(sizes) > NAMED_GROUPS)
    codes = np.minimum(summary.component_of, NAMED_GROUPS)
    return pd.Series(pd.Categorical.from_codes(codes, labels), summary.counts.index)


def _oddities(summary: WeightsSummary) -> pd.Series:
    labels = [f"Hubs ({len(summary.hubs):,})", f"Islands ({len(summary.islands):,})", OTHERS]
    values = pd.Series(labels[2], summary.counts.index)
    values.loc[summary.hubs], values.loc[summary.islands] = labels[:2]
    return _in_order(values, labels)


def show_figures(preview: Preview) -> None:
    summary = preview.summary
    average, islands, groups, hubs = st.columns(4)
    average.metric("Average", f"{summary.counts.mean():,.1f}", help="Neighbours a unit, on average.")
    islands.metric("Islands", f"{len(summary.islands):,}", help=glossary.explain("island"))
    groups.metric("Groups", f"{summary.components:,}", help=glossary.explain("component"))
    hubs.metric("Hubs", f"{len(summary.hubs):,}", help=glossary.explain("hub"))


def show_remarks(project: Project, preview: Preview) -> None:
    unit = clicked_unit(project.layer, MAP)
    if unit is not None:
        _show_unit(project.layer, preview, project.layer.index.get_loc(unit))
    st.write(" ".join(preview.summary.sentences))
    for warning in preview.summary.warnings:
        st.warning(warning)


def show_histogram(preview: Preview) -> None:
    charts.show(_histogram(preview.summary.counts), "neighbours:histogram", height=220)


def _histogram(counts: pd.Series) -> go.Figure:
    width = int(counts.max()) // 60 + 1
    units = np.bincount(counts // width, minlength=13)
    starts = width * np.arange(len(units))
    figure = go.Figure(
        go.Bar(
            x=starts + (width - 1) / 2,
            y=units,
            customdata=[f"{start}" if width == 1 else f"{start} to {start + width - 1}" for start in starts],
            hovertemplate="%{y:,} units have %{customdata} neighbours<extra></extra>",
        )
    )
    return figure.update_layout(xaxis_title="Number of neighbours", yaxis_title="Units", bargap=0.1)


def _show_unit(layer: GeoDataFrame, preview: Preview, position: int) -> None:
    row = preview.matrix[[position]]
    names = layer[keys(layer)[0]].to_numpy() if keys(layer) else np.arange(1, len(layer) + 1)
    count = counted(row.nnz, "neighbour") if row.nnz else "no neighbours: it is an island"
    st.markdown(f"**Unit {text.escape(names[position])}** has {count}.")
    if row.nnz:
        points = state.remember("centres", (layer,), lambda: centres(layer))
        distance = f"Distance ({distance_unit(layer)})"
        table = pd.DataFrame(
            {
                "Neighbour": names[row.indices].astype(str),
                distance: np.hypot(*(points[row.indices] - points[position]).T),
                "Weight": 100 * row.data,
            }
        )
        formats = {
            distance: st.column_config.NumberColumn(format="%.4g" if table[distance].max() < 100 else "%.0f"),
            "Weight": st.column_config.NumberColumn(format="%.1f%%"),
        }
        st.dataframe(
            table.sort_values(distance),
            hide_index=True,
            column_config=formats,
            height=min(row.nnz, 6) * 35 + 38,
        )
