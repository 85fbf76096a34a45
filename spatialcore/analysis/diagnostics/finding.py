"""One test's result."""

from dataclasses import dataclass

LEVEL = 0.05


@dataclass(frozen=True)
class Verdict:
    name: str
    statistic: float
    p_value: float | None  # None where a rule of thumb decides
    sentence: str
    offer: str | None = None  # the name of a model without the assumption that the test rejects
