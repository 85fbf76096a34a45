"""A table stored as what it adds to another, so that no unchanged column or shape is in the file twice."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from spatialcore.project.manifest import Borrowing

# Among the stored columns: each row's position in the other table. No layer's column can hold a backtick.
ROW = "`row`"


def split(frame: pd.DataFrame, base: pd.DataFrame, base_name: str) -> tuple[pd.DataFrame, Borrowing | None]:
    """The part of `frame` that must be stored, and how the rest comes from `base`."""
    if not (_plainly_named(frame) and _plainly_named(base) and base.index.is_unique):
        return frame, None
    if frame.index.equals(base.index):
        rows = np.arange(len(base))
    elif (
        frame.index.nlevels != base.index.nlevels or ((rows := base.index.get_indexer(frame.index)) < 0).any()
    ):
        return frame, None
    same = [
        name
        for name in frame.columns
        if name in base.columns and _identical(frame[name], base[name].iloc[rows])
    ]
    if not same:
        return frame, None
    geometry = getattr(frame, "active_geometry_name", None)
    own = pd.DataFrame(frame).drop(columns=same).assign(**{ROW: rows})
    if shapes := [name for name, dtype in own.dtypes.items() if dtype == "geometry"]:
        own = GeoDataFrame(own, geometry=shapes[0])
    own.attrs = frame.attrs
    return own, Borrowing(table=base_name, columns=list(frame.columns), geometry=geometry)


def join(own: pd.DataFrame, base: pd.DataFrame, borrowing: Borrowing) -> pd.DataFrame:
    borrowed = pd.DataFrame(base[[name for name in borrowing.columns if name not in own.columns]])
    rows = own[ROW].to_numpy()
    if not np.array_equal(rows, np.arange(len(base))):  # otherwise the two share memory as well
        borrowed = borrowed.iloc[rows]
    parts = [part.reset_index(drop=True) for part in (borrowed, pd.DataFrame(own))]
    frame = pd.concat(parts, axis=1)[borrowing.columns].set_axis(own.index)
    if borrowing.geometry is not None:
        frame = GeoDataFrame(frame, geometry=borrowing.geometry)
    frame.attrs = own.attrs
    return frame


def _plainly_named(frame: pd.DataFrame) -> bool:
    return frame.columns.is_unique and all(isinstance(name, str) and name != ROW for name in frame.columns)


def _identical(first: pd.Series, second: pd.Series) -> bool:
    if first.dtype != second.dtype:
        return False
    if first.dtype == "geometry":
        left, right = first.to_numpy(), second.to_numpy()
        alike = shapely.equals_identical(left, right) | (shapely.is_missing(left) & shapely.is_missing(right))
        return first.array.crs == second.array.crs and bool(alike.all())
    if isinstance(first.dtype, pd.CategoricalDtype) and not first.cat.categories.equals(
        second.cat.categories
    ):
        return False  # pandas takes unordered categories for the same in any order; a fit does not
    return first.set_axis(second.index).equals(second)
