"""The form that samples a raster onto the layer."""

import streamlit as st

from pages.parts.data.widgets import Form, Unready
from spatialcore.layers.codes import attributes, is_quantity
from spatialcore.layers.nouns import noun
from spatialcore.layers.rasters import is_from_raster, legends
from spatialcore.layers.steps.raster import SampleRaster


def sample_raster(form: Form) -> SampleRaster:
    rasters = [name for name, frame in form.project.sources.items() if is_from_raster(frame)]
    if not rasters:
        raise Unready("First add a GeoTIFF or an ASCII grid on the Further layers tab.")
    source = form.pick("Raster", rasters, start=form.was("source"))
    cells = form.project.sources[source]
    columns = attributes(cells)
    column = columns[0] if len(columns) == 1 else form.pick("Band", columns, start=form.was("column"))
    ways = {"majority": "The commonest class", "share": "The share in some classes"}
    if is_quantity(cells[column]):
        ways = ways | {"mean": "The mean"} if column in legends(cells) else {"mean": "The mean"} | ways
    statistic = form.pick("Work out", ways, start=form.was("statistic"))
    values = (
        form.values("Classes", cells[column], start=form.was("values", ())) if statistic == "share" else ()
    )
    st.caption(f"Each cell counts by how much of the {noun(form.layer).one} lies in it.")
    name = form.name("share", values[0]) if values else form.name(column)
    return SampleRaster(name=name, source=source, column=column, statistic=statistic, values=values)
