"""Years as assessors and permit offices write them: 0, 9999, two digits, dates, and slips."""

import datetime
import re

import numpy as np
import pandas as pd

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.layers.codes import attributes, label
from spatialcore.layers.provenance import counted, listed
from spatialcore.problem.columns import require_columns
from spatialcore.problem.history.record import FIRST_YEAR, History

_PLACEHOLDERS = (1111, 8888, 9998, 9999)
_SPREADSHEET_DAYS = (10_000, 80_000)  # 1927 to 2119, counted from 1899-12-30
_BUILT = re.compile(r"bui?lt|blt|constr|permit|erect|complet|baujahr|bouwjaar|ayb", re.IGNORECASE)
_TIME = re.compile(r"year|yr|date|jahr|ann[eé]e|a[nñ]o", re.IGNORECASE)
_OTHER_EVENT = re.compile(r"sale|sold|deed|fisc|tax|edit|updat|assess|eff|eyb|remod|renov", re.IGNORECASE)
_USUAL_SPAN = 20


def read_years(values: pd.Series, as_of: int | None = None) -> tuple[pd.Series, list[str]]:
    """The year of each row's event, missing if it has none, and a sentence on each kind of value set right."""
    codes, found = pd.factorize(values)
    counts = np.bincount(codes[codes >= 0], minlength=len(found))
    latest = as_of or datetime.date.today().year
    years = np.array([_year(value) for value in found], dtype=float)
    notes = []

    def report(which: Array, what: str) -> None:
        if which.any():
            examples = listed([label(value) for value in found[which][:3]], quote=False)
            notes.append(
                f"In '{values.name}', {what.format(examples)}: {counted(counts[which].sum(), 'row')}."
            )

    days = (years >= _SPREADSHEET_DAYS[0]) & (years <= _SPREADSHEET_DAYS[1])
    if counts[days].sum() > counts[years > 0].sum() / 2:
        report(days, "a spreadsheet's day numbers (such as {}) were read as dates")
        years[days] = (pd.Timestamp("1899-12-30") + pd.to_timedelta(years[days], unit="D")).year
    full = (years >= FIRST_YEAR) & (years <= latest) & ~np.isin(years, _PLACEHOLDERS)
    short = ((years >= 1) & (years <= 99)) | np.array([str(value).strip() == "00" for value in found], bool)
    # Two digits cannot stand for a year after the file's last, when the other rows say what that is.
    pivot = years[full].max() if counts[full].sum() > counts[short].sum() else latest
    report(short, f"two digits (such as {{}}) were read as years from {pivot - 99:.0f} to {pivot:.0f}")
    years[short] = pivot - (pivot - years[short]) % 100
    unknown = ~short & ((years <= 0) | np.isin(years, _PLACEHOLDERS))
    late = ~unknown & (years > latest) & (years < 10_000)
    report(unknown, "codes for no year ({}) count as no event")
    report(late, f"years after {latest} (such as {{}}) count as no event")
    report(~(full | short | unknown | late), "values that are no year (such as {}) count as no event")
    if empty := int((codes < 0).sum()):
        notes.append(f"In '{values.name}', empty cells count as no event: {counted(empty, 'row')}.")
    years = np.append(np.where(full | short, years, np.nan), np.nan)
    return pd.Series(years[codes], values.index, name=values.name), notes


def _year(value: object) -> float:
    if isinstance(value, datetime.date):
        return value.year
    text = str(value).strip()
    try:
        number = float(text.replace(",", ""))
    except ValueError:
        written = re.search(r"(?<!\d)(1\d|2[0-4])\d\d(?!\d)", text) or re.search(
            r"(?:(?<=[\w][/.-]\d[/.-])|(?<=[/.-]\d\d[/.-])|(?<=[a-z]{3}-)|(?<=^'))\d\d(?=\s|$)", text
        )
        return float(written[0]) or 2000.0 if written else np.nan
    if not np.isfinite(number):
        return np.nan
    for digits in (6, 8):  # 199805 and 19980521
        if 15 * 10 ** (digits - 2) <= number < 25 * 10 ** (digits - 2):
            return number // 10 ** (digits - 4)
    return np.floor(number)


def year_columns(layer: pd.DataFrame) -> list[str]:
    """The columns that look like the year in which each unit was built on, the likeliest first."""
    ranked = []
    for name in attributes(layer):
        text, values = str(name), layer[name]
        built = bool(_BUILT.search(text))
        if not isinstance(values, pd.Series) or not (built or _TIME.search(text) or values.dtype.kind == "M"):
            continue
        sample = values.iloc[:: max(1, len(values) // 5000)].dropna()
        years = read_years(sample)[0]
        filled = (pd.to_numeric(sample.astype(str), errors="coerce") != 0) & (sample != 9999)
        short = pd.to_numeric(sample.astype(str), errors="coerce").between(1, 99).sum() > years.count() / 2
        if short and not (built and _TIME.search(text)):
            continue
        plausible = years.count() >= 0.8 * filled.sum() and years.nunique() >= 5 and years.median() >= 1800
        if plausible and (built or not _OTHER_EVENT.search(text)):
            ranked.append((bool(_OTHER_EVENT.search(text)), not built, -years.count(), text))
    return [name for *_, name in sorted(ranked)]


def suggest_history(layer: pd.DataFrame, column: str) -> History:
    """The last twenty years that a column records in full, or as many as it has."""
    require_columns(layer, [column])
    years = read_years(layer[column])[0].dropna().astype(int)
    if years.empty:
        raise InputError(f"'{column}' holds no years. Choose the column with the year built or permitted.")
    counts = years.value_counts()
    end = int(years.max())
    # A file is made part-way through a year, and records lag: its last years are thin or stray.
    while end - 2 > years.min():
        before = counts.reindex(range(end - 10, end), fill_value=0)
        if counts.get(end, 0) >= max(before.median() / 3, 1) and before.iloc[-3:].sum():
            break
        end -= 1
    return History.from_year(column, max(end - _USUAL_SPAN + 1, int(years.min())), end)
