"""Arcs, which databases and CAD-drawn parcels have and shapely lacks, as short straight lines."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio import raw

from spatialcore.common.arrays import Array
from spatialcore.common.disk import scratch_folder

_STEP = "OGR_ARC_STEPSIZE"


@contextmanager
def fine_arcs() -> Iterator[None]:
    """One degree a line, in place of GDAL's four: a circle's area is then right to 0.005%."""
    before = pyogrio.get_gdal_config_option(_STEP)
    pyogrio.set_gdal_config_options({_STEP: 1})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({_STEP: before})


def _straightened(written: Array) -> Array:
    texts = [one.hex() if isinstance(one, bytes) else " ".join(one.split()) for one in written]
    lines = [
        f'{row},"{text if re.fullmatch(r"[A-Za-z0-9 (),.+-]+", text) else ""}"'
        for row, text in enumerate(texts)
    ]
    with scratch_folder() as folder, warnings.catch_warnings(), fine_arcs():
        warnings.simplefilter("ignore")
        (folder / "curves.csv").write_text("\n".join(["row,shape", *lines, ""]))
        wkb = raw.read(f"CSV:{folder / 'curves.csv'}", columns=[], GEOM_POSSIBLE_NAMES="shape")[2]
    return shapely.from_wkb(wkb, on_invalid="fix")


def with_curves(written: Array, parse: Any) -> tuple[Array, Array]:
    """The shapes in WKT or WKB, and which of them had curves."""
    shapes, curved = np.full(len(written), None), np.zeros(len(written), bool)
    for row, one in enumerate(written):
        try:
            shapes[row] = parse(one, on_invalid="ignore")
        except NotImplementedError:
            curved[row] = True
    shapes[curved] = _straightened(written[curved])
    return shapes, curved
