"""Fits side by side: their parameters, criteria where they can be compared, and tests between nested ones."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import chdtrc

from spatialcore.analysis.impacts import natural_step
from spatialcore.analysis.shares_restrictions import RESTRICTIONS, ratio_test
from spatialcore.common.arrays import Array
from spatialcore.common.progress import Progress, portion, silent
from spatialcore.fitting import catalogue, solve
from spatialcore.fitting.api import bind
from spatialcore.fitting.results import Fit
from spatialcore.problem import Problem
from spatialcore.problem.options import without_unused


def has_space(fit: Fit) -> bool:
    chosen = fit.specification
    return chosen.structure != "none" or bool(chosen.durbin) or chosen.place_effect


def baseline_problem(fit: Fit) -> Problem:
    """The same model, variables and units with no neighbour effects, Durbin terms included."""
    chosen = fit.specification
    offered = catalogue.estimators_for(chosen.model, "none")
    estimator = chosen.estimator if chosen.estimator in offered else offered[0]
    plain = chosen.model_copy(
        update={
            "structure": "none",
            "durbin": False,
            "durbin_weights": None,
            "place_effect": False,
            "estimator": estimator,
        }
    )
    problem = bind(without_unused(plain), fit.layer, fit.weights, None, fit.history, fit.zoning)
    return problem if fit.history else problem.with_outcome(fit.problem.y, fit.problem.observed)


def baseline(fit: Fit, progress: Progress = silent) -> Fit:
    return solve(baseline_problem(fit), progress)


def without_layer(problem: Problem) -> Problem:
    """All that an estimator needs, light enough to send to a worker."""
    return replace(problem, layer=None, weights=None, error_weights=None)


def parameters(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Each fit's `tidy` table, under a first column `fit`. `spatial` marks rho and lambda."""
    tables = {
        name: fit.tidy().assign(spatial=fit.params.index.isin(fit.problem.spatial_names))
        for name, fit in fits.items()
    }
    return pd.concat(tables, names=["fit"]).reset_index()


def same_change(fit: Fit, variable: str) -> dict[str, Any]:
    """Options of `Fit.impacts` that make any fit measure the change that this one would."""
    step, levels = natural_step(fit, variable), fit.problem.variables[variable].levels
    return {
        "variables": variable,
        "measure": "step",
        "steps": {variable: step} if step else None,
        "reference": {variable: levels[0]} if levels else None,
    }


def can_match(lead: Fit, other: Fit, variable: str) -> bool:
    """Whether `other` can give the impacts that `lead` does: same outcome, same variable."""
    ours, theirs = lead.problem.variables[variable], other.problem.variables.get(variable)
    return (
        other.sound
        and theirs is not None
        and (theirs.kind, set(theirs.levels)) == (ours.kind, set(ours.levels))
        and lead.problem.used_columns[0] == other.problem.used_columns[0]
        and lead.problem.model.kind == other.problem.model.kind
        and set(lead.problem.model.outcomes) == set(other.problem.model.outcomes)
    )


def impacts(fits: Mapping[str, Fit], variable: str, progress: Progress = silent) -> pd.DataFrame:
    """Average impacts of one and the same change, for the first fit and each that can match it."""
    lead = next(iter(fits.values()))
    change = same_change(lead, variable)
    having = {name: fit for name, fit in fits.items() if fit is lead or can_match(lead, fit, variable)}
    tables = {
        name: fit.impacts(**change, progress=portion(progress, done / len(having), (done + 1) / len(having)))
        for done, (name, fit) in enumerate(having.items())
    }
    return pd.concat(tables, names=["fit"]).reset_index("fit").reset_index(drop=True)


def criteria(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """A row for each fit. Those in one `group` can be ranked; a fit in none has no criteria, and `why_not` says why.

    `behind` is how far a fit trails the best of its group, on AIC's scale (CLIC doubled).
    """
    rows = {
        name: {"parameters": len(fit.params), "why_not": _no_criterion(fit)} for name, fit in fits.items()
    }
    groups: list[list[str]] = []
    for name in (name for name in fits if not rows[name]["why_not"]):
        home = next((group for group in groups if comparable(fits[group[0]], fits[name])), None)
        if home is None:
            groups.append([name])
        else:
            home.append(name)
    for (name,) in (group for group in groups if len(group) == 1):
        rows[name]["why_not"] = (
            "No other fit here has the same kind of likelihood for the same outcomes and units."
        )
    for number, group in enumerate((group for group in groups if len(group) > 1), 1):
        losses = {name: _loss(fits[name]) for name in group}
        for name in group:
            fit = fits[name]
            rows[name] |= {"group": number, "loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
            rows[name] |= {
                "clic": fit.estimate.details.get("clic"),
                "behind": losses[name] - min(losses.values()),
            }
    figures = ["group", "loglik", "aic", "bic", "clic", "behind"]
    table = pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="fit"), ["parameters", *figures, "why_not"]
    )
    return table.astype(dict.fromkeys(figures, float))


def comparable(first: Fit, second: Fit) -> bool:
    """Whether two likelihoods measure the chance of the very same data."""
    kind = first.estimate.likelihood
    if kind not in ("full", "composite") or kind != second.estimate.likelihood:
        return False
    one, other = first.panel.problem, second.panel.problem
    return _same_data(one, other) and (kind == "full" or _same_pairs(one, other))


def nested_tests(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """A test for each pair in which one fit is another with some parameters left out.

    It is the likelihood ratio where both have comparable likelihoods, and otherwise the Wald test from the
    fuller fit. A small `p` says that the data need what was `dropped`.
    """
    rows = []
    for (full_name, full), (simple_name, simple) in permutations(fits.items(), 2):
        if not (full.sound and simple.sound and _is_nested(simple.panel.problem, full.panel.problem)):
            continue
        dropped = [name for name in full.problem.names if name not in simple.problem.names]
        shares = full.problem.model.kind == "shares"
        if comparable(full, simple) and (full.estimate.likelihood == "full" or shares):
            method = "likelihood ratio" if full.estimate.likelihood == "full" else "adjusted composite ratio"
            statistic, freedom, p = ratio_test(full, simple)
        elif set(dropped).isdisjoint(full.problem.model.extra_names):
            at = full.params.index.get_indexer(dropped)
            values, method, freedom = full.estimate.values[at], "Wald", len(at)
            statistic = float(values @ np.linalg.solve(full.estimate.covariance[np.ix_(at, at)], values))
            p = float(chdtrc(freedom, statistic))
        else:
            continue
        if any(name.endswith("place:sd") for name in dropped):
            # No spread is the edge of what is possible: Kodde and Palm's (1986) upper bound on p.
            p = float(p + (chdtrc(freedom - 1, statistic) if freedom > 1 else 0.0)) / 2
        rows.append((full_name, simple_name, tuple(dropped), method, statistic, freedom, p))
    return pd.DataFrame(rows, columns=["fuller", "simpler", "dropped", "test", "statistic", "df", "p"])


def _no_criterion(fit: Fit) -> str:
    if not fit.sound:
        return "The fit is not sound."
    if fit.estimate.likelihood == "pseudo":
        return "A pseudo likelihood treats neighbours as independent, so AIC and BIC do not apply."
    if fit.aic is None and "clic" not in fit.estimate.details:
        return "This estimator has no likelihood."
    return ""


def _loss(fit: Fit) -> float:
    return -2 * fit.estimate.details["clic"] if fit.aic is None else fit.aic


def _same_data(one: Problem, other: Problem) -> bool:
    """Chances of classes, chances of counts and densities of amounts are never compared with each other."""
    order = one.index.get_indexer(other.index)
    if one.size != other.size or (order < 0).any() or _measure(one) != _measure(other):
        return False
    if not np.array_equal(one.observed[order], other.observed):
        return False
    if one.model.kind == "classes":  # the same split of the units, whatever the classes are called
        pairs = np.unique(one.y[order] * len(other.model.outcomes) + other.y)
        return len(pairs) == len(one.model.outcomes) == len(other.model.outcomes)
    return _close(one.y[order], other.y)


def _measure(problem: Problem) -> tuple:
    chosen, model = problem.specification, problem.model
    if model.kind == "classes":
        return ("classes",)
    if model.has_sigma and model.has_floor:
        lower, upper = model.bounds(problem.y, np.ones(1))  # type: ignore[attr-defined]
        return chosen.model, int(np.isinf(lower).sum()), int(np.isinf(upper).sum())
    return ("counts",) if model.is_count else (chosen.model,)


def _same_pairs(one: Problem, other: Problem) -> bool:
    """Within a band the pairs do not depend on the weights."""
    band = one.specification.band
    return band == other.specification.band and (band is not None or _same_matrix(one, other, "W", "W"))


def _same_matrix(one: Problem, other: Problem, own: str, theirs: str) -> bool:
    order = one.index.get_indexer(other.index)
    first: csr_array = getattr(one.space, own)[order][:, order]
    return bool(abs(first - getattr(other.space, theirs)).max() < 1e-9)


def _close(first: Array | None, second: Array | None) -> bool:
    if first is None or second is None:
        return first is second
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-9, atol=0)


def _is_nested(simple: Problem, full: Problem) -> bool:
    small, large = simple.specification, full.specification
    if (
        small.model not in (large.model, full.model.nests)
        or simple.model.outcomes != full.model.outcomes
        or not _same_data(simple, full)
    ):
        return False
    if simple.model.kind == "shares":
        # Its error parameters are renamed when restricted, so the options say what is nested.
        changes = {option: value for change in RESTRICTIONS.values() for option, value in change.items()}
        same_form = all(
            getattr(small, option) in (getattr(large, option), changes[option]) for option in changes
        )
        fewer = same_form and small.profile == large.profile and len(simple.names) < len(full.names)
    else:
        fewer = set(simple.names) < set(full.names)
    if not fewer or not set(simple.layout.names) <= set(full.layout.names):
        return False
    if (small.has_lag and not _same_matrix(simple, full, "W", "W")) or (
        small.has_error and not _same_matrix(simple, full, "M", "M")
    ):
        return False
    ours, theirs = simple.design.take(simple.index.get_indexer(full.index)), full.design
    unit = pd.Index(full.layout.unit_names).get_indexer(simple.layout.unit_names)
    varying = pd.Index(full.layout.varying_names).get_indexer(simple.layout.varying_names)
    return (
        _close(ours.unit, theirs.unit[:, unit])
        and _close(ours.varying, theirs.varying[:, :, varying])
        and _close(ours.available, theirs.available)
        and _close(ours.exposure, theirs.exposure)
    )
