"""The base of a scenario's parts: frozen, compared by value, and checked whether typed in or read from a file."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, ValidationError

from spatialcore.errors import InputError


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, **fields: Any) -> None:
        try:
            super().__init__(**{name: _plain(value) for name, value in fields.items()})
        except ValidationError as error:
            fault = error.errors()[0]
            if isinstance(cause := fault.get("ctx", {}).get("error"), InputError):
                raise cause from None
            raise InputError(
                f"{type(self).__name__}: '{fault['loc'][0]}' is not valid. {fault['msg']}."
            ) from None

    def but(self, **fields: Any) -> Self:
        """A checked copy with these fields changed."""
        return type(self)(**(dict(self) | fields))


def _plain(value: Any) -> Any:
    """Labels often arrive as numpy scalars, which would not keep their type when saved."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray | pd.Index):
        return tuple(value.tolist())
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    return {key: _plain(item) for key, item in value.items()} if isinstance(value, Mapping) else value
