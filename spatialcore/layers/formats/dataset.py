"""One layer or table found in the files, not yet read."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from spatialcore.common.limits import check_limit


@dataclass(frozen=True)
class Dataset:
    name: str
    origin: str  # the file's full label, to tell apart datasets of one name
    read: Callable[[], pd.DataFrame]
    has_shapes: bool


def check_size(rows: int, columns: int = 0) -> None:
    check_limit("units", rows, "rows", "Export only the area that you need.")
    check_limit("columns", columns, "columns", "Export only the columns that you need.")
