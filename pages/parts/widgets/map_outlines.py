"""The parts of a map that outlast its colours: the shapes, their names and the opening view."""

import hashlib
import threading
import weakref
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
import streamlit as st
from geopandas import GeoDataFrame, GeoSeries

from pages.parts.widgets import map_files
from spatialcore.layers import nouns
from spatialcore.pictures.colours import marked
from spatialcore.pictures.plane import Plane

KEPT = 12
MOST_NAMED = 100_000  # beyond this a hover gives the row's number, which costs almost nothing to send


@dataclass(frozen=True, eq=False)
class Outlines:
    geometries: Any  # held so that the addresses that identify them are not reused
    plane: Plane
    file: bytes
    name: str
    names: dict[int, bytes] = field(default_factory=dict)  # by the identity of a layer, while that lives
    views: dict[bytes, list[float]] = field(default_factory=dict)


# By the addresses of the shapes, so only visitors who hold the very same ones, a sample's, can meet here.
_in_use: weakref.WeakValueDictionary[tuple, Outlines] = weakref.WeakValueDictionary()
_turns: weakref.WeakValueDictionary[tuple, Any] = weakref.WeakValueDictionary()
_lock = threading.Lock()


def outlines_of(geometry: GeoSeries, over: Outlines | None = None) -> Outlines:
    """Geometry ready to send. Copies of a layer share their shapely objects, and so share this."""
    geometries = geometry.to_numpy()
    identity = (
        hashlib.sha1(geometries.tobytes()).digest(),
        geometry.crs and geometry.crs.srs,
        over and over.name,
    )
    with _lock:
        turn = _turns.setdefault(identity, threading.RLock())
    with turn:
        if (outlines := _in_use.get(identity)) is None:
            plane = over.plane if over else Plane(geometry)
            file = map_files.shapes(plane.adopt(geometry), plane)
            outlines = Outlines(geometries.copy(), plane, file, hashlib.sha1(file).hexdigest())
            _in_use[identity] = outlines
    kept = _kept()
    kept[outlines] = kept.pop(outlines, None)
    while len(kept) > KEPT:
        del kept[next(iter(kept))]
    return outlines


def _kept() -> dict[Outlines, tuple[pd.Series, bytes] | None]:
    """This tab's outlines, the least recently used first, each with the names last packed for it."""
    return st.session_state.setdefault("map:outlines", {})


def names_file(layer: GeoDataFrame, outlines: Outlines) -> bytes:
    """What a hover calls each unit. Packing many names is slow, so the file is kept."""
    if (file := outlines.names.get(id(layer))) is not None:
        return file
    column = nouns.naming_column(layer) if len(layer) <= MOST_NAMED else None
    own = layer.index.to_series() if column is None else layer[column]
    if (packed := _kept().get(outlines)) is None or not packed[0].equals(own):
        shown = own + 1 if column is None and own.dtype.kind in "iu" else own
        file = map_files.details(layer.index, [(nouns.noun(layer).one.capitalize(), shown, "")])
        packed = _kept()[outlines] = own, file
    outlines.names[id(layer)] = packed[1]
    weakref.finalize(layer, outlines.names.pop, id(layer), None)
    return packed[1]


def focus(
    layer: GeoDataFrame, zoom_to: GeoSeries | pd.Series | None, outlines: Outlines
) -> list[float] | None:
    """West, south, east and north on the map's plane."""
    if zoom_to is None:
        return None
    if isinstance(zoom_to, GeoSeries):
        shapes = outlines.plane.adopt(zoom_to)
    else:
        shapes = outlines.geometries[marked(layer.index, zoom_to)]
    corners = shapely.bounds(shapes).reshape(-1, 2)
    corners = corners[np.isfinite(corners).all(axis=1)]
    if not len(corners):
        return None
    # Kept, since pyproj opens its database anew in each thread, and each run of a page is one.
    asked = hashlib.sha1(corners.tobytes()).digest()
    if (view := outlines.views.get(asked)) is None:
        placed = outlines.plane.forward(corners)
        if len(outlines.views) > KEPT:
            outlines.views.clear()
        view = outlines.views[asked] = [*placed.min(axis=0).tolist(), *placed.max(axis=0).tolist()]
    return view
