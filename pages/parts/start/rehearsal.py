"""The one default fit on a sample that is too slow for a class to wait for."""

from pages.parts.model import draft, run
from pages.parts.start.project import COUNTY
from pages.parts.workspace.samples import sample_project
from spatialcore.common.progress import silent
from spatialcore.fitting import api
from spatialcore.fitting.preview import probit_twin
from spatialcore.problem import Problem


def suggested_problem() -> Problem:
    """What the Model form fits to the county if nothing in it is changed."""
    project = sample_project(COUNTY)
    choices = draft.sample_choices(project)
    picks = draft.Picks.of(choices["formula"])
    assert picks is not None
    choices |= {"formula": picks.formula(), "model": probit_twin(choices["model"]), "place_effect": True}
    return api.prepare(
        layer=project.layer, weights=project.weights[str(project.active_weights)].graph, **choices
    )


def rehearse() -> None:
    run.solve(suggested_problem(), silent, on_sample=True)
