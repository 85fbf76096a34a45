"""A small cache that threads share."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """Keeps the most recently used results. Threads that want the same one wait for the first."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._lock = threading.Lock()
        self._slots: OrderedDict[Hashable, tuple[threading.Lock, list[Any]]] = OrderedDict()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        with self._lock:
            if key not in self._slots:
                self._slots[key] = (threading.Lock(), [])
            self._slots.move_to_end(key)
            turn, result = self._slots[key]
            while len(self._slots) > self.capacity:
                self._slots.popitem(last=False)
        with turn:
            if not result:
                result.append(compute())
            return result[0]
