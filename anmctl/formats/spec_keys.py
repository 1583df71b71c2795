"""The kinds of value that the specs of several studies take."""

from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from anmctl.schema import also_takes

T = TypeVar("T")


@also_takes("one")
def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _distinct(values: list[T]) -> list[T]:
    for index, value in enumerate(values):
        if value in values[:index]:
            raise ValueError(f"entry {index + 1} of the list repeats an earlier one. Remove it.")
    return values


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number. Give a number.")
    return value


OneOrMany = Annotated[list[T], Field(min_length=1, max_length=1000), BeforeValidator(_listed)]

NoneOrMany = Annotated[list[T], BeforeValidator(_listed)]

Sweep = Annotated[OneOrMany[T], AfterValidator(_distinct)]

Whole = Annotated[int, BeforeValidator(_no_boolean)]

Real = Annotated[float, BeforeValidator(_no_boolean)]

FileName = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
