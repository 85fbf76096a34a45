"""Whether two columns agree, row by row."""

import pandas as pd

from spatialcore.common.arrays import Array


def same_values(before: pd.Series, after: pd.Series) -> Array:
    """Two missing values agree, and so do equal values of different types."""
    if before.dtype != after.dtype or isinstance(before.dtype, pd.CategoricalDtype):
        before, after = (column.astype(object).where(column.notna(), None) for column in (before, after))
    return ((before == after) | before.isna() & after.isna()).to_numpy(dtype=bool, na_value=False)
