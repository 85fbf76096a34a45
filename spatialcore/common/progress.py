"""The one way long work reports on itself and is stopped."""

from collections.abc import Callable

# Called with the fraction done and a few plain words; raises `Cancelled` to stop the work.
Progress = Callable[[float, str], None]


def silent(fraction: float, message: str) -> None:
    """The callback for work that nobody watches."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """A callback for one stage, which fills `start` to `end` of the whole."""
    return lambda fraction, message: progress(start + (end - start) * min(fraction, 1.0), message)
