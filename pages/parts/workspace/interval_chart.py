"""Estimates with their intervals, as a chart and as a table."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pages.parts.widgets import charts
from pages.parts.workspace import kept_charts
from spatialcore.analysis.figures.intervals import interval_figure


def interval_chart(labels: Sequence[object], series: Mapping[str, pd.DataFrame], axis: str, key: str) -> None:
    """A row for each label. Each series has three columns: the estimate and its low and high ends."""
    figures = [(name, table.to_numpy(dtype=float).tobytes()) for name, table in series.items()]
    colours = (charts.MAIN, charts.ACCENT, charts.ink())
    kept_charts.show(
        key, ([*map(str, labels)], figures, axis), lambda: interval_figure(labels, series, axis, colours)
    )


def number_table(
    table: pd.DataFrame,
    signed: Sequence[str],
    plain: Sequence[str] = (),
    significant: bool = False,
    **options: Any,
) -> None:
    """Show a table with as many decimals as its largest figures deserve, so that dust reads as zero."""
    config: dict[str, Any] = {}
    columns = {name: values.array for name, values in table.items()}
    for names, sign in ((signed, "+"), (plain, "")):
        digits = "3g"
        if len(names) and not significant:
            figures = np.array([columns[name].to_numpy(float, na_value=np.nan) for name in names])
            largest = np.nan_to_num(np.abs(figures)).max(initial=0.0)
            decimals = int(np.clip(2 - math.floor(math.log10(largest)), 1, 12)) if largest else 0
            columns.update(zip(names, figures.round(decimals) + 0.0, strict=True))
            digits = f"{decimals}f"
        config |= {name: st.column_config.NumberColumn(format=f"%{sign}.{digits}") for name in names}
    st.dataframe(pd.DataFrame(columns), hide_index=True, column_config=config, **options)
