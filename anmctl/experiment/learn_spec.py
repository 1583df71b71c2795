"""The `learn` key of an experiment: the protocol of section 6.4. See docs/yearly-study.md."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from anmctl.schema import Schema, also_takes


@also_takes("one")
def _one_or_many(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class LearnSpec(Schema):
    days: Annotated[int, Field(ge=3, le=3660)] = 42
    order: Annotated[int, Field(ge=1, le=24)] = 5
    components: Annotated[
        tuple[Annotated[int, Field(ge=1, le=100, strict=True)], ...],
        Field(min_length=1, max_length=100),
        BeforeValidator(_one_or_many),
    ] = (1, 5, 10)
