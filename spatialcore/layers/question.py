"""Raised when a file could be read in more than one way."""

from collections.abc import Sequence
from typing import Literal

from spatialcore.common.errors import InputError

Option = Literal["layer", "encoding", "coordinates", "decimal"]


class Question(InputError):
    """`option` names the argument that settles it (coordinates: `x` and `y`), from among `choices`."""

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
