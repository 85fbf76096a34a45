"""The fan chart of a forecast, and a back-test's charts."""

import pandas as pd
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

from spatialcore.analysis.figures.style import ACCENT, MAIN, MUTED, label


def fan(series: dict[str, pd.DataFrame], axis: str, main: str = MAIN) -> go.Figure:
    """Running totals with their ranges, from tables of `year`, `expected`, `low` and `high`. The last stands out."""
    figure = go.Figure()
    for position, (name, table) in enumerate(series.items()):
        is_main = position == len(series) - 1
        colour = main if is_main else MUTED
        # The forecast starts from nothing at the end of the history.
        years = [table["year"].iloc[0] - 1, *table["year"]]
        expected, low, high = ([0.0, *table[column]] for column in ("expected", "low", "high"))
        figure.add_scatter(
            x=[*years, *years[::-1]],
            y=[*high, *low[::-1]],
            mode="none",
            fill="toself",
            fillcolor="rgba({}, {}, {}, 0.2)".format(*hex_to_rgb(colour)),
            hoverinfo="skip",
            legendgroup=name,
            showlegend=False,
        )
        digits = ",.0f" if max(map(abs, high)) >= 20 else ",.1f"
        figure.add_scatter(
            x=years,
            y=expected,
            name=label(name),
            legendgroup=name,
            mode="lines",
            line={"color": colour, "width": 3, "dash": "solid" if is_main else "dash"},
            customdata=list(zip(low, high, strict=True)),
            hovertemplate=f"%{{y:{digits}}} (%{{customdata[0]:{digits}}} to %{{customdata[1]:{digits}}})",
        )
    return figure.update_layout(
        xaxis={"tickformat": "d", "title": "By the end of (shaded: 95% range)"},
        yaxis={"title": label(axis), "tickformat": ",~f"},
        hovermode="x unified",
        showlegend=True,
    )


def calibration(table: pd.DataFrame, things: str, main: str = MAIN) -> go.Figure:
    """From a table of `predicted` and `observed` shares."""
    top = 1.08 * table[["predicted", "observed"]].to_numpy().max()
    figure = go.Figure()
    figure.add_scatter(
        x=[0, top], y=[0, top], name="Exactly right", mode="lines", line={"color": MUTED, "dash": "dash"}
    )
    figure.add_scatter(
        x=table["predicted"],
        y=table["observed"],
        name=f"Groups of {label(things)}",
        mode="markers",
        marker={"color": main, "size": 10},
        hovertemplate="forecast %{x:.1%}, changed %{y:.1%}<extra></extra>",
    )
    return figure.update_layout(
        xaxis={"title": "Forecast chance", "tickformat": ".1~%"},
        yaxis={"title": "Share that changed", "tickformat": ".1~%"},
    )


def resolution(table: pd.DataFrame, main: str = MAIN) -> go.Figure:
    """From a table of `model`, the `square` as words, and the share of changes `placed` in the right one."""
    figure = go.Figure()
    looks = ((main, "solid"), (ACCENT, "dot"), (MUTED, "dash"))
    for (name, own), (colour, dash) in zip(table.groupby("model", sort=False), looks, strict=False):
        line = {"color": colour, "dash": dash}
        figure.add_scatter(x=own["square"], y=own["placed"], name=name, line=line, hovertemplate="%{y:.0%}")
    return figure.update_layout(
        xaxis={"title": "Size of the square", "type": "category"},
        yaxis={"title": "Change in the right square", "tickformat": ".0%", "range": [0, 1]},
        hovermode="x unified",
    )
