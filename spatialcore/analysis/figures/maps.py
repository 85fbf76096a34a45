"""A map as a figure: one picture under a legend, so that 100,000 parcels weigh no more than a hundred."""

from base64 import b64encode
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from geopandas import GeoDataFrame

from spatialcore.analysis.figures.style import label
from spatialcore.pictures import Legend, Scale, render_png


def map_figure(layer: GeoDataFrame, values: pd.Series, scale: Scale, **options: Any) -> go.Figure:
    """`options` are those of `render_png`."""
    png, legend = render_png(layer, values, scale, **options)
    picture = go.Image(source="data:image/png;base64," + b64encode(png).decode(), hoverinfo="skip")
    figure = go.Figure([picture, *_key(legend)])
    figure.update_xaxes(visible=False).update_yaxes(visible=False)
    return figure.update_layout(height=520, showlegend=True, legend={"orientation": "h", "y": 0})


def _key(legend: Legend) -> list[go.Scatter]:
    """Traces with no points, there for their entries in the legend."""
    nowhere = {"x": [None], "y": [None], "mode": "markers"}
    classes = [*legend.classes, *([("No value", legend.missing)] if legend.missing else [])]
    traces = [
        go.Scatter(name=label(name), marker={"color": colour, "symbol": "square", "size": 14}, **nowhere)
        for name, colour in classes
    ]
    if legend.ramp:
        bar = {
            "tickvals": [place for place, _ in legend.ticks],
            "ticktext": [label(text) for _, text in legend.ticks],
            "title": {"text": label(". ".join(filter(None, (legend.unit, legend.note)))), "side": "right"},
            "thickness": 14,
        }
        marker = {"color": [0], "cmin": 0, "cmax": 1, "colorscale": list(legend.ramp), "colorbar": bar}
        traces.append(go.Scatter(marker=marker, showlegend=False, **nowhere))
    return traces
