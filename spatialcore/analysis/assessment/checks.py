"""What a fit gives cause for concern about, whatever is then asked of it."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.stats import skew

from spatialcore.analysis.assessment.records import Concern
from spatialcore.analysis.diagnostics import Verdict
from spatialcore.analysis.diagnostics.finding import LEVEL
from spatialcore.common.arrays import Array
from spatialcore.common.doubt import Doubt
from spatialcore.common.labels import listing
from spatialcore.estimators.marginal.moments import WEAK_INSTRUMENTS
from spatialcore.fitting.hazard import HazardFit
from spatialcore.fitting.place_warnings import LEARN_FROM_CLUSTERING, towards_place_effect
from spatialcore.fitting.results import Fit
from spatialcore.formula.terms import numbers

_SKEWED, _VERY_SKEWED, _CLEAR_MISFIT = 1.5, 8.0, 3.0
_FEWEST_VALUES = 12
_THIN_LEVEL = 20
_EVENTS_A_COEFFICIENT, _FEW_EVENTS = 5, 50


def convergence(fit: Fit) -> Iterator[Concern]:
    if fit.sound:
        yield Concern("solid", "The fit converged.")
    for fault in map(Doubt, fit.faults):
        yield Concern("unreliable", str(fault), fault.remedy or "Try a simpler model.")


def place(fit: Fit) -> Iterator[Concern]:
    specification, check = fit.specification, fit.panel.place_check
    if specification.place_effect:
        yield Concern(
            "solid", "A place effect keeps what nearby units share apart from their influence on each other."
        )
    elif check is not None and check.fires:
        fooled = specification.estimator in LEARN_FROM_CLUSTERING
        yield Concern(
            "unreliable" if fooled else "caution",
            str(fit.place_warnings[0]),
            towards_place_effect(fit.panel.problem),
        )
    elif check is not None:
        yield Concern("solid", "The clustering fades with distance as neighbour influence should.")
    elif specification.has_lag:
        reason = "There are too few mapped units to check whether a shared place is passing for neighbour influence."
        yield Concern("caution", reason, "Read the spillover as an upper bound.")


def history_concerns(fit: HazardFit) -> list[Concern]:
    found = [
        Concern("unreliable" if leak.certain else "caution", leak.sentence, leak.remedy)
        for leak in fit.problem.leaks
    ]
    coefficients = sum("place:" not in name for name in fit.problem.layout.names)
    if fit.events < max(_FEW_EVENTS, _EVENTS_A_COEFFICIENT * coefficients):
        reason = f"The model rests on only {fit.events:,} events, for {coefficients} coefficients."
        found.append(Concern("caution", reason, "Use a longer history, a larger area or fewer variables."))
    return found


def own_warnings(fit: Fit) -> Iterator[Concern]:
    for warning in fit.warnings:
        if warning not in fit.faults and (isinstance(warning, Doubt) or warning in fit.estimate.warnings):
            yield Concern("caution", str(warning), Doubt(warning).remedy)


def tests(fit: Fit, findings: Iterable[Verdict]) -> Iterator[Concern]:
    findings = list(findings)
    failed = [
        finding
        for finding in findings
        if (finding.statistic < WEAK_INSTRUMENTS if finding.p_value is None else finding.p_value < LEVEL)
    ]
    if findings and not failed:
        yield Concern("solid", "It passes the tests of its assumptions.")
    seen = set()
    for finding in failed:
        # Tests of the same thing, class by class or by another method, open with the same words.
        if (opening := finding.sentence[:16]) not in seen:
            seen.add(opening)
            yield Concern("caution", finding.sentence, _after_failing(fit, finding))


def _after_failing(fit: Fit, finding: Verdict) -> str:
    specification, model = fit.specification, fit.model
    if finding.offer:
        return f"Try the {finding.offer} model."
    about = f"{finding.name} {finding.sentence}".lower()
    if "instrument" in about:
        return f"Use the estimator '{model.estimators[specification.structure][0]}'."
    if not any(word in about for word in ("neighbour", "cluster", "space", "spatial")):
        return "Compare another model of this outcome."
    if specification.structure == "none" and not specification.place_effect:
        return f"Let neighbours influence each other, and {towards_place_effect(fit.problem).lower()}"
    if specification.place_effect:
        return "Try other neighbours." if specification.has_lag else "Let neighbours influence each other."
    return towards_place_effect(fit.problem)


def skewed_variables(fit: Fit) -> Iterator[Concern]:
    """A straight line through a long tail misses most units in the same direction, and misfit passes for influence."""
    problem = fit.problem
    factors = [factor for column in problem.terms.unit for factor, _ in column.parts]
    for name, variable in fit.variables.items():
        uses = [factor for factor in factors if name in factor.names]
        if variable.kind != "numeric" or not uses or any(factor.column != name for factor in uses):
            continue
        values = numbers(problem.data[name])
        if (
            values.min() < 0
            or values.max() <= 1
            or len(np.unique(values)) < _FEWEST_VALUES
            or (lean := skew(values)) < _SKEWED
        ):
            continue
        logged = np.log(values) if values.min() > 0 else np.log1p(values)
        if abs(skew(logged)) < lean / 2 and (lean > _VERY_SKEWED or _misfit(fit, logged) > _CLEAR_MISFIT):
            term = f"{'log' if values.min() > 0 else 'log1p'}({name})"
            reason = (
                f"'{name}' is very skewed: a few huge values set its effect, which can distort the others and "
                "neighbour influence too. It wants a log."
            )
            yield Concern("caution", reason, f"Use {term} in place of {name}.")


def _misfit(fit: Fit, column: Array) -> float:
    """How far the residuals follow a column that the model lacks, in robust standard errors."""
    known = fit.problem.observed
    columns = np.column_stack([np.ones(known.sum()), fit.problem.design.unit[known]])
    columns /= np.maximum(np.abs(columns).max(axis=0), 1e-300)
    own = column[known] - columns @ np.linalg.lstsq(columns, column[known])[0]
    scores = own[:, None] * fit.residuals().to_numpy()[known]
    return float(np.max(np.abs(scores.sum(axis=0)) / np.maximum(np.linalg.norm(scores, axis=0), 1e-300)))


def thin_levels(fit: Fit) -> Iterator[Concern]:
    for name, variable in fit.variables.items():
        if variable.kind == "numeric":
            continue
        counts = fit.data[name].value_counts()
        thin = [level for level in variable.levels if counts.get(level, 0) < _THIN_LEVEL]
        empty = [cell.level for cell in fit.separation if cell.variable == name and cell.level not in thin]
        reasons = [f"'{name}' has fewer than {_THIN_LEVEL} units in {listing(thin, 3)}"] * bool(thin)
        reasons += [f"in '{name}', some outcome never occurs in {listing(empty, 3)}"] * bool(empty)
        if reasons:
            reason = f"Some effects rest on little evidence: {'; '.join(reasons)}."
            yield Concern("caution", reason, f"Merge the small levels of '{name}' with similar ones.")
