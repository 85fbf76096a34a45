"""Groups of units that results are summed or averaged over."""

import pandas as pd

from spatialcore.common.errors import InputError
from spatialcore.fitting.results import Fit
from spatialcore.formula.parse import unknown_column

MOST_DISTRICTS = 500
_NO_DISTRICT = "(none given)"


def district_columns(fit: Fit) -> list[str]:
    """The columns that could name districts, those that the model does not use first."""
    return district_columns_of(fit.data, fit.used_columns)


def district_columns_of(data: pd.DataFrame, last: tuple[str, ...] = ()) -> list[str]:
    usable = [
        name
        for name, column in data.items()
        if str(column.dtype) != "geometry"
        and not pd.api.types.is_float_dtype(column)
        and 1 < column.nunique() <= min(MOST_DISTRICTS, len(data) / 3)
    ]
    hints = ("district", "town", "ward", "county", "neighbo", "region", "province", "state", "tract", "zone")

    def unlikeliness(name: str) -> tuple[bool, bool, bool]:
        named = any(hint in str(name).lower() for hint in hints)
        return not named, name in last, pd.api.types.is_numeric_dtype(data[name])

    return sorted(usable, key=unlikeliness)


def districts_of(fit: Fit, column: str) -> pd.Series:
    """Each unit's district, as a categorical; units without one form a district of their own."""
    data = fit.data
    if column not in data:
        raise unknown_column(column, data.columns)
    if (count := data[column].nunique()) > MOST_DISTRICTS:
        raise InputError(
            f"'{column}' has {count:,} different values, too many to list as districts. "
            f"Choose a column with at most {MOST_DISTRICTS}."
        )
    districts = data[column].astype("category").cat.remove_unused_categories()
    if districts.isna().any():
        names = dict.fromkeys([*map(str, districts.cat.categories), _NO_DISTRICT])
        districts = districts.cat.rename_categories(str).cat.set_categories(list(names)).fillna(_NO_DISTRICT)
    return districts
