"""Estimates with their intervals, as a chart and as a table. The Scenarios page uses them too."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pages.parts.widgets import charts
from spatialcore.analysis.figures.intervals import interval_figure


def interval_chart(labels: Sequence[object], series: Mapping[str, pd.DataFrame], axis: str, key: str) -> None:
    """A row for each label. Each series has three columns: the estimate and its low and high ends."""
    charts.show(interval_figure(labels, series, axis, (charts.MAIN, charts.ACCENT, charts.ink())), key)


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
