"""Tidy a table's names and values, saying what was done."""

import json
import unicodedata
from typing import Any

import pandas as pd

from spatialcore.layers.codes import distinct, label
from spatialcore.layers.formats.tables import DELIMITED
from spatialcore.layers.missing_codes import find_sentinels
from spatialcore.layers.numbers import NO_NUMBER, Decimal, is_code, parse_numbers, readings
from spatialcore.layers.provenance import add_notes, counted, listed
from spatialcore.layers.question import Question

# Invisible characters go, and the full-width forms of East Asian keyboards become the usual ones.
_PLAIN_CHARACTERS: dict[int, int | None] = {0x200B: None, 0xFEFF: None, 0x2060: None, 0xAD: None}
_PLAIN_CHARACTERS |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_BLANKS = ("", "<Null>", "#N/A")


def _tidy_text(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).translate(_PLAIN_CHARACTERS).split())


def tidy_names(frame: pd.DataFrame) -> pd.DataFrame:
    """Names that are text, on one line, distinct, and free of the backtick that formulas quote with."""
    old = [str(name) for name in frame.columns]
    new = [_tidy_text(name).replace("`", "'") or f"column_{place + 1}" for place, name in enumerate(old)]
    frame.columns = new = distinct(new, ignore_case=False)
    if renamed := [after for before, after in zip(old, new, strict=True) if before != after]:
        add_notes(frame, [f"Tidied the column names that are now {listed(renamed)}."])
    return frame


def _as_text(value: Any) -> str:
    if isinstance(value, bytes):
        return f"({len(value):,} bytes)"
    if hasattr(value, "tolist"):
        value = value.tolist()
    return (
        json.dumps(value, default=str, ensure_ascii=False) if isinstance(value, list | dict) else label(value)
    )


def _plain(values: pd.Series) -> pd.Series:
    """Numbers, true or false, ordered classes, or text: the four types that work everywhere."""
    kind = values.dtype
    if isinstance(kind, pd.CategoricalDtype):
        return values if kind.ordered else _plain(values.astype(object))
    if pd.api.types.is_numeric_dtype(kind):
        if kind == "float32":
            return values.astype("str").astype(float)  # 0.1 stays 0.1
        if values.hasnans or kind.kind == "f":
            numbers = values.astype(float)
            return numbers.where(numbers.abs() < float("inf"))
        return values.astype(bool if kind.kind == "b" else "int64")
    if pd.api.types.is_datetime64_any_dtype(kind):
        return values.astype("str")
    if not isinstance(kind, pd.StringDtype):
        values = values.astype(object).map(_as_text, na_action="ignore")
    text = values.astype("str")
    if text.str.contains(r"[^!-~ ]|^ | $|  ").any():
        text = text.map({value: _tidy_text(value) for value in text.dropna().unique()}).astype("str")
    return text.mask(text.isin(_BLANKS))


def _merge_spellings(text: pd.Series) -> tuple[pd.Series, list[str]]:
    counts = text.value_counts()
    folded = counts.index.str.lower().str.removesuffix(".")
    # In a column of ids, case may be all that tells two apart.
    if folded.is_unique or folded.nunique() > max(50, text.count() / 2):
        return text, []
    spellings = pd.DataFrame({"text": counts.index, "count": counts.to_numpy(), "folded": folded})
    spellings["shouted"] = spellings["text"].str.isupper()
    spellings = spellings.sort_values(["count", "shouted", "text"], ascending=[False, True, True])
    usual = spellings.groupby("folded")["text"].transform("first").set_axis(spellings["text"])
    return text.map(usual), [f"'{odd}' into '{kept}'" for odd, kept in usual.items() if odd != kept]


def _settle(text: pd.Series, marks: set[Decimal], delimiter: str | None) -> Decimal | None:
    """How to read a column such as 1,234 that is a number either way; None leaves it as text."""
    example = text[text.str.contains(r"\d[.,]\d")].head(1).tolist()
    if not example or "." in example[0] and (delimiter is None or delimiter != ";" and "," not in marks):
        return "."
    if delimiter is None:
        return None  # in a GIS table 101,102 may as well be a list of codes
    if len(marks) == 1:
        return next(iter(marks))
    raise Question(
        f"'{text.name}' holds numbers like {example[0]}, where the mark could be for decimals or for thousands. "
        "Say which the decimal mark is: a point or a comma.",
        "decimal",
        [".", ","],
    )


def _whole_if_possible(numbers: pd.Series) -> pd.Series:
    whole = not numbers.hasnans and (numbers % 1 == 0).all() and numbers.abs().max() < 2**53
    return numbers.astype("int64") if whole else numbers


def _mostly_numbers(text: pd.Series) -> str | None:
    if parse_numbers(text.dropna().head(200), ".").notna().mean() < 0.8:
        return None
    odd = text[parse_numbers(text, ".").isna() & ~text.str.lower().isin(NO_NUMBER)].dropna()
    if odd.empty or len(odd) > text.count() / 5:
        return None
    return (
        f"'{text.name}' stays text because of {counted(len(odd), 'value')} such as {listed(odd.unique(), 3)}. "
        "If it is a quantity, treat it as numbers."
    )


def tidy_values(
    frame: pd.DataFrame, decimal: Decimal | None, typed: bool, marks: set[Decimal]
) -> pd.DataFrame:
    """`marks` are the decimal marks seen in the table; `typed` says that its format has number fields."""
    delimiter = frame.attrs.pop(DELIMITED, None)
    names = [name for name in frame if frame[name].dtype != "geometry"]
    remarks, converted, spaced = [], [], []
    for name in names:
        before = frame[name]
        frame[name] = _plain(before)
        if (
            isinstance(before.dtype, pd.StringDtype)
            and frame[name].nunique() < before[before != ""].nunique()
        ):
            spaced.append(name)
    texts = [name for name in names if isinstance(frame[name].dtype, pd.StringDtype)]
    found = {name: {} if is_code(frame[name]) else readings(frame[name]) for name in texts}
    for name in texts:
        text, ways = frame[name], found[name]
        mark = next(iter(ways), None) if len(ways) < 2 else decimal or _settle(text, marks, delimiter)
        if mark:
            frame[name] = _whole_if_possible(ways[mark])
            if typed or text.str.contains("[,%$€£¥]").any() or mark == ",":
                converted.append(name)
            if blanks := text[ways[mark].isna()].dropna().unique().tolist():
                remarks.append(f"In '{name}', {listed(blanks)} was read as missing.")
        elif ways:
            remarks.append(f"'{name}' stays text: its commas could be for decimals, thousands or lists.")
        elif len(text) and text.str.lower().isin(("true", "false")).all():
            frame[name] = text.str.lower() == "true"
        else:
            frame[name], merged = _merge_spellings(text)
            if merged:
                remarks.append(f"In '{name}', merged the spellings {listed(merged, quote=False)}.")
            remarks += [] if is_code(text) else filter(None, [_mostly_numbers(text)])
    if converted:
        remarks.insert(0, f"Converted text to numbers in {listed(converted, 20)}.")
    if spaced:
        remarks.append(f"Merged spellings that differ only in spaces, or are blank, in {listed(spaced, 20)}.")
    add_notes(frame, [*remarks, *(sentinel.sentence() for sentinel in find_sentinels(frame))])
    return frame
