"""Estimates as dots on their intervals."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from spatialcore.analysis.figures.style import ACCENT, INK, MAIN, MUTED, label
from spatialcore.analysis.wording import rounded


def interval_figure(
    labels: Sequence[object],
    series: Mapping[str, pd.DataFrame],
    axis: str,
    colours: Sequence[str] = (MAIN, ACCENT, INK),
) -> go.Figure:
    """A row for each label. Each of up to three series has the columns estimate, low end and high end."""
    figure, places = go.Figure(), np.arange(len(labels))
    shown = [label(text) for text in labels]
    # Series are told apart by shape as well as colour.
    for position, (name, table) in enumerate(series.items()):
        rows = table.to_numpy(dtype=float)
        value, low, high = rows.T
        figure.add_scatter(
            x=value,
            y=places + 0.24 * (position - (len(series) - 1) / 2),
            name=label(name),
            mode="markers",
            marker={
                "color": colours[position],
                "symbol": ("circle", "square", "diamond")[position],
                "size": 9,
            },
            error_x={"array": high - value, "arrayminus": value - low, "width": 0, "thickness": 2},
            text=[f"{text}<br>{_spoken(row)}" for text, row in zip(shown, rows, strict=True)],
            hovertemplate="%{text}",
        )
    stripe = {"type": "rect", "xref": "x domain", "x0": 0, "x1": 1, "layer": "below", "line": {"width": 0}}
    stripe |= {"fillcolor": MUTED, "opacity": 0.1}
    figure.update_yaxes(
        tickvals=places, ticktext=shown, range=[len(labels) - 0.5, -0.5], showgrid=False, zeroline=False
    )
    figure.update_xaxes(
        title=label(axis), zeroline=True, zerolinecolor=MUTED, rangemode="tozero", exponentformat="none"
    )
    return figure.update_layout(
        shapes=[stripe | {"y0": place - 0.5, "y1": place + 0.5} for place in places[::2]],
        showlegend=len(series) > 1,
        height=120 + len(labels) * (22 + 8 * len(series)),
    )


def _spoken(row: np.ndarray) -> str:
    return "{} ({} to {})".format(*(rounded(value, 3, sign=True) for value in row))
