"""The example: a proposal for the simulated town, worked out once for all visitors."""

import threading
from functools import cache

from pages.parts.guide import answer, progress
from pages.parts.workspace import state
from pages.parts.workspace.fingerprints import label
from pages.parts.workspace.samples import prepared_on
from spatialcore.guided import Proposal, Site, leave_out, propose_leaving_out, study
from spatialcore.guided.site import note
from spatialcore.project import Project
from spatialcore.report.answer import Answer, tell
from spatialcore.report.finding import Finding, find
from spatialcore.report.subject import Reading

SAMPLE = "growth"
# The town is known to have no place effect, the verdict checks that, and without one it opens in half the time.
_SITE = Site(
    zone="zone",
    use="use",
    year="year_built",
    homes="homes",
    lot="lot_sqft",
    distances=("dist_station_m",),
    place_effect=False,
)
_LIFTED = dict.fromkeys(("min_lot_sqft", "lot_per_dwelling_sqft", "max_dwellings"))
_PROPOSAL = Proposal(
    name="Four storeys near Elm Park",
    where="near",
    near=("Elm Park station",),
    metres=304.8,
    zones=("R-1", "R-2"),
    what="rules",
    rules=tuple((_LIFTED | {"storeys": 4, "coverage": 0.4}).items()),
    start=2026,
    until=2045,
)
_lock = threading.Lock()


def work() -> tuple[Project, Finding, Answer]:
    """It calls no Streamlit, so it may be started before anyone asks."""
    with _lock:
        return _worked()


@cache
def _worked() -> tuple[Project, Finding, Answer]:
    project, finding, told = prepared_on(SAMPLE, "example", _work_out)
    # There is only one of each, so what follows from them is shared without looking into them.
    for position, part in enumerate((finding, finding.result, *project.fits.values())):
        label(part, f"example {position}".encode())
    return project, finding, told


def _work_out() -> tuple[Project, Finding, Answer]:
    project = state.sample_project(SAMPLE)
    project.preferences["measures"] = "feet"
    note(
        project,
        site=_SITE.to_json(),
        proposal=_PROPOSAL.to_json(),
        step=progress.ANSWER,
        reached=progress.ANSWER,
    )
    leave_out(project, [group for group in propose_leaving_out(project.layer, _SITE) if group.advised])
    study(project, _SITE, _PROPOSAL.scenario(project, _SITE), _PROPOSAL.until).keep_in(
        project, _PROPOSAL.title
    )
    finding = find(project, _PROPOSAL.title)
    return project, finding, tell(project, _PROPOSAL.title, finding, Reading.of(project))


def open_it() -> None:
    shared, finding, told = work()
    state.start_project(project := shared.copy())
    state.remember(answer.FINDING, answer.finding_inputs(project, _PROPOSAL.title), lambda: finding)
    state.remember(answer.TOLD, answer.told_inputs(project, _PROPOSAL.title, finding), lambda: told)
