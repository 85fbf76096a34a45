"""The plain sentences that travel with a layer and say what was done to it."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

# pandas deep-copies `attrs` in almost every operation, so the notes are one string, not a list.
_KEY = "notes"


def notes(layer: pd.DataFrame) -> list[str]:
    """What was repaired, converted or set aside."""
    return str(layer.attrs.get(_KEY, "")).splitlines()


def add_notes(layer: pd.DataFrame, sentences: Iterable[str]) -> None:
    lines = [*notes(layer), *(" ".join(sentence.splitlines()) for sentence in sentences)]
    if lines:
        layer.attrs = {**layer.attrs, _KEY: "\n".join(dict.fromkeys(lines))}


def drop_notes(layer: pd.DataFrame, containing: str) -> None:
    """Forget the notes on a fault that has since been mended."""
    layer.attrs = {**layer.attrs, _KEY: "\n".join(line for line in notes(layer) if containing not in line)}


def listed(items: Iterable[Any], most: int = 8, quote: bool = True) -> str:
    """The first few items, for a message."""
    items = list(items)
    shown = [str(item) if len(str(item)) <= 60 else f"{str(item)[:57]}..." for item in items[:most]]
    text = ", ".join(f"'{item}'" if quote else item for item in shown)
    return f"{text} and {len(items) - most:,} more" if len(items) > most else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rows_named(index: Iterable[int]) -> str:
    """Rows by their number in the file, from 1, given their labels, from 0."""
    numbers = [position + 1 for position in index]
    return f"row{'' if len(numbers) == 1 else 's'} {listed(numbers, 20, quote=False)}"
