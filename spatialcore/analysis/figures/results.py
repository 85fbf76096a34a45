"""The figure behind a scenario result's `plot`."""

from typing import Any, Protocol

import pandas as pd
import plotly.graph_objects as go
from geopandas import GeoDataFrame

from spatialcore.analysis.figures.intervals import interval_figure
from spatialcore.analysis.figures.maps import map_figure
from spatialcore.analysis.figures.style import standing_alone
from spatialcore.analysis.headline import chosen_outcome
from spatialcore.analysis.impacts.summaries import display_scale, subject
from spatialcore.analysis.wording import outcome_name
from spatialcore.common.errors import InputError
from spatialcore.common.labels import listing
from spatialcore.fitting.results import Fit

_AREAS = {"inside": "Inside the area", "outside": "Outside it", "all": "In all"}
_KINDS = ("map", "totals")


class Result(Protocol):
    fit: Fit
    change: pd.DataFrame
    inside: pd.Series

    def totals(self, unit: str | None = None) -> pd.DataFrame: ...


def scenario(
    result: Result, outcome: Any = None, kind: str | None = None, unit: str | None = None
) -> go.Figure:
    fit, has_shapes = result.fit, isinstance(result.fit.layer, GeoDataFrame)
    kind = kind or ("map" if has_shapes and unit is None else "totals")
    if kind not in _KINDS:
        raise InputError(f"A scenario's figure is {listing(_KINDS)}, not '{kind}'.")
    outcome = chosen_outcome(fit, outcome)
    if kind == "totals":
        totals = result.totals(unit)
        rows = totals[totals["outcome"] == outcome]
        axis = "Expected change" + f" ({unit})" * bool(unit) + ", with 95% intervals"
        series = {"Change": rows[["change", "low", "high"]]}
        figure = interval_figure([_AREAS[area] for area in rows["area"]], series, axis)
        return standing_alone(figure, f"Change in '{outcome_name(fit, outcome)}'")
    if not has_shapes or unit is not None:
        raise InputError("A map needs a layer with shapes, and takes no `unit`. Use kind='totals'.")
    factor, measure = display_scale(fit, "step")
    change = factor * result.change.iloc[:, fit.outcomes.index(outcome)]
    inside = None if result.inside.all() else result.inside
    figure = map_figure(fit.data, change, "diverging", unit=measure, highlight=inside)
    return standing_alone(figure, f"Change in {subject(fit, outcome)}")
