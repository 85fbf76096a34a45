"""What a model states about itself. The rest of the product asks these, never a model's name or class."""

from collections.abc import Mapping
from typing import ClassVar, Literal

Estimators = Mapping[str, tuple[str, ...]]
Assumption = Literal["parallel slopes", "independent alternatives"]

BY_LIKELIHOOD: dict[str, tuple[str, ...]] = dict.fromkeys(("lag", "error", "sarar", "none"), ("ml",))
# Estimators that need only each unit's own chances. Without space the pseudo likelihood is the likelihood.
MARGINAL = ("pml", "linearized", "gmm")
ML_BY_PML = {"ml": "pml"}


class Traits:
    # How it is offered.
    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    title: ClassVar[str]
    when: ClassVar[str]
    options: ClassVar[
        tuple[str, ...]
    ] = ()  # the fields of Specification that it takes and some models do not

    # Its outcome. `kind` is what `expected` holds: chances of classes, an amount's mean, or shares of a cell.
    kind: ClassVar[Literal["classes", "amount", "shares"]]
    has_classes: ClassVar[bool] = False
    binary: ClassVar[bool] = False  # exactly two classes
    ordered: ClassVar[bool] = False  # a ranking of classes; a binary model is not called ordered
    multinomial: ClassVar[bool] = False  # unranked classes, each with a utility of its own
    is_count: ClassVar[bool] = False
    overdispersed: ClassVar[bool] = False  # a count that may vary more than a Poisson one; `extra` is alpha
    zeros: ClassVar[Literal["inflated", "hurdle"] | None] = None  # a count's second part
    has_floor: ClassVar[bool] = False  # amounts pile up at a lowest value
    observes_latent: ClassVar[bool] = False  # the outcome is the latent value itself

    # Its latent values.
    link: ClassVar[str | None] = None  # "probit", "logit", "log" or "identity"; None for any other
    normal_errors: ClassVar[bool] = True  # jointly normal, so outcomes tell of their neighbours' errors
    uses_scale: ClassVar[bool] = True  # whether `expected` depends on each unit's sigma_i
    has_cuts: ClassVar[bool] = False  # one latent value cut into classes; `extra` holds the free cut points
    has_sigma: ClassVar[bool] = False  # `extra` is the errors' standard deviation
    takes_place_effect: ClassVar[bool] = False

    # How it is fitted.
    estimators: ClassVar[Estimators]  # by structure, the recommended one first
    modules: ClassVar[Mapping[str, str]] = {}  # under `estimators`, where one is not in its own-named file
    family: ClassVar[str | None] = None  # which of the marginal estimators' likelihoods is its own
    work: ClassVar[Mapping[str, tuple[int, int]]] = {}  # factorisations and passes, by estimator, if unusual
    logit_twin: ClassVar[str | None] = None  # a quicker model of the same outcome

    # What `diagnose` tests, and the model to offer if the test rejects.
    assumes: ClassVar[Assumption | None] = None
    relaxed: ClassVar[str | None] = None
    nests: ClassVar[str | None] = None  # the model that it is at inner values of its further parameters

    @classmethod
    def block(cls, utilities: int) -> int:
        """How many of a unit's latent values its likelihood integrates jointly."""
        return utilities if cls.kind == "shares" else 1
