"""The page on which browser_speed.py recolours a map: simulated parcels with jittered corners."""

import geopandas as gpd
import numpy as np
import shapely
import streamlit as st

from pages.parts.widgets.map import show_map


@st.cache_resource(max_entries=1)
def parcels(count: int) -> gpd.GeoDataFrame:
    """Eight corners each, shared with the neighbours; the values are noise, which compresses worst."""
    rng, side = np.random.default_rng(0), int(np.ceil(np.sqrt(count)))
    corners = 20.0 * np.stack(list(np.indices((2 * side + 1,) * 2)), axis=-1)
    corners += rng.uniform(-6, 6, corners.shape) + np.array([230_000, 900_000])
    column, row = 2 * np.array(np.divmod(np.arange(count), side))[:, :, None]
    rings = corners[column + [0, 1, 2, 2, 2, 1, 0, 0], row + [0, 0, 0, 1, 2, 2, 2, 1]]
    values = {name: rng.random(count) for name in "abcdef"}
    return gpd.GeoDataFrame({"id": np.arange(count), **values}, geometry=shapely.polygons(rings), crs=26986)


layer = parcels(int(st.query_params["count"]))
name = st.segmented_control("Colour by", list("abcdef"), default="a", required=True)
if st.toggle("Show the map"):
    show_map(layer, layer[name], key="speed", title=name, hover=layer[["id"]], height=600)
