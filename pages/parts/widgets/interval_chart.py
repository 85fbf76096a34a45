"""Estimates with their intervals, as a chart and as a table. The Scenarios page uses them too."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pages.parts.widgets import charts

# Own, others', both: told apart by shape as well as colour.
_STYLES = ((charts.MAIN, "circle"), (charts.ACCENT, "square"), ("#22262a", "diamond"))


def interval_chart(labels: Sequence[object], series: Mapping[str, pd.DataFrame], axis: str, key: str) -> None:
    """A row for each label. Each series has three columns: the estimate and its low and high ends."""
    figure, places = go.Figure(), np.arange(len(labels))
    shown = [charts.label(label) for label in labels]
    for position, (name, table) in enumerate(series.items()):
        value, low, high = table.to_numpy(dtype=float).T
        colour, symbol = _STYLES[position]
        figure.add_scatter(
            x=value,
            y=places + 0.24 * (position - (len(series) - 1) / 2),
            name=name,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 9},
            error_x={"array": high - value, "arrayminus": value - low, "width": 0, "thickness": 2},
            customdata=np.column_stack([low, high]),
            text=shown,
            hovertemplate="%{text}<br>%{x:+.3g} (%{customdata[0]:+.3g} to %{customdata[1]:+.3g})",
        )
    for place in places[::2]:
        figure.add_hrect(
            place - 0.5, place + 0.5, fillcolor=charts.MUTED, opacity=0.1, line_width=0, layer="below"
        )
    figure.update_yaxes(
        tickvals=places, ticktext=shown, range=[len(labels) - 0.5, -0.5], showgrid=False, zeroline=False
    )
    figure.update_xaxes(
        title=charts.label(axis), zeroline=True, zerolinecolor=charts.MUTED, rangemode="tozero"
    )
    figure.update_layout(showlegend=len(series) > 1)
    charts.show(figure, key, height=120 + len(labels) * (22 + 8 * len(series)))


def number_table(
    table: pd.DataFrame,
    signed: Sequence[str],
    plain: Sequence[str] = (),
    significant: bool = False,
    **options: Any,
) -> None:
    """Show a table with as many decimals as its largest figures deserve, so that dust reads as zero."""
    config: dict[str, Any] = {}
    table = table.copy()
    for columns, sign in ((list(signed), "+"), (list(plain), "")):
        digits = "3g"
        if not significant:
            largest = np.nan_to_num(table[columns].abs().to_numpy(dtype=float)).max(initial=0.0)
            decimals = int(np.clip(2 - math.floor(math.log10(largest)), 1, 12)) if largest else 0
            table[columns], digits = table[columns].round(decimals) + 0.0, f"{decimals}f"
        config |= {name: st.column_config.NumberColumn(format=f"%{sign}.{digits}") for name in columns}
    st.dataframe(table, hide_index=True, column_config=config, **options)
