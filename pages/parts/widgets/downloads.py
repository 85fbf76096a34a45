"""Download buttons. A file is made only when its button is pressed."""

import re
from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st
from geopandas import GeoDataFrame

from spatialcore.layers.rasters import is_grid
from spatialcore.layers.write import Format, write_results, write_table

_FORMATS: dict[Format, tuple[str, str]] = {
    "gpkg": ("GeoPackage", "application/geopackage+sqlite3"),
    "geojson": ("GeoJSON", "application/geo+json"),
    "csv": ("CSV", "text/csv"),
    "tif": ("GeoTIFF", "image/tiff"),
}


def download_button(
    label: str, make: Callable[[], bytes], stem: str, suffix: str, mime: str, key: str
) -> None:
    name = re.sub(r"[^\w-]+", "_", stem).strip("_")[:80] or "download"
    st.download_button(
        label, make, f"{name}.{suffix}", mime, key=key, on_click="ignore", icon=":material/download:"
    )


def download_layer(layer: GeoDataFrame, columns: pd.DataFrame, stem: str, key: str) -> None:
    """`columns`, for some or all units, with the layer's ids and shapes in its own coordinate system.

    Cells also come as a GeoTIFF, with a band for each column.
    """
    with st.container(horizontal=True):
        for format, (label, mime) in _FORMATS.items():
            if format != "tif" or is_grid(layer):
                make = partial(write_results, layer, columns, format)
                download_button(label, make, stem, format, mime, f"{key}_{format}")


def download_table(frame: pd.DataFrame, stem: str, key: str) -> None:
    download_button("Table as CSV", partial(write_table, frame), stem, "csv", "text/csv", key)
