"""The one map that every page shows.

folium sets Leaflet up, from files that this server carries. The scripts in map_assets/ paint the units,
so panning, zooming and hovering never wait for the server; only a click or a finished drawing reruns a page.
"""

import base64
import hashlib
import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely
import streamlit as st
from geopandas import GeoDataFrame, GeoSeries
from scipy import sparse
from streamlit import runtime
from streamlit.components.v1 import declare_component

from pages.parts.widgets import map_files, measures
from spatialcore.common import settings
from spatialcore.layers import nouns
from spatialcore.pictures import colours as palettes
from spatialcore.pictures.colours import Scale
from spatialcore.pictures.plane import Plane

ASSETS = Path(__file__).with_name("map_assets")
SCRIPTS = ("files.js", "paint.js", "draw.js", "legend.js", "keyboard.js", "map.js")
INLINE_BYTES = 16_000  # a file this small rides with the page instead of costing a request
KEPT_OUTLINES = 12
MOST_NAMED = 100_000  # beyond this a hover gives the row's number, which costs almost nothing to send


@dataclass(frozen=True)
class MapEvent:
    """The latest click or drawing, in the layer's CRS. `is_new` only on the run in which it arrived."""

    unit: Hashable | None = None
    point: shapely.Point | None = None
    shape: shapely.Geometry | None = None
    is_new: bool = False


@dataclass(frozen=True)
class _Outlines:
    geometries: Any  # held so that the addresses that identify them are not reused
    plane: Plane
    file: bytes
    name: str
    names: dict[str, Any] = field(default_factory=dict)


def show_map(
    layer: GeoDataFrame,
    values: pd.Series | None,
    *,
    key: str,
    title: str,
    scale: Scale = "sequential",
    unit: str = "",
    faded: pd.Series | None = None,
    hover: pd.DataFrame | None = None,
    highlight: pd.Series | None = None,
    overlays: Sequence[GeoSeries] = (),
    links: sparse.sparray | None = None,
    draw: Literal["polygon", "point", "line"] | None = None,
    value_range: tuple[float, float] | None = None,
    outline: GeoSeries | None = None,
    zoom_to: GeoSeries | pd.Series | None = None,
    colours: Mapping[str, str] | None = None,
    height: int = 520,
) -> MapEvent:
    """Draw `layer` coloured by `values`.

    Series and frames are matched to the layer by label and may leave units out. `faded` and `highlight` are
    true/false; `links` is in the order of the layer's rows; an overlay's name, if set, goes in the legend.
    `colours` gives classes their own ("#rrggbb", by label).
    `outline` is an area's border, drawn above all else. The view opens on `zoom_to` (shapes, or true/false for
    the units) with a margin around it, and follows when it changes. All text is shown as it is: do not escape it.
    """
    if outline is not None:
        overlays = [outline.rename("The area") if outline.name in (None, "geometry") else outline, *overlays]
    outlines = _outlines(layer.geometry)
    colouring = palettes.colour_units(layer.index, values, scale, value_range, title, unit, colours)
    flags = palettes.marked(layer.index, faded) + 2 * palettes.marked(layer.index, highlight)
    paint = map_files.pack({}, {"codes": colouring.codes, "flags": flags.astype(np.uint8)})
    link_file, link_note = (None, "") if links is None else map_files.links(links)
    hovered = [] if hover is None else [(str(name), column, "") for name, column in hover.items()]
    if values is not None:
        hovered = [(name, column, style) for name, column, style in hovered if name != title]
        hovered.insert(0, (f"{title} ({unit})" if unit else title, values, scale))
    picture = {
        "key": key,
        "layer": outlines.name,
        "onEarth": outlines.plane.on_earth,
        "shapes": _address(outlines.file, key, "shapes"),
        "paint": _address(paint, key, "paint"),
        "details": _address(map_files.details(layer.index, hovered), key, "details", lazy=True),
        "names": _address(_names(layer, outlines), key, "names", lazy=True),
        "focus": _focus(layer, zoom_to, outlines.plane),
        "outlined": outline is not None,
        "feet": measures.current().length_unit == "ft",
        "links": link_file and _address(link_file, key, "links"),
        "linkNote": link_note,
        "overlays": [
            {
                "name": "" if overlay.name in (None, "geometry") else str(overlay.name),
                "shapes": _address(_outlines(overlay, outlines).file, key, f"overlay {position}"),
            }
            for position, overlay in enumerate(overlays)
        ],
        # The browser chooses, since only it knows the theme for certain.
        "light": _look(colouring, palettes.MISSING_COLOUR),
        "dark": _look(palettes.on_dark(colouring), palettes.DARK_MISSING_COLOUR),
        "fade": palettes.FADE,
        "basemap": settings.basemap(),
        "draw": draw,
        "height": height,
    }
    _mount(picture, key, height)
    is_new = st.session_state.pop(f"map:{key}:new", False)
    return _event(layer, outlines, key, is_new)


def clicked_unit(layer: GeoDataFrame, key: str) -> Hashable | None:
    """The unit last clicked on a map, for a page that needs it before it draws that map."""
    return _event(layer, _outlines(layer.geometry), key, False).unit


def forget_click(key: str) -> None:
    st.session_state.pop(f"map:{key}:event", None)


def _look(colouring: palettes.Colouring, missing: str) -> dict[str, Any]:
    return {"palette": colouring.palette, "missing": missing, "legend": asdict(colouring.legend)}


def _focus(layer: GeoDataFrame, zoom_to: GeoSeries | pd.Series | None, plane: Plane) -> list[float] | None:
    """West, south, east and north on the map's plane."""
    if zoom_to is None:
        return None
    if isinstance(zoom_to, GeoSeries):
        shapes = plane.adopt(zoom_to)
    else:
        shapes = layer.geometry.to_numpy()[palettes.marked(layer.index, zoom_to)]
    corners = shapely.bounds(shapes).reshape(-1, 2)
    corners = corners[np.isfinite(corners).all(axis=1)]
    if not len(corners):
        return None
    placed = plane.forward(corners)
    return [*placed.min(axis=0).tolist(), *placed.max(axis=0).tolist()]


def _names(layer: GeoDataFrame, outlines: _Outlines) -> bytes:
    """What a hover calls each unit. Packing many names is slow, so the file is kept with the outlines."""
    column = nouns.naming_column(layer) if len(layer) <= MOST_NAMED else None
    own = layer.index.to_series() if column is None else layer[column]
    if outlines.names.get("of") is None or not outlines.names["of"].equals(own):
        shown = own + 1 if column is None and own.dtype.kind in "iu" else own
        file = map_files.details(layer.index, [(nouns.noun(layer).one.capitalize(), shown, "")])
        outlines.names.update(of=own, file=file)
    return outlines.names["file"]


def _outlines(geometry: GeoSeries, over: _Outlines | None = None) -> _Outlines:
    """Geometry ready to send. Copies of a layer share their shapely objects, and so share this."""
    geometries = geometry.to_numpy()
    identity = (
        hashlib.sha1(geometries.tobytes()).digest(),
        geometry.crs and geometry.crs.srs,
        over and over.name,
    )
    kept = st.session_state.setdefault("map:outlines", {})
    outlines = kept.pop(identity, None)
    if outlines is None:
        plane = over.plane if over else Plane(geometry)
        file = map_files.shapes(plane.adopt(geometry), plane)
        outlines = _Outlines(geometries.copy(), plane, file, hashlib.sha1(file).hexdigest())
    kept[identity] = outlines
    while len(kept) > KEPT_OUTLINES:
        del kept[next(iter(kept))]
    return outlines


def _address(file: bytes, key: str, role: str, lazy: bool = False) -> str:
    """Where the browser finds a file. Streamlit names it by its content and keeps it while a page shows it."""
    if len(file) <= (INLINE_BYTES // 8 if lazy else INLINE_BYTES) or not runtime.exists():
        return "data:application/octet-stream;base64," + base64.b64encode(file).decode()
    address = runtime.get_instance().media_file_mgr.add(file, "application/octet-stream", f"map:{key}:{role}")
    return f"../..{address}"


@cache
def _assets_version() -> str:
    return hashlib.sha1(b"".join(path.read_bytes() for path in sorted(ASSETS.iterdir()))).hexdigest()[:10]


def _mount(picture: dict[str, Any], key: str, height: int) -> None:
    # Imported here because pages without a map should not wait for them.
    import folium
    from folium.template import Template
    from streamlit_folium import st_folium
    from xstatic.pkg import leaflet

    library = declare_component("leaflet", path=leaflet.BASE_DIR).name
    ours = declare_component("assets", path=ASSETS).name
    base = folium.Map(
        tiles=None,
        zoom_snap=0,
        max_zoom=24,
        scroll_wheel_zoom=False,
        track_resize=False,
        keyboard_pan_delta=24,
    )
    base.default_js = [("leaflet", f"../{library}/leaflet.js")]
    base.default_js += [(name, f"../{ours}/{name}?v={_assets_version()}") for name in SCRIPTS]
    base.default_css = [
        ("leaflet", f"../{library}/leaflet.css"),
        ("map", f"../{ours}/map.css?v={_assets_version()}"),
    ]
    # The base map never changes, so it keeps its view. Base 64 keeps user text out of templates and scripts.
    update: Any = folium.MacroElement()  # its template reads whatever attributes it is given
    update.picture = base64.b64encode(json.dumps(picture).encode()).decode()
    update._template = Template(
        '{% macro script(this, kwargs) %}showPicture(window.map, "{{ this.picture }}");{% endmacro %}'
    )
    group = folium.FeatureGroup().add_child(update)

    def arrived() -> None:
        st.session_state[f"map:{key}:event"] = st.session_state[f"map:{key}"]
        st.session_state[f"map:{key}:new"] = True

    with st.container(key=f"map-{key}"):
        st_folium(
            base,
            key=f"map:{key}",
            height=height,
            use_container_width=True,
            returned_objects=[],
            feature_group_to_add=group,
            on_change=arrived,
        )


def _event(layer: GeoDataFrame, outlines: _Outlines, key: str, is_new: bool) -> MapEvent:
    sent = st.session_state.get(f"map:{key}:event")
    if not sent or sent.get("layer") != outlines.name:
        return MapEvent()
    points = outlines.plane.back(np.array(sent["points"], dtype=float))
    if sent["kind"] == "line":
        return MapEvent(shape=shapely.LineString(points), is_new=is_new)
    if sent["kind"] == "polygon":
        area = shapely.make_valid(shapely.Polygon(points), method="structure", keep_collapsed=False)
        return MapEvent() if area.is_empty else MapEvent(shape=area, is_new=is_new)
    point = shapely.Point(points[0])
    unit = layer.index[sent["row"]] if 0 <= sent["row"] < len(layer) else None
    return MapEvent(unit, point, point if sent["kind"] == "point" else None, is_new)
