"""Numbers as a headline would give them: few digits, no exponents, and dust called what it is."""

import math
from dataclasses import dataclass

MINUS = "\N{MINUS SIGN}"


@dataclass(frozen=True)
class Noun:
    """What something is counted in. As text it is the plural."""

    one: str
    many: str

    def __str__(self) -> str:
        return self.many

    def count(self, count: float, sign: bool = False) -> str:
        """'1 parcel', '12,867 parcels', '+3.4 homes'. An int is exact; a float is an estimate, and rounded."""
        digits = (
            number(count, sign=sign, least=0.1)
            if isinstance(count, float)
            else f"{count:{'+' if sign and count else ''},}".replace("-", MINUS)
        )
        return f"{digits} {self.one if digits.lstrip('+' + MINUS) == '1' else self.many}"


HOMES = Noun("home", "homes")


def number(value: float, digits: int = 2, *, sign: bool = False, least: float = 0.01) -> str:
    """`digits` significant digits, or three of a whole number. What rounds to less than `least` is 'about 0'."""
    if not math.isfinite(value):
        return "unknown"
    if value == 0:
        return "0"
    size = abs(value)
    if size < least / 2:
        return "about 0"
    decimals = digits - 1 - math.floor(math.log10(size))
    if decimals <= 0:
        decimals = min(decimals + 1, 0)
    decimals = min(decimals, math.ceil(-math.log10(least) - 1e-9))
    text = f"{max(round(size, decimals), least):,.{max(decimals, 0)}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return (MINUS if value < 0 else "+" * sign) + text


def span(low: float, high: float, *, sign: bool = False, least: float = 0.1) -> str:
    """'12 to 40', for an interval."""
    ends = (number(end, sign=sign, least=least).removeprefix("about ") for end in (low, high))
    return " to ".join(ends)


def percent(share: float) -> str:
    """A chance or a share: '4.2%'. Only exactly none or all reads as 0% or 100%."""
    if not math.isfinite(share):
        return "unknown"
    if 0 < share < 0.0005:
        return "under 0.1%"
    if 0.995 <= share < 1:
        return "over 99%"
    return number(100 * share, least=0.1) + "%"


def points(change: float) -> str:
    """A change in a chance: -0.0091 reads as '−0.91 percentage points'."""
    digits = number(100 * change, sign=True)
    return f"{digits} percentage point{'' if digits.lstrip('+' + MINUS) == '1' else 's'}"
