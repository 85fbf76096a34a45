"""The base of plans and rules: frozen, compared by value, and checked whether typed in or read from a file."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from spatialcore.common.errors import InputError


def plain_values(value: Any) -> Any:
    """Class labels often arrive as numpy scalars, which would not keep their type when saved."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(map(plain_values, value))
    if isinstance(value, Mapping):
        return {key: plain_values(item) for key, item in value.items()}
    return value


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

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        try:
            return cls(**saved)
        except TypeError as error:
            raise InputError(f"This is not a saved {cls.__name__.lower()}.") from error
