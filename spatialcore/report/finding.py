"""The result that a project gives for one scenario, by the best means that it has. This is the slow part."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from spatialcore.analysis.assessment import Assessment, Concern, assess
from spatialcore.analysis.forecasts import Forecast, ForecastRequest
from spatialcore.analysis.scenarios import Scenario, Simulation, capacity_change
from spatialcore.analysis.scenarios.room import CapacityChange
from spatialcore.analysis.scenarios.sentences import why_nothing_moves
from spatialcore.common.errors import FitError, InputError
from spatialcore.common.labels import listing
from spatialcore.common.progress import Progress, portion, silent
from spatialcore.experiments.backtest import backtest
from spatialcore.fitting.results import Fit
from spatialcore.project import Project
from spatialcore.report.subject import reported_fit
from spatialcore.zoning import Zoning

_YEARS_AHEAD = 20
_MOST_BACKTESTED = 40_000  # rows; the test fits the model twice more


@dataclass(frozen=True, eq=False)
class Finding:
    plan: Scenario
    result: Forecast | Simulation | CapacityChange
    assessment: Assessment
    remarks: tuple[str, ...] = ()


def chosen_scenario(project: Project, name: str | None = None) -> str:
    """The one named, else the one last on screen, else the active forecast's, else the first with a change."""
    if name is not None and name not in project.scenarios:
        raise InputError(
            f"There is no scenario '{name}'. Choose from {listing(project.scenarios) or 'none'}."
        )
    forecast = project.forecasts.get(project.active_forecast or "")
    changing = [title for title, plan in project.scenarios.items() if plan.changes]
    wanted = [name, project.preferences.get("scenario"), forecast and forecast.scenario_name]
    for title in (*wanted, *changing, *project.scenarios):
        if isinstance(title, str) and title in project.scenarios:
            return title
    raise InputError("A brief is about a proposal, and this project has none. Make a scenario first.")


def forecast_request(project: Project, name: str) -> ForecastRequest | None:
    """The scenario as it now is, with the year and settings of its saved forecast; None without a history."""
    fit = project.fits.get(project.active_fit or "")
    if fit is None or fit.history is None:
        return None
    plan = project.scenarios[name]
    saved = [
        (one.scenario_name == name, title == project.active_forecast, one.request)
        for title, one in project.forecasts.items()
        if one.fit_name == project.active_fit and one.request.until > fit.history.end
    ]
    if saved:
        return max(saved, key=lambda entry: entry[:2])[2].but(scenario=plan)
    return ForecastRequest(round_horizon(max(plan.start or 0, fit.history.end + 1)), scenario=plan)


def round_horizon(start: int) -> int:
    return 5 * round((start + _YEARS_AHEAD) / 5)


def find(project: Project, name: str, progress: Progress = silent) -> Finding:
    """A forecast if the active fit has a history, else its long-run difference, else the change in capacity."""
    plan, capacity, remarks = project.scenarios[name], None, []
    if project.zoning is not None:
        capacity = capacity_change(plan, project.layer, project.zoning, sources=project.sources)
    if project.active_fit is not None:
        has_fallback = capacity is not None and capacity.moves
        try:
            found = _modelled(project, name, reported_fit(project)[1], progress)
            if not (
                has_fallback and isinstance(found.result, Simulation) and why_nothing_moves(found.result)
            ):
                return found
            remarks.append(
                "The fitted model does not use what this proposal changes, so only capacity is given."
            )
        except (InputError, FitError) as error:
            if not has_fallback:
                raise
            remarks.append(f"The fitted model could not be used, so only capacity is given. {error}")
    if capacity is None or project.zoning is None:
        raise InputError("Nothing can be said of this scenario yet. Fit a model, or enter the zoning rules.")
    return Finding(plan, capacity, _assess_capacity(project.zoning, capacity), tuple(remarks))


def _modelled(project: Project, name: str, fit: Fit, progress: Progress) -> Finding:
    plan = project.scenarios[name]
    if request := forecast_request(project, name):
        future = request.run(fit, portion(progress, 0, 0.5), sources=project.sources)
        tested = _backtest(fit, portion(progress, 0.5, 0.9))
        progress(0.9, "running the checks")
        return Finding(plan, future, assess(future, backtest=tested), tested.remarks)
    result = Simulation(fit, plan, portion(progress, 0, 0.2), sources=project.sources)
    result.intervals(progress=portion(progress, 0.2, 0.7))
    progress(0.7, "running the checks")
    return Finding(plan, result, assess(result))


@dataclass(frozen=True)
class _Tested:
    """What a back-test adds to a verdict, without its fits."""

    found: tuple[Concern, ...] = ()
    remarks: tuple[str, ...] = ()

    def concerns(self) -> list[Concern]:
        return list(self.found)


_tested: WeakKeyDictionary[Fit, _Tested] = WeakKeyDictionary()


def _backtest(fit: Fit, progress: Progress) -> _Tested:
    """It does not depend on the scenario, so each fit is tested once."""
    if fit.n > _MOST_BACKTESTED:
        return _Tested(
            remarks=("The forecast was not tested on past years here. The Forecast page can do that.",)
        )
    if fit not in _tested:
        try:
            test = backtest(fit, progress=lambda done, _: progress(done, "testing it on past years"))
            _tested[fit] = _Tested(tuple(test.concerns()))
        except (InputError, FitError) as error:
            _tested[fit] = _Tested(remarks=(f"The forecast could not be tested on past years. {error}",))
    return _tested[fit]


def _assess_capacity(zoning: Zoning, capacity: CapacityChange) -> Assessment:
    unknown = capacity.change[capacity.inside].isna()
    concerns = [
        Concern("solid", "This is arithmetic on the rules. It says what is allowed, not what will be built.")
    ]
    if not len(unknown):
        concerns.append(Concern("unreliable", "The area holds no unit.", "Choose the area again."))
    elif unknown.mean() > 0.05:
        reason = f"Capacity is unknown for {unknown.sum():,} of the area's {len(unknown):,} units, which are left out."
        concerns.append(
            Concern(
                "unreliable" if unknown.mean() > 0.5 else "caution",
                reason,
                "Fill in what is missing on the Zoning page.",
            )
        )
    if zoning.existing is None:
        reason = "Today's homes are not counted, so every lot is treated as vacant."
        concerns.append(Concern("caution", reason, "Say which column holds each lot's homes."))
    return Assessment.of(concerns)
