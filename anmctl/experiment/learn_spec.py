"""The `learn` key of an experiment: the protocol of section 6.4. See docs/yearly-study.md."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from anmctl.schema import Schema, also_takes


@also_takes("one")
def _one_or_many(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class LearnSpec(Schema):
    days: Annotated[int, Field(ge=3, le=3660)] = Field(
        default=42,
        description="Run *i* starts *i* × `steps` after the first `days` of the series, or after `start`, and its "
        "models are fitted on the `days` before it",
    )
    order: Annotated[int, Field(ge=1, le=24)] = Field(default=5, description="The past values that a model looks at")
    components: Annotated[
        tuple[Annotated[int, Field(ge=1, le=100, strict=True)], ...],
        Field(min_length=1, max_length=100),
        BeforeValidator(_one_or_many),
    ] = Field(default=(1, 5, 10), description="The sizes of mixture to choose from, by leaving out a week at a time")
