"""Choosing where a change applies: by drawing, clicking, a rule, a buffer or another layer."""

from typing import Any, Literal, cast

import pandas as pd
import streamlit as st
from geopandas import GeoDataFrame, GeoSeries

from pages.parts.scenarios.library import Desk, Draft
from pages.parts.widgets import text
from pages.parts.widgets.map import MapEvent
from pages.parts.workspace import state
from spatialcore.analysis.scenarios import Area, Rule, Shape, Simulation, Units
from spatialcore.analysis.scenarios.areas import Mode
from spatialcore.analysis.scenarios.land import outline
from spatialcore.analysis.scenarios.sentences import area_size
from spatialcore.common.limits import check_limit, limit
from spatialcore.fitting.results import Fit
from spatialcore.layers import Question, read_source
from spatialcore.layers.codes import is_among, levels
from spatialcore.models.specification import Label
from spatialcore.project import Project

DRAW, CLICK, RULE, BUFFER, LAYER, EVERYWHERE = (
    "Draw",
    "Click",
    "Rule",
    "Near",
    "Layer",
    "Everywhere",
)
_MODES: dict[Mode, str] = {"add": "Add", "remove": "Take out", "keep": "Keep only the overlap"}
_UPLOAD = "Upload a file"
_MOST_VALUES = 2_000

Drawing = Literal["polygon", "point", "line"] | None


class AreaControls:
    """Draws the controls. `area` is then None for everywhere, and `drawing` is what the map should take."""

    def __init__(self, project: Project, fit: Fit, desk: Desk) -> None:
        self.project, self.fit, self.desk, self.draft = project, fit, desk, desk.draft
        self.drawing: Drawing = None
        draft = self.draft
        self.method = st.pills(
            "Where",
            [DRAW, CLICK, RULE, BUFFER, LAYER, EVERYWHERE],
            default=EVERYWHERE if draft.original and draft.original.where is None else DRAW,
            required=True,
            key=desk.key("method"),
            persist_state="session",
            on_change=draft.settle,
            wrap=True,
            help="**Draw** an outline, **click** units, state a **rule** on their attributes, take what is **near** a "
            "point or line, or use a **layer** of polygons. Combine them as you like.",
        )
        self.area: Area | None = None
        if self.method == EVERYWHERE:
            return
        self.mode: Mode = "add"
        if draft.parts and self.method != CLICK:
            options = list(_MODES)
            label = "The next piece will"
            self.mode = st.radio(
                label, options, format_func=_MODES.__getitem__, horizontal=True, key=self._key("mode")
            )
        draft.pending = None
        with text.friendly_errors():
            {
                DRAW: self._draw,
                CLICK: self._click,
                RULE: self._rule,
                BUFFER: self._buffer,
                LAYER: self._layer,
            }[self.method]()
        self.area = draft.area

    def summarise(self) -> pd.Series | None:
        """Say what the area holds, offer to undo, and return its units."""
        if self.area is None:
            st.markdown(
                f"The change applies to all **{area_size(self.fit.problem, pd.notna(self.fit.problem.index))}**."
            )
            return None
        inside, draft = None, self.draft
        with text.friendly_errors():
            inside = selected(self.fit, self.area)
            if self.area.parts:
                size = area_size(self.fit.problem, inside.loc[self.fit.problem.index].to_numpy(), land_unit())
                st.markdown(f"The area holds **{size}**: {text.escape(self.area.describe())}.")
        if self.area.parts:
            row = st.container(horizontal=True)
            row.button("Undo", icon=":material/undo:", type="tertiary", on_click=_undo, args=(draft,))
            row.button(
                "Clear the area", icon=":material/close:", type="tertiary", on_click=_clear, args=(draft,)
            )
            if draft.pending:
                row.button("Add another piece", icon=":material/add:", type="tertiary", on_click=draft.settle)
        return inside

    def take(self, event: MapEvent, inside: pd.Series | None) -> bool:
        """Act on a new click or drawing. True if the area changed."""
        draft, crs = self.draft, self.fit.layer.crs
        if self.method == CLICK and event.unit is not None:
            chosen = inside is not None and inside.loc[event.unit]
            draft.parts.append(Units(labels=(cast(Label, event.unit),), mode="remove" if chosen else "add"))
        elif self.method == DRAW and event.shape is not None:
            draft.parts.append(Shape.of(event.shape, crs, mode=self.mode))
        elif self.method == BUFFER and event.shape is not None:
            if draft.pending:
                draft.parts.append(draft.pending)
            draft.centre = Shape.of(event.shape, crs)
        else:
            return False
        return True

    def _key(self, name: str) -> str:
        return self.desk.key(f"{self.draft.round}:{name}")

    def _draw(self) -> None:
        self.drawing = "polygon"
        if not self.draft.parts:
            st.caption("Click the corners of the area on the map, then press Finish.")

    def _click(self) -> None:
        st.caption("Click a unit on the map to add it, and again to take it out.")

    def _rule(self) -> None:
        layer = self.fit.layer
        column = st.selectbox(
            "Units whose", _columns(layer), index=None, key=self._key("column"), placeholder="Choose a column"
        )
        if column is None:
            return
        values = layer[column]
        test: dict[str, Any] = {}
        if pd.api.types.is_numeric_dtype(values) and values.nunique() > 12:
            left, right = st.columns(2)
            for end, box, label, edge in (
                ("low", left, "is at least", values.min()),
                ("high", right, "and at most", values.max()),
            ):
                test[end] = box.number_input(
                    label, value=None, format="%g", placeholder=f"{edge:g}", key=self._key(f"{end}:{column}")
                )
        else:
            test["values"] = _pick_values(values, "is one of", self._key(f"values:{column}")) or ()
        if any(value not in (None, ()) for value in test.values()):
            self.draft.pending = Rule(column=column, mode=self.mode, **test)

    def _buffer(self) -> None:
        left, right = st.columns(2)
        metres = left.number_input(
            "Within metres", 1, 1_000_000, 400, 100, key=self.desk.key("buffer"), persist_state="session"
        )
        kind = right.segmented_control(
            "of a", ["Point", "Line"], default="Point", required=True, key=self.desk.key("of")
        )
        self.drawing = "point" if kind == "Point" else "line"
        if self.draft.centre is None:
            st.caption(f"Draw the {self.drawing} on the map.")
        else:
            self.draft.pending = self.draft.centre.but(buffer=metres, mode=self.mode)

    def _layer(self) -> None:
        sources = {
            name: frame for name, frame in self.project.sources.items() if isinstance(frame, GeoDataFrame)
        }
        name = st.selectbox("Layer", [_UPLOAD, *sources], key=self._key("source")) if sources else _UPLOAD
        name, source = self._upload() if name == _UPLOAD else (name, sources[name])
        if source is None:
            return
        left, right = st.columns(2)
        column = left.selectbox(
            "Features whose",
            _columns(source),
            index=None,
            placeholder="All of them",
            key=self._key(f"by:{name}"),
        )
        outlines = bool(source.geom_type.str.contains("Polygon").any())
        metres = right.number_input(
            "and within metres", 0, 1_000_000, 0 if outlines else 400, 100, key=self._key(f"reach:{name}")
        )
        values = (
            []
            if column is None
            else _pick_values(source[column], "is one of", self._key(f"among:{name}:{column}"))
        )
        if column is not None and not values:
            return

        def merged() -> Shape:
            chosen = source[is_among(source[column], values)] if values else source
            return Shape.of(chosen, name=f"'{name}'" + f" ({', '.join(values)})" * (0 < len(values) < 4))

        shape = state.remember("scenarios:features", (source, column, values), merged)
        self.draft.pending = shape.but(buffer=metres, mode=self.mode)

    def _upload(self) -> tuple[str, GeoDataFrame | None]:
        files = st.file_uploader(
            "The area's outline",
            accept_multiple_files=True,
            key=self._key("upload"),
            max_upload_size=limit("upload_mb"),
            help="A GeoPackage, GeoJSON, KML or shapefile (zipped, or all its parts together).",
        )
        if not files:
            return "", None
        check_limit("upload_mb", sum(file.size for file in files) / 2**20, "MB of uploads")
        try:
            source = state.remember(
                "scenarios:upload",
                tuple(file.file_id for file in files),
                lambda: read_source({file.name: file.getvalue() for file in files}),
            )
        except Question as question:
            st.info(
                text.escape(
                    f"{question} Add this file on the Data page as a further layer, then choose it here."
                )
            )
            return "", None
        if not isinstance(source, GeoDataFrame):
            st.error("This file is a plain table. An area needs a layer with shapes.")
            return "", None
        return files[0].name.rpartition(".")[0], source


def selected(fit: Fit, area: Area) -> pd.Series:
    return state.remember("scenarios:selected", (fit, area), lambda: area.select(fit.layer))


def land_unit() -> str:
    """Acres or hectares, as last chosen for the results."""
    return st.session_state.get(state.key("scenarios:land"), "acres")


def overlay(fit: Fit, shapes: list[Shape], name: str) -> list[GeoSeries]:
    """Shapes to lay over the map, under one name in its legend."""
    if not shapes:
        return []
    return [
        state.remember(
            f"scenarios:overlay:{name}",
            (fit, shapes),
            lambda: pd.concat([shape.on(fit.layer) for shape in shapes], ignore_index=True).rename(name),
        )
    ]


def marks(fit: Fit, inside: pd.Series | None, further: list[GeoSeries]) -> dict[str, Any]:
    """The arguments of `show_map` that mark an area."""
    if inside is None or inside.all() or not inside.any():
        return {"overlays": further}
    border = state.remember("scenarios:outline", (fit, inside), lambda: outline(fit.layer, inside))
    if border is None:
        return {"overlays": further, "highlight": inside}
    return {"overlays": [border.rename("Area"), *further]}


def result_marks(result: Simulation) -> dict[str, Any]:
    features = [change.new_feature for change in result.plan.changes if change.new_feature]
    return marks(result.fit, result.inside, overlay(result.fit, features, "New"))


def _columns(layer: GeoDataFrame) -> list[str]:
    return [
        name for name, column in layer.items() if str(column.dtype) != "geometry" and column.notna().any()
    ]


def _pick_values(column: pd.Series, label: str, key: str) -> list[str]:
    offered = levels(column)
    many = len(offered) > _MOST_VALUES
    hint = "Choose, or type any other" if many else "Choose values"
    return st.multiselect(label, offered[:_MOST_VALUES], key=key, accept_new_options=many, placeholder=hint)


def _undo(draft: Draft) -> None:
    if draft.pending is None:
        draft.parts = draft.parts[:-1]
    draft.drop_pending()


def _clear(draft: Draft) -> None:
    draft.parts = []
    draft.drop_pending()
