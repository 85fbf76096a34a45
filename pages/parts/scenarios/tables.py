"""A scenario's totals by area, district or distance, as a chart and a table."""

import pandas as pd
import streamlit as st

from pages.parts.scenarios.reading import Reading
from pages.parts.widgets import downloads
from pages.parts.workspace import state
from pages.parts.workspace.interval_chart import interval_chart, number_table
from spatialcore.analysis.scenarios.land import INSIDE
from spatialcore.analysis.wording import outcome_name
from spatialcore.layers.nouns import noun

AREA_WORDS = {"inside": "Inside the area", "outside": "Outside the area", "all": "In all"}
_CHARTED = 15  # districts


def show_totals(reading: Reading, table: pd.DataFrame, name: str) -> None:
    def worked_out() -> tuple[pd.DataFrame, pd.DataFrame]:
        named = table.replace({"area": AREA_WORDS})
        return _in_words(reading, named, "area"), named.assign(counted_in=reading.counted_in)

    shown, file = state.remember("scenarios:shown:area", (table, vars(reading)), worked_out)
    _show_table(shown, file, "area", f"{name} totals")


def show_breakdown(reading: Reading, table: pd.DataFrame, by: str, name: str) -> None:
    def worked_out() -> tuple[pd.DataFrame, ...]:
        rows = reading.rows(table)
        # The change inside would dwarf the spillover that the bands are there to show.
        charted = rows[rows[by] != INSIDE] if by == "distance" else rows
        largest = rows.loc[charted["change"].abs().nlargest(_CHARTED).index].sort_index()
        figures = largest.set_index(by).filter(["change", "low", "high"])
        return charted, figures, _in_words(reading, rows, by), table.assign(counted_in=reading.counted_in)

    charted, figures, shown, file = state.remember(
        f"scenarios:shown:{by}", (table, vars(reading)), worked_out
    )
    if "low" in figures and len(figures):
        interval_chart(list(figures.index), {"Change": figures}, reading.axis, f"scenarios:{by}")
        if len(figures) < len(charted):
            st.caption(f"The {_CHARTED} largest changes; the table has all {len(shown)}.")
    _show_table(shown, file, by, f"{name} by {by}")


def _in_words(reading: Reading, rows: pd.DataFrame, by: str) -> pd.DataFrame:
    titles = {
        "low": "95% low",
        "high": "95% high",
        "units": f"{noun(reading.fit.layer).many.capitalize()} there",
    }
    shown = rows.assign(outcome=[outcome_name(reading.fit, outcome) for outcome in rows["outcome"]])
    return shown.astype({by: str}).rename(columns=lambda column: titles.get(column, column.capitalize()))


def _show_table(shown: pd.DataFrame, file: pd.DataFrame, by: str, stem: str) -> None:
    signed = [column for column in ("Change", "95% low", "95% high") if column in shown]
    number_table(shown, signed, ["Baseline", "Scenario"], height="content" if len(shown) < 25 else "auto")
    downloads.download_table(file, stem, f"scenarios:table:{by}")
