"""The one vocabulary for yes and no."""

from typing import Any

PAIRS = (("no", "yes"), ("n", "y"), ("false", "true"), ("f", "t"), ("0", "1"))
NO = frozenset({"0.0", *(no for no, _ in PAIRS)})
YES = frozenset({"1.0", *(yes for _, yes in PAIRS)})


def yes_or_no(value: Any) -> bool | None:
    """What a word, digit or boolean says; None if it says neither."""
    word = str(value).strip().lower()
    return True if word in YES else False if word in NO else None
