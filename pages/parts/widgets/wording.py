"""The core's sentences in the visitor's own words: parcels for units, and feet if they are preferred."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from pages.parts.widgets import measures
from spatialcore.common.errors import InputError
from spatialcore.layers.nouns import noun, reword


def own_words(sentence: str, layer: pd.DataFrame) -> str:
    return measures.current().retell(reword(sentence, noun(layer)))


@contextmanager
def in_own_words(layer: pd.DataFrame) -> Iterator[None]:
    """Retell the mistakes that are found inside."""
    try:
        yield
    except InputError as error:
        raise InputError(own_words(str(error), layer)) from error
