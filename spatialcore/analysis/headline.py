"""A fit's main finding, for the Model page and the report."""

import re
from typing import Any

import numpy as np

from spatialcore.analysis.impacts.contrasts import find_outcome
from spatialcore.fitting.results import Fit

_PLACE_CONTROL = re.compile(r"(^|:)place:(?!(sd|range)$)")


def headline(fit: Fit) -> str:
    """What the spatial parameters say, in plain words."""
    table = fit.tidy().iloc[fit.problem.spatial]
    sentences = []
    for name, row in table.iterrows():
        use, _, kind = str(name).rpartition(":")
        subject = "Neighbour influence" if kind == "rho" else "The sharing of unmeasured conditions"
        if row.low <= 0 <= row.high:
            verdict = "cannot be told from zero"
        elif row.estimate < 0:
            verdict = "is negative: neighbours tend to differ"
        else:
            verdict = f"is {'strong' if row.estimate > 0.6 else 'moderate' if row.estimate > 0.3 else 'weak'}"
        sentences.append(
            f"{subject}{f' on {use}' if use else ''} {verdict} "
            f"({kind} {row.estimate:.2f}, 95% interval {row.low:.2f} to {row.high:.2f})."
        )
    if not fit.specification.has_lag:
        sentences.append(
            "A change reaches only the immediate neighbours, through the Durbin terms."
            if fit.specification.durbin
            else "In this model nothing spills over: a change acts only where it is made."
        )
    return " ".join(sentences)


def which_way(fit: Fit) -> str:
    """Which way the coefficients point, for an outcome of classes; else nothing."""
    model = fit.problem.model
    if model.kind != "classes":
        return ""
    if hasattr(model, "base"):
        return f"Each class is compared with '{model.outcomes[model.base]}'. "
    return f"A positive coefficient favours '{model.outcomes[-1]}' over '{model.outcomes[0]}'. "


def chosen_outcome(fit: Fit, outcome: Any = None) -> Any:
    """The outcome asked for, or the one most likely wanted: the commonest besides the background one."""
    if outcome is not None:
        return fit.outcomes[find_outcome(fit.problem, outcome)]
    amounts = fit.observed().sum().to_numpy(dtype=float, copy=True)
    if len(amounts) > 1:
        background = (
            -1 if fit.model.kind == "shares" else 0 if len(amounts) == 2 else getattr(fit.model, "base", 0)
        )
        amounts[background] = -np.inf
    return fit.outcomes[amounts.argmax()]


def is_place_control(term: str) -> bool:
    """Whether a parameter only stands for a place's surroundings, so that its size says nothing by itself."""
    return bool(_PLACE_CONTROL.search(term))
