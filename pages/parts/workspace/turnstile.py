"""Runs of pages take turns. It knows nothing of Streamlit.

Python runs one thread at a time. Thirty at once all finish last, lose a third of the time to changing over, and
leave the fit that they wait for a thirtieth of the processor.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

LONGEST_TURN_SECONDS = 0.5


@dataclass(eq=False)
class _Turn:
    admitted: threading.Event = field(default_factory=threading.Event)
    ended: threading.Event = field(default_factory=threading.Event)
    deadline: float = 0.0


class Turnstile:
    """First come, first served. A run that outlasts its turn carries on, but holds nobody up."""

    def __init__(self, seconds: float = LONGEST_TURN_SECONDS) -> None:
        self._seconds = seconds
        self._last: _Turn | None = None
        self._lock = threading.Lock()

    @contextmanager
    def turn(self) -> Iterator[None]:
        mine = _Turn()
        with self._lock:
            ahead, self._last = self._last, mine
        try:
            try:
                if ahead is not None:
                    ahead.admitted.wait()
                    ahead.ended.wait(max(0.0, ahead.deadline - time.monotonic()))
            finally:
                mine.deadline = time.monotonic() + self._seconds
                mine.admitted.set()
            yield
        finally:
            mine.ended.set()


PAGES = Turnstile()
