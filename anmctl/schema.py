"""The base of every file's keys, and the kinds of value that many share."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from anmctl.arrays import Floats

F = TypeVar("F", bound=Callable[..., Any])


class Schema(BaseModel):
    """The base of every file's schema: no unknown keys, no NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Looser = Literal["one", "string", "number", "object"]


def also_takes(*kinds: Looser) -> Callable[[F], F]:
    """Tells the JSON Schema what a `BeforeValidator` takes besides its type. `one` is a list's entry on its own."""

    def marked(validator: F) -> F:
        vars(validator)["also_takes"] = kinds
        return validator

    return marked


@also_takes("number")
def _as_typed(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return getattr(value, "spelling", str(value)) if is_number else value


Name = Annotated[str, BeforeValidator(_as_typed), Field(min_length=1, max_length=200)]
"""Text that users may type as a number, such as a bus's name."""

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(gt=0, le=1)]


def column(entries: Iterable[Any], key: str) -> Floats:
    """One key of every entry. A missing value is NaN."""
    return np.array([getattr(entry, key) for entry in entries], float)
