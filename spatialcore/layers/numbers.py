"""Numbers written as text, in either decimal convention."""

from typing import Literal

import numpy as np
import pandas as pd

Decimal = Literal[".", ","]

# What people and programs put in a column of numbers to mean "none".
NO_NUMBER = frozenset(
    {
        "na",
        "n/a",
        "n.a.",
        "nan",
        "null",
        "<null>",
        "none",
        "nil",
        "-",
        "--",
        "–",
        "—",
        ".",
        "?",
        "<na>",
        r"\n",
    }
    | {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#null!", "inf", "-inf", "infinity", "-infinity"}
)
_SPACES = " \u00a0\u202f\u2009'’"


def _pattern(decimal: Decimal) -> str:
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:[{_SPACES}]\d{{3}})+|(?:{group}\d\d)+{group}\d{{3}})"
    return rf"[+-]?(?:(?:\d+|{grouped})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d{{1,3}})?"


def _bare(text: pd.Series) -> pd.Series:
    """Without currency and per cent signs, and with every way of writing minus as a hyphen in front."""
    if not text.str.contains(r"[^0-9.,-]|-$").any():
        return text
    text = text.str.strip().str.replace("^[−–]", "-", regex=True)
    text = text.str.replace(r"^\((.*[.,$€£¥].*)\)$|^([\d.,]*[.,]\d+)-$", r"-\1\2", regex=True)
    text = text.str.replace(r"^([+-]?)[$€£¥] ?", r"\1", regex=True)
    return text.str.replace(f"[{_SPACES}]?[$€£¥%]$", "", regex=True)


def parse_numbers(text: pd.Series, decimal: Decimal) -> pd.Series:
    """Floats; missing wherever the text is not a number in this convention."""
    text = _bare(text)
    text = text.where(text.str.fullmatch(_pattern(decimal).replace(r"\d", "[0-9]")))
    group = "," if decimal == "." else "."
    plain = text.str.replace(f"[{group}{_SPACES}+]", "", regex=True).str.replace(",", ".")
    numbers = plain.astype("float64[pyarrow]").astype(float)
    return numbers.where(np.isfinite(numbers))


def is_code(text: pd.Series) -> bool:
    """Whether turning this text into numbers would lose leading zeros or digits, or misread 12E3."""
    return bool(text.str.fullmatch(r"0\d+|\d{16,}|\d+[eE]\d+").any()) and not text.str.contains("[.,]").any()


def readings(text: pd.Series) -> dict[Decimal, pd.Series]:
    """The column as numbers, under each convention that reads all of it; one entry if they agree."""
    known = text.notna() & ~text.str.lower().isin(NO_NUMBER)
    found: dict[Decimal, pd.Series] = {}
    decimal: Decimal
    for decimal in (".", ","):
        if known.any() and parse_numbers(text[known].head(50), decimal).notna().all():
            numbers = parse_numbers(text, decimal)
            if numbers[known].notna().all():
                found[decimal] = numbers
                if not text.str.contains("[.,]").any():
                    break
    return found


def decimal_marks(table: pd.DataFrame) -> set[Decimal]:
    """The decimal marks of those columns that can be read in only one way."""
    marks: set[Decimal] = set()
    for _, text in table.head(2000).select_dtypes("str").items():
        if text.str.contains(r"\d[.,]\d").any() and len(ways := readings(text)) == 1:
            marks |= set(ways)
    return marks
