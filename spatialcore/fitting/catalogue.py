"""The one table of models, structures and estimators, read by the dashboard, the command and the docs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

import pandas as pd

from spatialcore.common.errors import InputError
from spatialcore.common.limits import limit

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

_ORDINARY: dict[str, tuple[str, ...]] = {"none": ("ml",)}
_LIKELIHOOD_ONLY = dict.fromkeys(STRUCTURES, ("ml",))
_MOMENTS = ("pml", "linearized", "gmm")
# Without space the pseudo likelihood is the likelihood.
_ML_BY_PML = {"ml": "pml"}

MODELS = {
    "probit": ModelEntry(
        "Yes or no (probit)",
        "Two outcomes, such as developed or not.",
        "ordered.Probit",
        _LIKELIHOOD_ONLY
        | {
            "lag": ("ml", *_MOMENTS, "pairwise", "mcmc"),
            "error": ("ml", "pairwise", "mcmc"),
            "none": ("ml", "mcmc"),
        },
    ),
    "logit": ModelEntry(
        "Yes or no (logit)",
        "Two outcomes, with coefficients as log odds.",
        "ordered.Logit",
        {"lag": (*_MOMENTS, "smirnov")} | _ORDINARY,
        _ML_BY_PML,
    ),
    "ordered-probit": ModelEntry(
        "Ranked classes (ordered probit)",
        "Classes with an order, such as low, medium and high intensity.",
        "ordered.OrderedProbit",
        _LIKELIHOOD_ONLY
        | {"lag": ("ml", "pairwise", "mcmc"), "error": ("ml", "pairwise", "mcmc"), "none": ("ml", "mcmc")},
    ),
    "ordered-logit": ModelEntry(
        "Ranked classes (ordered logit)",
        "Classes with an order, with coefficients as log odds.",
        "ordered.OrderedLogit",
        {"lag": _MOMENTS} | _ORDINARY,
        _ML_BY_PML,
    ),
    "multinomial-logit": ModelEntry(
        "Several classes (multinomial logit)",
        "Three or more unranked classes, such as land uses. Variables may differ by alternative.",
        "multinomial.MultinomialLogit",
        {"lag": (*_MOMENTS, "smirnov")} | _ORDINARY,
        _ML_BY_PML,
    ),
    "multinomial-probit": ModelEntry(
        "Several classes (multinomial probit)",
        "Unranked classes. Slower than logit, but learns neighbour influence from how the classes cluster.",
        "multinomial.MultinomialProbit",
        _LIKELIHOOD_ONLY,
    ),
    "tobit": ModelEntry(
        "An amount with a floor or ceiling (tobit)",
        "An amount that piles up at a limit, such as floor area with many zeros.",
        "amounts.Tobit",
        _LIKELIHOOD_ONLY | dict.fromkeys(("lag", "error", "none"), ("ml", "mcmc")),
    ),
    "linear": ModelEntry(
        "An amount (linear)", "An amount such as a price.", "amounts.Linear", _LIKELIHOOD_ONLY
    ),
    "poisson": ModelEntry(
        "A count (Poisson)",
        "A count, such as permits, with an optional exposure.",
        "amounts.Poisson",
        {"lag": ("pml",)} | _ORDINARY,
        _ML_BY_PML,
    ),
    "shares": ModelEntry(
        "Land shares (multiple discrete-continuous probit)",
        "Cells that hold several uses at once: which appear, and how much land each takes.",
        "shares.model.Shares",
        dict.fromkeys(("lag", "none"), ("ml", "pairwise")),
        {"ml": "shares.ml", "pairwise": "shares.pairwise"},
    ),
}

# Which of the three a logit is follows from its variables.
_OTHER_NAMES = {"conditional-logit": "multinomial-logit", "mixed-logit": "multinomial-logit"}
_LARGEST_USUAL_COUNT = 200


def estimators_for(model: str, structure: str) -> tuple[str, ...]:
    """The estimators that fit, the recommended one first; empty if the pair is not supported."""
    return MODELS[model].estimators.get(structure, ())


def resolve(model: str, structure: str, estimator: str | None) -> tuple[str, str]:
    """The model's own name and the estimator to use, or an error that lists what is possible."""
    model = _OTHER_NAMES.get(model, model)
    for kind, name, known in (
        ("model", model, MODELS),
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
    module, name = MODELS[model].home.rsplit(".", 1)
    return getattr(import_module(f"spatialcore.models.{module}"), name)


def estimator_function(model: str, estimator: str) -> "Callable[[Any, Any], Estimate]":
    module = MODELS[model].modules.get(estimator, estimator)
    return import_module(f"spatialcore.estimators.{module}").estimate
