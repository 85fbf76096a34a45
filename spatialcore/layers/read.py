"""From files to a layer: unpack, choose, read, place, repair, tidy."""

import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from spatialcore.common.errors import InputError
from spatialcore.layers.codes import labels
from spatialcore.layers.columns import tidy_names, tidy_values
from spatialcore.layers.coordinates import place_rows
from spatialcore.layers.crs import checked_crs, parse_crs, with_crs
from spatialcore.layers.formats import find_datasets
from spatialcore.layers.formats.dataset import Dataset
from spatialcore.layers.numbers import Decimal, decimal_marks
from spatialcore.layers.provenance import add_notes, listed
from spatialcore.layers.question import Question
from spatialcore.layers.shapes import repair_shapes
from spatialcore.layers.unpack import Source, unpack


def _choose(datasets: list[Dataset], wanted: str | None, need_shapes: bool) -> tuple[Dataset, list[str]]:
    """The dataset to read, and the names of any that were passed over unasked."""
    times = Counter(dataset.name for dataset in datasets)
    named = {one.name if times[one.name] == 1 else f"{one.name} ({one.origin})": one for one in datasets}
    if wanted is not None:
        alike = (
            [wanted] if wanted in named else [name for name in named if name.lower() == str(wanted).lower()]
        )
        if len(alike) != 1:
            raise Question(
                f"There is no layer '{wanted}'. Choose from {listed(named, 20)}.", "layer", list(named)
            )
        return named[alike[0]], []
    likely = [name for name, dataset in named.items() if dataset.has_shapes and need_shapes] or list(named)
    if len(likely) > 1:
        raise Question(f"There are {len(likely)} layers: {listed(likely, 20)}. Choose one.", "layer", likely)
    return named[likely[0]], [name for name in named if name != likely[0]]


def _read(
    source: Source,
    main: bool,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
) -> pd.DataFrame:
    crs = None if crs is None else parse_crs(crs)
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not '{decimal}'.")
    with tempfile.TemporaryDirectory(prefix="spatialcore-") as folder:
        dataset, others = _choose(find_datasets(unpack(source, Path(folder)), encoding), layer, main)
        frame = tidy_names(dataset.read())
    if len(frame) == 0:
        raise InputError(f"'{dataset.name}' has no rows. Export it again, with nothing filtered out.")
    add_notes(frame, [f"Read '{dataset.name}', and not the tables {listed(others)}."] if others else [])
    marks = set() if dataset.has_shapes else decimal_marks(frame)
    if not isinstance(frame, GeoDataFrame):
        try:
            mark = decimal or (next(iter(marks)) if len(marks) == 1 else None)
            frame = place_rows(frame, x, y, crs is None, mark)
        except InputError:
            if main or x or y or crs:
                raise
    if isinstance(frame, GeoDataFrame):
        if crs is not None:
            frame = frame.set_crs(crs, allow_override=True)
        frame = repair_shapes(frame, main)
        frame = checked_crs(frame) if crs is None else with_crs(frame, crs)
    return tidy_values(frame, decimal, dataset.has_shapes, marks)


def read_layer(
    source: Source,
    *,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
) -> GeoDataFrame:
    """Read a path, several paths or {file name: bytes} as a repaired layer. `notes` says what was done.

    `x` and `y` name a table's coordinate columns (`x` alone, a column of WKT). `crs` states the system
    that the coordinates are already in. `layer` picks one of several. `encoding` and `decimal` say how
    text and numbers are written. A file that is ambiguous without one of these raises `Question`.
    The index holds each row's position in the file, from 0.
    """
    return _read(source, True, x, y, crs, layer, encoding, decimal)


def read_table(
    source: Source,
    *,
    as_text: bool | Iterable[str] = (),
    layer: str | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
) -> pd.DataFrame:
    """Read a plain table, looking for no coordinates.

    The columns in `as_text` (matched without regard to case; True for all) stay as they were written.
    """
    with tempfile.TemporaryDirectory(prefix="spatialcore-") as folder:
        dataset, _ = _choose(find_datasets(unpack(source, Path(folder)), encoding), layer, False)
        frame = tidy_names(dataset.read())
    wanted = [] if isinstance(as_text, bool) else [name.lower() for name in as_text]
    kept = {name: labels(frame[name]) for name in frame if as_text is True or name.lower() in wanted}
    if as_text is True:
        return frame.assign(**kept)
    rest = frame.drop(columns=list(kept))
    return tidy_values(rest, decimal, dataset.has_shapes, decimal_marks(rest)).assign(**kept)[list(frame)]


def read_source(source: Source, **options: Any) -> pd.DataFrame:
    """Read a further layer or a table for steps to draw on, with the options of `read_layer`.

    It may mix points, lines and polygons, or have no shapes at all.
    """
    return _read(source, False, **options)
