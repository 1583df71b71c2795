"""The base of every file's keys, and the kinds of value that many share."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Schema(BaseModel):
    """The base of every file's schema: no unknown keys, no NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _as_typed(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return getattr(value, "spelling", str(value)) if is_number else value


Name = Annotated[str, BeforeValidator(_as_typed), Field(min_length=1, max_length=200)]
"""Text that users may type as a number, such as a bus's name."""
