"""The stations and streets among a project's further layers, by which a reader finds their way on a map."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from spatialcore.layers.codes import attributes

STATION_WORDS = re.compile(r"station|transit|rail|subway|metro|tram|stop|bahnhof|gare|estaci", re.IGNORECASE)
STREET_WORDS = re.compile(r"street|road|highway|cent(re|er)_?line|st_?name|stra(ss|ß)e|calle", re.IGNORECASE)
_NAME = re.compile(r"name|label|title", re.IGNORECASE)


@dataclass(frozen=True)
class Landmarks:
    """Each is indexed by name, which is empty where it is not known."""

    stations: tuple[GeoSeries, ...] = ()
    streets: tuple[GeoSeries, ...] = ()

    @classmethod
    def among(cls, sources: Mapping[str, pd.DataFrame]) -> "Landmarks":
        def found(wanted: int, words: re.Pattern[str]) -> tuple[GeoSeries, ...]:
            return tuple(
                _named(source, words)
                for name, source in sources.items()
                if dimension(source) == wanted and speaks_of(words, name, source)
            )

        return cls(found(0, STATION_WORDS), found(1, STREET_WORDS))


def dimension(frame: pd.DataFrame) -> int | None:
    """0, 1 or 2 if most shapes are points, lines or polygons; None for a plain table."""
    if not isinstance(frame, GeoDataFrame):
        return None
    found = shapely.get_dimensions(np.asarray(frame.geometry.array[:2000]))
    return int(np.bincount(found[found >= 0]).argmax()) if (found >= 0).any() else None


def speaks_of(words: re.Pattern[str], name: str, frame: pd.DataFrame) -> bool:
    return any(words.search(str(text)) for text in (name, *frame.columns))


def _named(source: GeoDataFrame, words: re.Pattern[str]) -> GeoSeries:
    def merit(column: str) -> tuple[float, float]:
        text = source[column].dropna().astype(str)
        in_words = text.str.contains(r"[^\W\d_]{3}") & ~text.str.contains(r"[{}]|[0-9A-Fa-f]{8}")
        return round(in_words.sum() / len(source), 1), text.nunique()

    named = [
        column
        for column in attributes(source)
        if pd.api.types.is_string_dtype(source[column]) and (words.search(column) or _NAME.search(column))
    ]
    best = max(named, key=merit, default=None)
    names = source[best].fillna("").astype(str) if best and merit(best)[0] else [""] * len(source)
    return source.geometry.set_axis([name.title() if name.isupper() else name for name in names])
