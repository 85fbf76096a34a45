"""Gather every concern about a result into one verdict."""

from typing import Any

from spatialcore.analysis.assessment.records import Assessment, Concern
from spatialcore.fitting.results import Fit


def assess(
    result: Any, *, diagnostics: Any = None, sensitivity: Any = None, backtest: Any = None
) -> Assessment:
    """Grade a fit, a scenario's result or a forecast as solid, caution or unreliable."""
    fit = result if isinstance(result, Fit) else result.fit
    concerns = [
        Concern("solid", "The fit converged.") if fit.sound else Concern("unreliable", fit.warnings[0])
    ]
    for source in (result, sensitivity, backtest):
        concerns += source.concerns() if hasattr(source, "concerns") else []
    return Assessment.of(concerns)
