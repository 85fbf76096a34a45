"""Everything the user chose about a fit, frozen and ready to save."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from spatialcore.common.errors import InputError
from spatialcore.common.records import plain_values

Label = bool | int | float | str


class Specification(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    formula: str
    model: str
    structure: str = "lag"
    estimator: str = "ml"

    base: Label | None = None  # the class that the others are measured against
    order: tuple[Label, ...] | None = None  # an ordered outcome's classes, lowest first
    reference: dict[str, Label] = {}  # a categorical variable's reference level
    durbin: bool | tuple[str, ...] = False  # variables whose neighbours' values enter too
    # A rule, or links from weights.kept.weights_text.
    durbin_weights: str | None = Field(
        None, description="the Durbin terms' own neighbours (default: the lag's)"
    )
    place_effect: bool = False  # a smooth field for what nearby units share and nobody measured
    lower: float | None = None  # tobit limits; with neither, the smallest value is the floor
    upper: float | None = None
    exposure: str | None = None  # counts: a column that the count is proportional to
    available: str | None = None  # the stem of columns such as available.Walk

    instruments: int = Field(2, ge=1, le=6)  # highest power of W among the instruments
    steps: Literal[1, 2] = 2  # GMM
    covariance: Literal["spatial", "conventional"] | None = None  # None: the estimator's default
    draws: int = Field(1000, ge=50, le=200_000)  # MCMC draws kept from each chain
    burn: int = Field(300, ge=0, le=200_000)
    chains: int = Field(2, ge=2, le=16)
    seed: int = Field(0, ge=0, description="for any random draws, those of the diagnostics too")

    total: str | None = None  # land shares: the column with each cell's area
    profile: Literal["gamma", "alpha"] = "gamma"
    random: tuple[str, ...] = ()  # terms with random coefficients
    errors: Literal["full", "independent"] = "full"  # their covariance between uses
    free_scale: bool = False
    match_totals: bool = Field(
        False, description="shares: shift the intercepts until the totals are those observed"
    )
    area_unit: str | None = None
    band: float | None = Field(None, gt=0)  # metres within which cells are paired

    @property
    def has_lag(self) -> bool:
        return self.structure in ("lag", "sarar")

    @property
    def has_error(self) -> bool:
        return self.structure in ("error", "sarar")

    @classmethod
    def checked(cls, **choices: Any) -> "Specification":
        try:
            return cls(**{name: plain_values(value) for name, value in choices.items()})
        except ValidationError as error:
            fault = error.errors()[0]
            option = fault["loc"][0]
            if fault["type"] == "extra_forbidden":
                raise InputError(
                    f"There is no option '{option}'. Options: {', '.join(cls.model_fields)}."
                ) from None
            raise InputError(f"The option '{option}' is not valid. {fault['msg']}.") from None
