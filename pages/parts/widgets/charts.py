"""One look for every plotly chart."""

import html

import plotly.graph_objects as go
import streamlit as st

from spatialcore.pictures.colours import CLASS_COLOURS

MAIN = "#17695f"
ACCENT = "#d55e00"
MUTED = "#8a9494"


def label(user_text: object) -> str:
    """Text for a title, tick or trace name, where plotly would read HTML, `$` formulas and `%{}` fields."""
    return html.escape(str(user_text), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def show(figure: go.Figure, key: str, height: int | None = None) -> None:
    layout = figure.layout
    figure.update_layout(
        height=height or layout.height or 340,
        colorway=layout.colorway or (MAIN, ACCENT, *CLASS_COLOURS),
        margin={"l": 10, "r": 10, "t": 70 if layout.title.text else 30, "b": 10},
        legend={"orientation": "h", "yanchor": "bottom", "y": 1.0, "x": 0} | layout.legend.to_plotly_json(),
        font={"size": 14},
    )
    figure.update_xaxes(automargin=True)
    figure.update_yaxes(automargin=True)
    unwanted = ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d", "sendChartToCloud"]
    st.plotly_chart(figure, key=key, config={"displaylogo": False, "modeBarButtonsToRemove": unwanted})
