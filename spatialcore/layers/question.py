"""Raised when a file could be read in more than one way."""

from collections.abc import Sequence
from typing import Literal

from spatialcore.common.errors import InputError, LimitError

Option = Literal["layer", "encoding", "coordinates", "decimal", "cells"]


class Question(InputError):
    """`option` names the argument that settles it, from among `choices`.

    For coordinates that is `x` and `y`; for cells, `cell_size` or `window`.
    """

    def __init__(
        self,
        message: str,
        option: Option = "layer",
        choices: Sequence[str] = (),
        enough_alone: Sequence[str] = (),
    ) -> None:
        super().__init__(message)
        self.option, self.choices = option, list(choices)
        self.enough_alone = list(enough_alone)  # columns that hold whole shapes, and so need no `y`


class TooManyCells(Question, LimitError):
    """`choices` are cell sizes in metres that would fit, and `bounds` the extent that a window is chosen from."""

    bounds: tuple[float, ...] = ()
