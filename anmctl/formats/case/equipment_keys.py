"""The keys of the lines, transformers and other elements of a case with phases. See docs/phases.md."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, FiniteFloat, TypeAdapter, model_validator

from anmctl.devices.connection import MOST_CONDUCTORS, PhaseOrGround, Phases
from anmctl.schema import Name, NonNegative, Positive, Schema, also_takes

_MOST_TERMINALS = 3 * MOST_CONDUCTORS


def _square(rows: list[list[float]]) -> list[list[float]]:
    """A lower triangle is mirrored."""
    if all(len(row) == index + 1 for index, row in enumerate(rows)):
        return [[rows[max(i, j)][min(i, j)] for j in range(len(rows))] for i in range(len(rows))]
    if any(len(row) != len(rows) for row in rows):
        raise ValueError("the matrix is neither square nor a lower triangle. Give a row for each conductor.")
    return rows


Matrix = Annotated[list[list[FiniteFloat]], Field(min_length=1, max_length=_MOST_TERMINALS), AfterValidator(_square)]
_MATRIX = TypeAdapter(Matrix)
_NUMBER = TypeAdapter(FiniteFloat)


def _number_or_matrix(value: Any) -> Any:
    """In place of a union, whose errors would name both kinds."""
    return (_MATRIX if isinstance(value, list) else _NUMBER).validate_python(value)


NumberOrMatrix = Annotated[float | list[list[float]], BeforeValidator(_number_or_matrix)]
Conductors = Annotated[list[PhaseOrGround], Field(min_length=1, max_length=MOST_CONDUCTORS)]


class ImpedanceKeys(Schema):
    """A matrix; or the positive sequence, and the zero sequence where it differs."""

    r_ohm: NumberOrMatrix = 0.0
    x_ohm: NumberOrMatrix = 0.0
    r0_ohm: NonNegative | None = None
    x0_ohm: float | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        for key, zero_key in (("r_ohm", "r0_ohm"), ("x_ohm", "x0_ohm"), ("b_us", "b0_us")):
            if isinstance(getattr(self, key, None), list) and getattr(self, zero_key) is not None:
                raise ValueError(f"{key} is a matrix, which holds the zero sequence already. Remove {zero_key}.")
        own_ohm = [row[i] for i, row in enumerate(self.r_ohm)] if isinstance(self.r_ohm, list) else [self.r_ohm]
        if min(own_ohm) < 0:
            raise ValueError("a conductor's resistance is negative. Give r_ohm of 0 or more.")
        return self

    @property
    def has_impedance(self) -> bool:
        return bool(self.r_ohm or self.x_ohm or self.r0_ohm or self.x0_ohm)


class SwitchKeys(Schema):
    open: bool = Field(default=False, description="It carries nothing, and results leave it out. Studies may close it")
    switchable: bool = Field(
        default=False, description="Studies may open or close it, to move an open point or to restore supply"
    )


class LineEntry(ImpedanceKeys, SwitchKeys):
    name: Name | None = None
    from_bus: Name
    to_bus: Name
    phases: Conductors | None = None  # by default, the conductors that both buses have
    to_phases: Conductors | None = None  # where they have other numbers at the to end
    b_us: NumberOrMatrix = 0.0
    b0_us: float | None = None
    length_km: Positive | None = None  # if given, the values above are a km's
    rating_a: Positive | None


class WindingEntry(Schema):
    bus: Name
    phases: Conductors | None = None
    connection: Literal["wye", "delta"] = "wye"
    neutral: PhaseOrGround | None = None
    kv: Positive
    r_pct: NonNegative = 0.0
    tap: Annotated[float, Field(ge=0.5, le=1.5)] = 1.0
    rating_mva: Positive | None = None  # where it is not the transformer's

    @model_validator(mode="after")
    def _closed(self) -> Self:
        if self.connection == "delta" and self.neutral is not None:
            raise ValueError("a delta has no neutral. Remove `neutral`, or make it a wye.")
        return self


@also_takes("one")
def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class TransformerEntry(SwitchKeys):
    name: Name
    mva: Positive
    windings: Annotated[list[WindingEntry], Field(min_length=2, max_length=3)]
    x_pct: Annotated[list[NonNegative], BeforeValidator(as_list)]
    no_load_loss_pct: NonNegative = 0.0
    magnetising_pct: NonNegative = 0.0
    leads: bool = False
    stray_ppm: float = 1.0
    tapped_winding: Literal[1, 2, 3] = 1

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.x_pct) != (1 if len(self.windings) == 2 else 3):
            raise ValueError("x_pct does not fit the windings. Give one value for two, or [x12, x13, x23] for three.")
        if self.tapped_winding > len(self.windings):
            raise ValueError("tapped_winding is 3, of two windings. Give 1 or 2.")
        return self


class EndEntry(Schema):
    bus: Name
    phases: Phases
    rating_a: Positive | None = None
    tapped: bool = False


class AdmittanceEntry(SwitchKeys):
    """Any linear element, by its matrix between the conductors of its ends."""

    name: Name
    ends: Annotated[list[EndEntry], Field(min_length=1, max_length=6)]
    g_s: Matrix
    b_s: Matrix

    @model_validator(mode="after")
    def _fits(self) -> Self:
        conductors = sum(len(end.phases) for end in self.ends)
        if not len(self.g_s) == len(self.b_s) == conductors:
            raise ValueError(f"the ends have {conductors} conductors. Give g_s and b_s a row for each.")
        return self
