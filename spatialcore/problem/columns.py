"""Check that a layer has the columns that a fit needs."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from spatialcore.common.errors import InputError
from spatialcore.formula.parse import unknown_column


def require_columns(layer: Any, names: Iterable[str]) -> None:
    if not isinstance(layer, pd.DataFrame):
        raise InputError("The layer must be a table or GeoDataFrame; read a file with read_layer first.")
    for name in names:
        if name not in layer.columns:
            raise unknown_column(name, layer.columns)
        if isinstance(layer[name], pd.DataFrame):
            raise InputError(f"The layer has several columns named '{name}'. Rename all but one.")
