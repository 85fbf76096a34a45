"""From values to colours and a legend. The palettes stay distinct under colour blindness."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.layers.codes import is_quantity
from spatialcore.layers.codes import label as written
from spatialcore.pictures.colour_vision import least_difference
from spatialcore.pictures.land_uses import customary_colours

Scale = Literal["sequential", "diverging", "classes", "probability"]

MISSING = 255  # the code of a unit with no value
MISSING_COLOUR = "#c4c4c4"
PLAIN_COLOUR = "#cfe0d8"
FADE = 0.8  # how far a faded unit is blended into white
_DUST = 1e-12  # a change this small is rounding error
SHADES = 65  # odd, so that a diverging scale has a shade for zero

# Brewer's YlGnBu and RdBu; the classes begin with Okabe and Ito's colours, then Tol's.
SEQUENTIAL = ("#fbf8c4", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#1b2a78")
DIVERGING = ("#134b8a", "#4393c3", "#a7cfe4", "#f1efea", "#f7b799", "#d6604d", "#8e0f26")
# On a dark page the brightest shade is the one that stands out.
DARK_SEQUENTIAL = ("#2b3a67", *SEQUENTIAL[-2::-1])
DARK_DIVERGING = ("#b4dcff", "#5aa9dd", "#3a6d94", "#3d4346", "#9a5340", "#e58060", "#ffc9ad")
DARK_MISSING_COLOUR = "#6b6b6b"
CLASS_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0d84a", "#332288"),
    *("#882255", "#999933", "#44aa99", "#663333", "#bbccee", "#225522", "#ffaabb", "#aa4499"),
    *("#ccddaa", "#222255", "#ee8866", "#555555"),
)
# Quiet colours come first, so that a class such as "other" does not pass for a use.
_BESIDE_CUSTOMARY = ("#7d8a96", "#8c6d4f", *CLASS_COLOURS)
CLEARLY_APART = 15.0  # in CIELAB


@dataclass(frozen=True)
class Legend:
    """Either `classes`, or a `ramp` of evenly spaced colours with `ticks` along it. Labels are plain text."""

    title: str = ""
    unit: str = ""
    classes: tuple[tuple[str, str], ...] = ()  # label, colour
    ramp: tuple[str, ...] = ()
    ticks: tuple[tuple[float, str], ...] = ()  # position from 0 to 1, label
    note: str = ""
    missing: str | None = None  # the colour of units with no value, if there are any


@dataclass(frozen=True)
class Colouring:
    codes: Array  # for each unit, a position in the palette or MISSING
    palette: tuple[str, ...]
    legend: Legend


def rgb(colours: Iterable[str]) -> Array:
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours], dtype=float)


def _blend(stops: tuple[str, ...], count: int) -> tuple[str, ...]:
    where = np.linspace(0, len(stops) - 1, count)
    channels = [np.interp(where, np.arange(len(stops)), channel) for channel in rgb(stops).T]
    return tuple("#" + bytes(shade.tolist()).hex() for shade in np.rint(channels).astype(int).T)


def class_colours(labels: Iterable[Hashable], ordered: bool = False) -> dict[Hashable, str]:
    """A colour for each class. Unless they are `ordered`, it does not depend on the order given."""
    labels = list(labels)
    if ordered:
        return dict(zip(labels, _blend(SEQUENTIAL, len(labels)), strict=True))
    if all(
        isinstance(label, bool | np.bool_ | int | float | np.number) and label in (0, 1) for label in labels
    ):
        return {label: "#225ea8" if label else "#f0e6b8" for label in labels}
    by_name = sorted(labels, key=str)
    chosen = customary_colours(by_name)
    rest = [label for label in by_name if label not in chosen]
    spare = _unlike(list(chosen.values()), len(rest)) if chosen else CLASS_COLOURS
    chosen |= {label: spare[position % len(spare)] for position, label in enumerate(rest)}
    return {label: chosen[label] for label in labels}


def _unlike(used: list[str], count: int) -> tuple[str, ...]:
    """Further colours, each the first that stands clear of those before it, or else the least like them."""
    spare, taken = list(_BESIDE_CUSTOMARY), [MISSING_COLOUR, *used]
    for _ in range(min(count, len(spare))):
        clearance = least_difference(rgb(spare), rgb(taken)).min(axis=1)
        taken.append(spare.pop(int(np.minimum(clearance, CLEARLY_APART).argmax())))
    return tuple(taken[1 + len(used) :])


def number(value: float, digits: int = 3) -> str:
    """A short form of a number, for a legend or a sentence."""
    size = abs(value)
    if size == 0 or not math.isfinite(value):
        return f"{size if size == 0 else value:g}"
    if not 1e-7 <= size < 1e13:
        return f"{value:.{digits - 1}e}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(size)))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _round_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return power * next(
        step for step in (1, 1.2, 1.6, 2, 3, 4, 6, 8, 10) if step * power >= value * (1 - 1e-12)
    )


def _classes(values: pd.Series, given: Mapping[str, str]) -> Colouring:
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, labels = values.cat.codes.to_numpy(), list(values.cat.categories)
        ordered = bool(values.cat.ordered)
    else:
        codes, found = pd.factorize(values, sort=True)
        labels, ordered = list(found), False
    counts = np.bincount(codes[codes >= 0], minlength=len(labels))
    room = len(CLASS_COLOURS)
    shown = np.arange(len(labels))
    if len(labels) > room:
        shown = np.sort(np.argsort(-counts, kind="stable")[: room - 1])
    colours = class_colours([labels[position] for position in shown], ordered)
    entries = [(str(label), given.get(written(label), colour)) for label, colour in colours.items()]
    if len(shown) < len(labels):
        entries.append((f"{len(labels) - len(shown):,} others", "#7d7d7d"))
    recode = np.full(len(labels) + 1, len(shown), dtype=np.uint8)
    recode[shown] = np.arange(len(shown))
    recode[-1] = MISSING
    return Colouring(recode[codes], tuple(colour for _, colour in entries), Legend(classes=tuple(entries)))


@dataclass(frozen=True)
class _Stretch:
    """How values spread along a ramp: evenly in `forward(value)` from `low` to `high`."""

    low: float
    high: float
    forward: Callable[[Array], Array] = np.asarray
    back: Callable[[Array], Array] = np.asarray
    note: str = ""


def _diverging(known: Array, value_range: tuple[float, float] | None) -> _Stretch:
    sizes = np.abs(known)
    if value_range is not None:
        limit = max(abs(value_range[0]), abs(value_range[1]))
    else:
        # A change is often confined to a few units, which a percentile of all of them would miss.
        limit = float(np.quantile(sizes[sizes >= 0.01 * sizes.max()], 0.99))
        limit = limit and _round_up(limit)
    if limit < _DUST:
        return _Stretch(-1.0, 1.0, note="Zero everywhere" if sizes.max() < _DUST else "")
    # A stated range means that maps are being compared, so the data may not choose the stretch.
    if value_range is None and np.median(sizes) > 0.1 * limit:
        return _Stretch(-limit, limit)
    root, square = (lambda x: np.sign(x) * np.sqrt(np.abs(x))), (lambda x: x * np.abs(x))
    return _Stretch(-limit, limit, root, square, "Colours stretched to show small values")


def _sequential(known: Array) -> _Stretch:
    low, middle, high = np.quantile(known, [0.01, 0.5, 0.99]) if len(known) > 200 else (0.0, 0.0, 0.0)
    if low == high:
        low, middle, high = known.min(), np.median(known), known.max()
    if low == high:
        return _Stretch(low - (abs(low) or 1), high + (abs(high) or 1), note="The same everywhere")
    if middle - low < 0.1 * (high - low) and low > 0 and high > 20 * low:
        return _Stretch(low, high, np.log, np.exp, "Logarithmic scale")
    return _Stretch(low, high)


def _ramp(values: Array, scale: Scale, value_range: tuple[float, float] | None) -> Colouring:
    present = np.isfinite(values)
    known = values[present]
    codes = np.full(len(values), MISSING, dtype=np.uint8)
    if not len(known):
        return Colouring(codes, (), Legend())
    if scale == "diverging":
        stretch = _diverging(known, value_range)
    elif value_range is not None and value_range[0] < value_range[1]:
        stretch = _Stretch(*value_range)
    elif scale == "probability":
        stretch = _Stretch(0.0, min(1.0, _round_up(max(known.max(), 1e-4))))
    else:
        stretch = _sequential(known)
    start, end = stretch.forward(np.array([stretch.low, stretch.high]))
    along = (stretch.forward(np.clip(known, stretch.low, stretch.high)) - start) / (end - start)
    codes[present] = np.rint(along * (SHADES - 1))

    places = np.linspace(0, 1, 5)
    marks = stretch.back(start + places * (end - start))
    marks[np.abs(marks) < 1e-12 * np.abs(marks).max()] = 0
    for digits in range(3, 12):
        labels = [
            f"{number(100 * x, digits)}%" if scale == "probability" else number(x, digits) for x in marks
        ]
        if len(set(labels)) == len(labels):
            break
    if scale == "diverging":
        labels = [f"+{label}" if mark > 0 else label for label, mark in zip(labels, marks, strict=True)]
    slack = 1e-9 * (stretch.high - stretch.low)
    labels[0] = "≤ " * bool(known.min() < stretch.low - slack) + labels[0]
    labels[-1] = "≥ " * bool(known.max() > stretch.high + slack) + labels[-1]
    stops = DIVERGING if scale == "diverging" else SEQUENTIAL
    ticks = tuple(zip(places.tolist(), labels, strict=True))
    return Colouring(codes, _blend(stops, SHADES), Legend(ramp=stops, ticks=ticks, note=stretch.note))


def colour_units(
    index: pd.Index,
    values: pd.Series | None,
    scale: Scale = "sequential",
    value_range: tuple[float, float] | None = None,
    title: str = "",
    unit: str = "",
    given: Mapping[str, str] | None = None,
) -> Colouring:
    """Colour the units of `index` by `values`, matched by label. What is not a number is a class.

    `given` holds the colours of classes that come with their own, as a raster's do.
    """
    if values is None:
        return Colouring(np.zeros(len(index), dtype=np.uint8), (PLAIN_COLOUR,), Legend(title))
    if scale == "classes" or not is_quantity(values):
        colouring = _classes(values, given or {})
    else:
        colouring = _ramp(values.to_numpy(dtype=float, na_value=np.nan), scale, value_range)
    codes = colouring.codes
    if not values.index.equals(index):
        codes = np.append(codes, np.uint8(MISSING))[values.index.get_indexer(index)]
    missing = MISSING_COLOUR if (codes == MISSING).any() else None
    return Colouring(
        codes, colouring.palette, replace(colouring.legend, title=title, unit=unit, missing=missing)
    )


def on_dark(colouring: Colouring) -> Colouring:
    """The same colouring for a dark page. Classes keep their colours, which were chosen to stay apart."""
    legend = replace(colouring.legend, missing=colouring.legend.missing and DARK_MISSING_COLOUR)
    if legend.ramp:
        stops = DARK_DIVERGING if legend.ramp == DIVERGING else DARK_SEQUENTIAL
        return Colouring(colouring.codes, _blend(stops, SHADES), replace(legend, ramp=stops))
    if not legend.classes:
        return Colouring(colouring.codes, ("#46595a",) * len(colouring.palette), legend)
    return replace(colouring, legend=legend)


def marked(index: pd.Index, flags: pd.Series | None) -> Array:
    """Which units of `index` are true in `flags`; those it leaves out are not."""
    if flags is None:
        return np.zeros(len(index), dtype=bool)
    chosen = flags.fillna(False).to_numpy(dtype=bool)
    return chosen if flags.index.equals(index) else index.isin(flags.index[chosen])
