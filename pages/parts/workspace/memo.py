"""A small memory of computed results, bounded in count and in bytes."""

import sys
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

ENTRIES = 64
ENTRIES_PER_NAME = 4
BYTES = 200_000_000


def same(first: Any, second: Any) -> bool:
    """Equality for plain values and records, identity for everything else."""
    if first is second:
        return True
    if isinstance(first, str | bytes | int | float | np.generic | frozenset | set | BaseModel):
        return type(first) is type(second) and bool(first == second)
    if isinstance(first, tuple | list) and isinstance(second, tuple | list):
        return len(first) == len(second) and all(map(same, first, second))
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(same(first[key], second[key]) for key in first)
    return False


def frozen(value: Any) -> Any:
    """A copy of the containers in `value`, so that changing one in place later counts as a change."""
    if isinstance(value, tuple | list):
        return tuple(map(frozen, value))
    if isinstance(value, dict):
        return {key: frozen(item) for key, item in value.items()}
    return set(value) if isinstance(value, set) else value


def size_of(value: Any, depth: int = 2) -> int:
    if isinstance(value, pd.DataFrame | pd.Series):
        return 8 * (value.size + len(value))  # roughly: asking pandas can take longer than the work did
    if isinstance(value, np.ndarray):
        return value.nbytes
    parts = getattr(value, "__dict__", value)
    if depth and isinstance(parts, dict | tuple | list):
        # Copied first: a result that a class shares gains cached parts while it is being measured.
        parts = parts.copy().values() if isinstance(parts, dict) else parts
        return sum(size_of(part, depth - 1) for part in parts)
    return sys.getsizeof(value)


@dataclass(eq=False)
class Entry:
    name: str
    depends_on: tuple
    value: Any
    size: int


class Memo:
    def __init__(self) -> None:
        self._entries: list[Entry] = []  # least recently used first
        self._lock = threading.Lock()
        self.budget = BYTES

    def find(self, name: str, depends_on: tuple) -> Entry | None:
        with self._lock:
            for entry in self._entries:
                if entry.name == name and same(entry.depends_on, depends_on):
                    self._entries.remove(entry)
                    self._entries.append(entry)
                    return entry
        return None

    def keep(self, name: str, depends_on: tuple, value: Any) -> None:
        entry = Entry(name, frozen(depends_on), value, size_of(value))
        with self._lock:
            entries = self._entries
            entries.append(entry)
            namesakes = [other for other in entries if other.name == name]
            if len(namesakes) > ENTRIES_PER_NAME:
                entries.remove(namesakes[0])
            while len(entries) > ENTRIES:
                del entries[0]
            # Over the byte budget, older versions go first: the newest of each name may all be on screen.
            newest = {other.name: other for other in entries}
            older = [other for other in entries if newest[other.name] is not other]
            for other in older + list(newest.values())[:-8]:
                if sum(kept.size for kept in entries) <= self.budget:
                    break
                entries.remove(other)
