"""Bases for smooth curves, whose knots come from the data of the fit and then stay where they are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError

KINDS = ("bs", "cr", "ns", "poly")
_MOST_COLUMNS = 30
_OPTIONS = {
    "bs": ("df", "knots", "degree"),
    "cr": ("df", "knots", "constraints"),
    "ns": ("df", "knots"),
    "poly": ("degree",),
}


@dataclass(frozen=True, eq=False)
class BasisFunction:
    """One column of a spline. Beyond the fit's data it goes on in a straight line."""

    curve: Callable[..., Array]  # of x and the order of the derivative
    low: float
    high: float

    def __call__(self, x: Array) -> Array:
        inside = np.clip(x, self.low, self.high)
        return self.curve(inside) + (x - inside) * self.curve(inside, 1)

    def slope(self, x: Array) -> Array:
        return self.curve(np.clip(x, self.low, self.high), 1)


@dataclass(frozen=True)
class Spline:
    """bs, cr and ns span the same curves as patsy's and R's, less the constant, which the intercept supplies."""

    kind: str
    df: int | None
    knots: tuple[float, ...] | None
    degree: int

    @classmethod
    def checked(cls, text: str, kind: str, arguments: list[Any], options: dict[str, Any]) -> "Spline":
        names = _OPTIONS[kind]
        given = dict(zip(names, arguments, strict=False))
        if len(arguments) > len(names) or set(options) - set(names) or set(options) & set(given):
            raise InputError(f"In '{text}', {kind} takes a variable and then only {', '.join(names)}.")
        given |= options
        df, knots, degree = (
            given.get("df"),
            given.get("knots"),
            given.get("degree", 2 if kind == "poly" else 3),
        )
        if given.get("constraints", "center") != "center":
            raise InputError(f"In '{text}', the only constraint is 'center'. Leave it out.")
        if type(degree) is not int or not 1 <= degree <= 5:
            raise InputError(f"In '{text}', the degree must be a whole number from 1 to 5.")
        if knots is not None:
            knots = knots if isinstance(knots, list | tuple) else [knots]
            if (
                df is not None
                or len(knots) > _MOST_COLUMNS
                or any(type(knot) not in (int, float) for knot in knots)
            ):
                raise InputError(
                    f"In '{text}', give either df or a short list of knots, as in knots=[400, 800]."
                )
            return cls(kind, None, tuple(sorted({float(knot) for knot in knots})), degree)
        # Unless it is centred, patsy's cr counts the constant among its df.
        constant = kind == "cr" and "constraints" not in given
        least = degree if kind in ("bs", "poly") else 1 + constant
        df = (least if kind in ("bs", "poly") else 4) if df is None else df
        if type(df) is not int or not least <= df <= _MOST_COLUMNS:
            raise InputError(f"In '{text}', df must be a whole number from {least} to {_MOST_COLUMNS}.")
        return cls(kind, df - constant, None, degree)

    def functions(self, text: str, values: Array) -> list[BasisFunction]:
        from scipy.interpolate import BSpline, CubicSpline

        distinct = np.unique(values)
        natural = self.kind in ("cr", "ns")
        ends = 1 if natural else self.degree  # the columns that there are without any inner knot
        count = self.df or ends + len(self.knots or ())
        if len(distinct) <= count:
            raise InputError(
                f"'{text}' needs more than {count} different values, and the variable has {len(distinct)}. "
                "Use a smaller df, or treat it as a category with C(...)."
            )
        low, high = float(distinct[0]), float(distinct[-1])
        inner = self._inner_knots(text, values, distinct, count - ends)
        curves: list[Any]
        if natural:
            knots = np.r_[low, inner, high]
            curves = [CubicSpline(knots, unit, bc_type="natural") for unit in np.eye(count + 1)]
        else:
            knots = np.r_[[low] * (ends + 1), inner, [high] * (ends + 1)]
            curves = [BSpline(knots, unit, self.degree) for unit in np.eye(count + 1)]
        return [BasisFunction(curve, low, high) for curve in curves[1:]]

    def _inner_knots(self, text: str, values: Array, distinct: Array, count: int) -> Array:
        low, high = distinct[0], distinct[-1]
        if self.knots is not None:
            if not all(low < knot < high for knot in self.knots):
                raise InputError(
                    f"The knots of '{text}' must lie inside the variable's range, {low:,.6g} to {high:,.6g}."
                )
            return np.array(self.knots)
        shares = np.linspace(0, 1, count + 2)
        knots = np.quantile(distinct if self.kind == "cr" else values, shares)
        if not (np.diff(knots) > 0).all():  # a heap of zeros would put several knots on one value
            knots = np.quantile(distinct, shares)
        return knots[1:-1]
