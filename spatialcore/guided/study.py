"""Choose and fit the best model that the files allow for a proposal.

In order: past building and the rules, which give homes by a year; past building and the zones, which give land
built on by a year; the rules alone, which give capacity; and today's map of uses, which gives no "when".
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd

from spatialcore.analysis.forecasts import ForecastRequest
from spatialcore.analysis.scenarios import Scenario, apply_scenario
from spatialcore.analysis.scenarios.applying import Applied
from spatialcore.common.errors import FitError, InputError
from spatialcore.common.progress import Progress, portion, silent
from spatialcore.fitting import api
from spatialcore.fitting.results import Fit
from spatialcore.guided import variables
from spatialcore.guided.site import Site, note, recall
from spatialcore.layers import GroupCodes
from spatialcore.layers.nouns import noun
from spatialcore.problem import Problem
from spatialcore.problem.history import History, suggest_history
from spatialcore.problem.history.surroundings import usual_radius
from spatialcore.problem.history.years import read_years
from spatialcore.project import Project
from spatialcore.report.answer import ASSUMPTIONS
from spatialcore.report.finding import round_horizon
from spatialcore.weights import build_weights

NEIGHBOURS = "knn:6"
_REST = "other uses"
_RULED_SHARE = 0.5  # of the area, that must have known rules for an answer in homes

_NO_RULES_TODAY = "New rules are compared with today's rules. Enter those for the zones in the area first."
_NO_LIMIT_LEFT = (
    "The new rules leave no limit on homes, so there is nothing to count. Set one, such as storeys."
)
_BY_NAME = (
    "Without the zones' rules, a rezoned parcel is taken to be built on as often as those in its new zone were, "
    "and the answer is in land, not homes. If that zone's rules are changing too, enter them."
)

Solver = Callable[[Problem, Progress], Fit]


@dataclass(frozen=True, eq=False)
class Study:
    """What was made for a proposal. It is kept apart from the project until `keep_in`."""

    made: Project  # a copy, with any new variables and neighbours
    plan: Scenario
    fit: Fit | None
    until: int | None
    notes: tuple[str, ...]  # the choices made, and why no better answer was possible
    outcome: str | None = None

    def keep_in(self, project: Project, name: str) -> None:
        """Make this the project's scenario `name`, its active fit and, with a history, its forecast."""
        made = self.made
        project.layer, project.steps = made.layer, list(made.steps)
        project.weights, project.active_weights = project.weights | made.weights, made.active_weights
        project.scenarios = {**project.scenarios, name: self.plan}
        project.active_fit = None
        if self.fit is not None:
            title = "Where building has happened" if self.until else f"Where {self.outcome} is today"
            project.add_fit(title, self.fit, made.active_weights)
            if self.until:
                project.add_forecast(name, ForecastRequest(self.until, scenario=self.plan), title, name)
        assumed = {"fit": project.active_fit, "notes": list(self.notes)}
        project.preferences |= {"scenario": name, "outcome": self.outcome, ASSUMPTIONS: assumed}
        note(project, scenario=name)


def history_of(layer: pd.DataFrame, site: Site) -> History | None:
    try:
        return None if site.year is None else suggest_history(layer, site.year)
    except InputError:
        return None


def usual_years(history: History) -> tuple[int, int]:
    """When a proposal made now would take effect, and a round year about twenty on."""
    start = max(history.end + 1, date.today().year)
    return start, round_horizon(start)


def study(
    project: Project,
    site: Site,
    plan: Scenario,
    until: int | None = None,
    use: str | None = None,
    progress: Progress = silent,
    solve: Solver = api.solve,
) -> Study:
    """`use` is what a map with no history is asked about; by default, what the new zones have most more of."""
    if project.zoning is None and any(change.rules is not None for change in plan.changes):
        raise InputError(_NO_RULES_TODAY)
    applied = apply_scenario(plan, project.layer, project.zoning, sources=project.sources)
    if not applied.inside.any():
        raise InputError("The area holds no parcel that is kept. Draw or pick it again.")
    if not applied.changed:
        raise InputError("This proposal changes nothing: the area has that zone, or those rules, already.")
    fitter = _Fitter(project.copy(), site, applied, portion(progress, 0.05, 1), solve)
    notes, timeless = [*site.notes, *_left_out(project)], plan.but(start=None)
    ruled = _is_ruled(applied)
    if not ruled and site.zone not in applied.changed:
        known = (
            applied.capacity_before is not None
            and applied.capacity_before["allowed"][applied.inside].notna().mean() >= _RULED_SHARE
        )
        raise InputError(_NO_LIMIT_LEFT if known else _NO_RULES_TODAY)

    if history := history_of(project.layer, site):
        until = until or usual_years(history)[1]
        if until < (first := max(plan.start or 0, history.end + 1)):
            raise InputError(f"The forecast must run to {first} or later. Choose a later year.")
        try:
            fit = fitter.past_building(history, ruled)
            if not ruled:
                notes.append(_BY_NAME)
            return Study(fitter.project, plan, fit, until, (*notes, *fitter.notes))
        except (InputError, FitError) as error:
            notes.append(f"Past building could not be learnt from, so this answer has no date. {error}")
    else:
        notes.append("The files give no year built, so this answer has no date.")
    if ruled:
        return Study(project.copy(), timeless, None, None, tuple(notes))
    if site.use is None:
        raise InputError(
            "To say what a rezoning would do, the files must give the year built, the zones' rules or each "
            "parcel's use, and none of these could be used. " + notes[-1]
        )
    fitter = replace(fitter, project=project.copy(), notes=())
    fit, outcome = fitter.todays_map(site.use, use)
    return Study(fitter.project, timeless, fit, None, (*notes, *fitter.notes), outcome)


def _is_ruled(applied: Applied) -> bool:
    if applied.capacity is None or applied.capacity_before is None:
        return False
    known = applied.capacity["allowed"].notna() & applied.capacity_before["allowed"].notna()
    return bool(known[applied.inside].mean() >= _RULED_SHARE)


def _left_out(project: Project) -> list[str]:
    count, groups = recall(project, "left_out_count"), recall(project, "left_out", {})
    return [f"Left out: {noun(project.layer).count(count)} ({'; '.join(groups)})."] if count else []


@dataclass
class _Fitter:
    project: Project
    site: Site
    applied: Applied
    progress: Progress
    solve: Solver
    notes: tuple[str, ...] = ()

    def past_building(self, history: History, ruled: bool) -> Fit:
        # What is allowed, not what is left: today's homes on a rebuilt lot would give the event away.
        years = read_years(self.project.layer[str(self.site.year)])[0]
        first = ["log1p(allowed)" if ruled else self._zones(years.between(history.start, history.end).mean())]
        terms = [*first, *variables.surroundings(self.project.layer, self.site)]
        terms.append(f"nearby({usual_radius(self.project.layer):.12g})")
        self._say_drivers("the homes that the rules allow" if ruled else "the zone", "recent building nearby")
        return self._fit(
            f"change ~ {' + '.join(terms)}", history=history, zoning=self.project.zoning if ruled else None
        )

    def todays_map(self, column: str, use: str | None) -> tuple[Fit, str]:
        choices = variables.uses_to_ask_about(self.project.layer, column)
        use = use or variables.use_most_favoured(self.applied, self.site.zone, column, choices)
        if use not in choices:
            raise InputError(f"Too few parcels are '{use}' to learn from. Choose another use.")
        name = self._add(
            GroupCodes(name="use_class", column=column, groups={use: tuple(choices[use])}, other=_REST)
        )
        terms = [
            self._zones((self.project.layer[name] == use).mean()),
            *variables.surroundings(self.project.layer, self.site),
        ]
        self._say_drivers("the zone")
        return self._fit(f"{name} ~ {' + '.join(terms)}", base=_REST), use

    def _say_drivers(self, first: str, *last: str) -> None:
        drivers = [
            first,
            *["lot size"] * bool(self.site.lot),
            *["distance to a station"] * bool(self.site.distances),
        ]
        drivers += [*last, *["the place itself"] * self.site.place_effect]
        self.notes += (f"The model weighs {', '.join(drivers)} and the neighbours.",)

    def _zones(self, rate: float) -> str:
        """The zone as a term, with the small zones pooled: each alone has too little to teach."""
        zone = self.site.zone
        kept, pooled = variables.zones_apart(self.applied, zone, rate)
        if len(pooled) < 2:
            return f"C({variables.quoted(zone)})"
        self.notes += (f"{len(pooled)} small zones are treated as one.",)
        groups: dict[str, tuple[Any, ...]] = {name: (name,) for name in kept}
        return self._add(GroupCodes(name="zone_class", column=zone, groups=groups, other="small zones"))

    def _add(self, step: GroupCodes) -> str:
        """Add a variable, or redo the one that an earlier proposal needed."""
        project = self.project
        made = [getattr(earlier, "name", None) for earlier in project.steps]
        while step.name in project.layer and step.name not in made:
            step = step.model_copy(update={"name": f"{step.name}_"})
        if step.name not in made:
            project.add_step(step)
        elif project.steps[position := made.index(step.name)] != step:
            project.replace_step(position, step)
        return step.name

    def _fit(self, formula: str, **options: Any) -> Fit:
        project = self.project
        if project.active_weights is None or not project.weights_are_current(project.active_weights):
            self.progress(0.0, "finding each parcel's neighbours")
            project.set_weights(NEIGHBOURS, NEIGHBOURS, {}, build_weights(project.layer, NEIGHBOURS))
        if earlier := self._earlier(formula, options):
            return earlier
        self.progress(0.0, "learning from the parcels")
        graph = project.weights[str(project.active_weights)].graph
        problem = api.prepare(
            formula, project.layer, graph, "probit", place_effect=self.site.place_effect, **options
        )
        fit = self.solve(problem, lambda done, _: self.progress(done, "learning from the parcels"))
        if not fit.sound:
            raise FitError(f"The model did not settle on these parcels. {fit.warnings[0]}")
        return fit

    def _earlier(self, formula: str, options: dict[str, Any]) -> Fit | None:
        """Another area or year seldom needs another model."""
        wanted = (formula, self.site.place_effect, options.get("history"), options.get("zoning"))
        for name, fit in self.project.fits.items():
            given = (fit.specification.formula, fit.specification.place_effect, fit.history, fit.zoning)
            if given == wanted and fit.sound and self.project.fit_is_current(name):
                return fit
        return None
