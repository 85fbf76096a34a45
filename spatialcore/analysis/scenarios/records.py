"""The base of a scenario's parts: frozen, compared by value, and checked whether typed in or read from a file."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from spatialcore.common.errors import InputError
from spatialcore.models.specification import plain_values


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, **fields: Any) -> None:
        try:
            super().__init__(**{name: plain_values(value) for name, value in fields.items()})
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
