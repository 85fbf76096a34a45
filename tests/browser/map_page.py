"""A page that shows the map alone, on layers whose geometry the tests know."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import streamlit as st
from scipy import sparse

from pages.parts.widgets import text
from pages.parts.widgets.map import show_map

HOSTILE = "<img src=x onerror=alert(1)> {{ 7*7 }} </script> **b** $x$ :red[r] :smile: www.example.org a@b.org"


@st.cache_resource
def make_layer(kind):
    """Ten by ten cells of 100 m, labelled "column-row" from the south-west, in shuffled order."""
    column, row = np.divmod(np.random.default_rng(0).permutation(100), 10)
    cells = shapely.box(column * 100, row * 100, column * 100 + 100, row * 100 + 100)
    index = pd.Index([f"{c}-{r}" for c, r in zip(column, row, strict=True)])
    layer = gpd.GeoDataFrame({"column": column, "row": row, HOSTILE: HOSTILE}, geometry=cells, index=index)
    layer.loc["2-2", "geometry"] = shapely.box(200, 200, 300, 300) - shapely.box(220, 220, 280, 280)
    if kind == "points":
        layer.geometry = shapely.points(column * 100 + 50 + (row % 3) * 7, row * 100 + 50)
    if kind == "no CRS":
        return layer
    return layer.set_geometry(layer.translate(230_000, 900_000)).set_crs(26986)


layer = make_layer(st.radio("Layer", ["polygons", "points", "no CRS"], horizontal=True))
column = st.selectbox("Colour by", ["column", "row"])
draw = st.segmented_control("Draw", ["polygon", "line", "point"])
extras = st.toggle("Extras")
event = show_map(
    layer,
    layer[column].drop("9-9"),
    key="test",
    title=column,
    unit="cells",
    hover=layer[["row", HOSTILE]],
    draw=draw,
    faded=layer["row"] < 2 if extras else None,
    highlight=layer["column"] == 7 if extras else None,
    overlays=[layer.geometry.loc[["4-4"]].buffer(120).rename("buffer")] if extras else [],
    links=sparse.eye_array(100, k=1).tocsr() if extras else None,
)
st.text(f"unit={event.unit} new={event.is_new}")
if event.shape is not None:
    covered = sorted(layer.index[layer.intersects(event.shape)])
    st.text(f"{event.shape.geom_type} covers {' '.join(covered)}.")
st.markdown(text.escape(HOSTILE))
