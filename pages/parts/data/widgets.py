"""The widgets that the steps' forms are made of."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import streamlit as st
from geopandas import GeoDataFrame

from pages.parts.workspace import state
from spatialcore.layers.codes import attributes, is_quantity, levels
from spatialcore.project import Project

_MOST_OPTIONS = 1000
MOST_CLASSES = 60


class Unready(Exception):
    """What the user must still do before the step can be added."""


class Form:
    """Widgets that start afresh when what they choose from changes."""

    def __init__(self, project: Project, title: str) -> None:
        self.project, self.layer, self.title = project, project.layer, title

    def key(self, *parts: Any) -> str:
        return state.key(":".join(map(str, ("data", self.title, *parts))))

    def pick(self, label: str, options: Iterable[Any], lacking: str = "", help: str | None = None) -> Any:
        """One of `options`; a mapping gives the words for each."""
        words = options if isinstance(options, Mapping) else {}
        if not (options := list(options)):
            raise Unready(lacking or "There is no column of the kind that this needs.")
        return st.selectbox(
            label,
            options,
            format_func=lambda one: words.get(one, one),
            key=self.key(label, options[0]),
            help=help,
        )

    def values(self, label: str, column: pd.Series, needed: bool = True, **options: Any) -> tuple[str, ...]:
        found = levels(column)
        chosen = st.multiselect(
            label,
            found[:_MOST_OPTIONS],
            key=self.key(label, column.name),
            **{"accept_new_options": len(found) > _MOST_OPTIONS, **options},
        )
        if needed and not chosen:
            raise Unready("Pick at least one value.")
        return tuple(chosen)

    def name(self, *words: Any) -> str:
        suggestion = re.sub(r"\W+", "_", "_".join(map(str, words))).strip("_").lower()
        return st.text_input("Name of the new variable", suggestion, key=self.key("name", suggestion))

    def source(self, label: str, polygons: bool = False) -> tuple[str, GeoDataFrame]:
        suited = [
            name
            for name, frame in self.project.sources.items()
            if isinstance(frame, GeoDataFrame)
            and (not polygons or frame.geom_type.str.contains("Polygon").any())
        ]
        example = "polygons, such as zoning or a floodplain," if polygons else "stations, roads or the like"
        name = self.pick(label, suited, f"First add a layer of {example} on the Further layers tab.")
        return name, self.project.sources[name]

    def unit(self) -> Any:
        return self.pick("Measured in", {"m": "metres", "km": "kilometres"})

    def classes(self, frame: pd.DataFrame | None = None) -> list[str]:
        """The columns with few enough values to be classes, text first."""
        table = self.layer if frame is None else frame
        most = min(MOST_CLASSES, max(2, len(table) - 1))
        few = [name for name in attributes(table) if 1 < table[name].nunique() <= most]
        return sorted(few, key=lambda name: is_quantity(table[name]))

    def quantities(self, frame: pd.DataFrame | None = None) -> list[str]:
        table = self.layer if frame is None else frame
        return [name for name in attributes(table) if is_quantity(table[name])]
