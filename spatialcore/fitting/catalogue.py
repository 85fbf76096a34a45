"""The models, structures and estimators on offer, read by the dashboard, the command and the docs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

import pandas as pd

from spatialcore.common.errors import InputError
from spatialcore.common.limits import limit
from spatialcore.fitting.estimation import estimate_by
from spatialcore.models import registry

if TYPE_CHECKING:
    from spatialcore.estimators.estimate import Estimate
    from spatialcore.models.base import Model


@dataclass(frozen=True)
class Choice:
    title: str
    when: str


@dataclass(frozen=True)
class ModelEntry(Choice):
    home: str  # module and class under spatialcore.models
    estimators: Mapping[str, tuple[str, ...]]  # by structure, the recommended one first
    modules: Mapping[str, str] = field(
        default_factory=dict
    )  # where an estimator is not in its own-named file


STRUCTURES = {
    "lag": Choice(
        "Neighbours influence each other (spatial lag)",
        "A change in one place spills over to the places around it.",
    ),
    "error": Choice(
        "Neighbours share unmeasured conditions (spatial error)",
        "Outcomes cluster, but nothing spills over: a policy acts only where it applies.",
    ),
    "sarar": Choice(
        "Both (SARAR)",
        "Spillover and shared conditions together. Hard to tell apart without a second set of neighbours.",
    ),
    "none": Choice("No neighbour effects", "The ordinary model: the baseline to compare with."),
}

ESTIMATORS = {
    "ml": Choice("Maximum likelihood", "The most precise: it learns from how the outcomes cluster."),
    "pml": Choice(
        "Pseudo maximum likelihood",
        "Quick, and sound under strong neighbour influence. Needs variables that differ between neighbours.",
    ),
    "linearized": Choice(
        "Linearized GMM",
        "The quickest, for a first look or a huge layer. Overstates neighbour influence above about 0.3.",
    ),
    "gmm": Choice(
        "Generalised method of moments", "For comparison with published work; tests its own instruments."
    ),
    "smirnov": Choice(
        "Smirnov's pseudo likelihood",
        "For choices in which neighbours react to what they can see, not to each other's chance factors.",
    ),
    "pairwise": Choice("Pairwise likelihood", "Learns from pairs of neighbours; a little less precise."),
    "mcmc": Choice("Bayesian (MCMC)", "Slower; gives the whole posterior, which helps with small layers."),
}


class _Models(Mapping[str, ModelEntry]):
    """The registry as it stands, so that a model registered later appears too."""

    def __getitem__(self, name: str) -> ModelEntry:
        model = registry.MODELS[name]
        home = f"{model.__module__.removeprefix('spatialcore.models.')}.{model.__name__}"
        return ModelEntry(model.title, model.when, home, model.estimators, model.modules)

    def __iter__(self) -> Iterator[str]:
        return iter(registry.MODELS)

    def __len__(self) -> int:
        return len(registry.MODELS)


MODELS: Mapping[str, ModelEntry] = _Models()
_LARGEST_USUAL_COUNT = 200


def estimators_for(model: str, structure: str) -> tuple[str, ...]:
    """The estimators that fit, the recommended one first; empty if the pair is not supported."""
    return model_class(model).estimators.get(structure, ())


def resolve(model: str, structure: str, estimator: str | None) -> tuple[str, str]:
    """The model's own name and the estimator to use, or an error that lists what is possible."""
    model = registry.model_class(model).name
    for kind, name, known in (
        ("structure", structure, STRUCTURES),
        ("estimator", estimator or "ml", ESTIMATORS),
    ):
        if name not in known:
            raise InputError(f"There is no {kind} called '{name}'. Choose from: {', '.join(known)}.")
    offered = estimators_for(model, structure)
    if not offered:
        raise InputError(
            f"The {model} model has no '{structure}' structure. It has: {', '.join(MODELS[model].estimators)}."
        )
    if estimator in offered:
        return model, str(estimator)
    if estimator is None or (structure == "none" and estimator in estimators_for(model, "lag")):
        return model, offered[0]
    raise InputError(
        f"'{estimator}' cannot fit the {model} model with structure '{structure}'. Use: {', '.join(offered)}."
    )


def suggest_model(outcome: pd.Series) -> str:
    """The model that an outcome's values point to."""
    values = outcome.dropna()
    distinct = values.nunique()
    if distinct <= 2:
        return "probit"
    if isinstance(values.dtype, pd.CategoricalDtype) and values.dtype.ordered:
        return "ordered-probit"
    if not pd.api.types.is_numeric_dtype(values):
        return "multinomial-logit"
    whole = bool((values % 1 == 0).all())
    if whole and distinct <= min(7, limit("classes")):
        consecutive = values.max() - values.min() == distinct - 1
        if consecutive or values.min() > 0:
            return "ordered-probit" if consecutive else "multinomial-logit"
    if whole and values.min() == 0 and values.max() <= _LARGEST_USUAL_COUNT:
        return "poisson"
    at_floor = int((values == values.min()).sum())
    return "tobit" if at_floor >= max(5, 0.1 * len(values)) and values.min() == 0 else "linear"


def model_class(model: str) -> "type[Model]":
    """The model's class, which states its traits."""
    return registry.model_class(model)


def estimator_function(
    model: str, estimator: str, place_effect: bool = False
) -> "Callable[[Any, Any], Estimate]":
    module = "place.likelihood" if place_effect else model_class(model).modules.get(estimator, estimator)
    return partial(estimate_by, import_module(f"spatialcore.estimators.{module}").estimate)
