"""The keys of `anmctl-case/1`, and the checks that need one entry alone."""

from functools import cache
from types import GenericAlias
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, FiniteFloat, TypeAdapter, create_model, model_validator

from anmctl.devices.connection import MOST_CONDUCTORS, Phase, Phases
from anmctl.devices.generators.keys import GeneratorEntry
from anmctl.devices.registry import KINDS
from anmctl.devices.services.keys import LoadEntry
from anmctl.formats.case.equipment_keys import (
    AdmittanceEntry,
    ImpedanceKeys,
    LineEntry,
    SwitchKeys,
    TransformerEntry,
    as_list,
)
from anmctl.formats.instants import Step
from anmctl.formats.series import SeriesOptions
from anmctl.formats.series.zones import ZoneName
from anmctl.schema import Name, NonNegative, Positive, Schema, Share

FORMAT = "anmctl-case/1"
MAX_BUSES = 100_000


def _daily(prices: list[float]) -> list[float]:
    if len(prices) not in (24, 48, 96):
        raise ValueError(f"a price has {len(prices)} values. Give 24, 48 or 96, from midnight.")
    return prices


class PriceSeriesEntry(Schema):
    series: str
    column: Name
    read: SeriesOptions | None = None
    multiply: Positive | None = None  # turns its values into €/MWh


def is_per_kwh(title: str) -> bool:
    """Whether a column's title says so, as in `Price (ct/kWh)`."""
    return "kwh" in title.casefold()


_DAILY_PRICE = TypeAdapter(Annotated[list[FiniteFloat], AfterValidator(_daily)])


def _daily_or_recorded(price: Any) -> list[float] | PriceSeriesEntry:
    """In place of a union, whose errors would name both kinds."""
    return PriceSeriesEntry.model_validate(price) if isinstance(price, dict) else _DAILY_PRICE.validate_python(price)


class SlackEntry(ImpedanceKeys):
    bus: Name
    vm_pu: Annotated[float, Field(ge=0.5, le=1.5)] = 1.0
    va_deg: float = 0.0
    phases: Phases | None = None


class BusEntry(Schema):
    name: Name
    vn_kv: Positive
    vm_min_pu: Positive
    vm_max_pu: Positive
    g_pu: float = 0.0
    b_pu: float = 0.0
    aliases: list[Name] = Field(default_factory=list)  # the buses that closed switches fuse into this one
    phases: Annotated[list[Phase], Field(max_length=MOST_CONDUCTORS)] | None = None
    neutrals: Annotated[list[Phase], Field(max_length=MOST_CONDUCTORS)] = Field(default_factory=list)
    line_to_line: bool = False  # its limits are on the voltages between its phases
    xy: tuple[float, float] | None = None  # where reports draw it

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.vm_min_pu >= self.vm_max_pu:
            raise ValueError(f"bus {self.name!r} has vm_min_pu at or above vm_max_pu. Swap or widen them.")
        phases = [1, 2, 3] if self.phases is None else self.phases
        if len({*phases, *self.neutrals}) < max(len(phases) + len(self.neutrals), 1):
            raise ValueError(f"bus {self.name!r} lists a conductor twice, or none. Give each its own number.")
        if self.line_to_line and len(phases) < 2:
            raise ValueError(f"bus {self.name!r} has no two phases for `line_to_line`. Remove that.")
        return self


class BranchEntry(SwitchKeys):
    name: Name | None = None
    from_bus: Name
    to_bus: Name
    r_pu: float
    x_pu: float
    rating_mva: Positive | None
    end_shares: tuple[Share | None, Share | None] = (1.0, 1.0)  # of the rating, at the from and to end
    equivalent: bool = False  # a leg of an equivalent circuit, such as a three-winding transformer's star
    g_pu: float = 0.0
    b_pu: float = 0.0
    tap: Positive = 1.0
    shift_deg: float = 0.0
    length_km: Positive | None = None  # only to price a new cable
    open_at: Literal["from", "to"] | None = None  # while it is open, it still hangs on its other end

    @model_validator(mode="after")
    def _conducts(self) -> Self:
        if abs(complex(self.r_pu, self.x_pu)) < 1e-10:
            raise ValueError(
                f"the branch from {self.from_bus!r} to {self.to_bus!r} has zero impedance. "
                "Give r_pu or x_pu, or merge the two buses."
            )
        if self.from_bus == self.to_bus:
            raise ValueError(f"the branch joins bus {self.from_bus!r} to itself. Correct one end, or remove it.")
        return self

    @model_validator(mode="after")
    def _dissipates(self) -> Self:
        if self.r_pu < 0 and not self.equivalent:
            raise ValueError(
                f"r_pu is {self.r_pu:g}. Give 0 or more, or mark a leg of an equivalent circuit `equivalent: true`."
            )
        return self

    @model_validator(mode="after")
    def _rated_somewhere(self) -> Self:
        if self.end_shares == (None, None):
            raise ValueError("end_shares rates neither end. Remove it, and give `rating_mva: null`.")
        return self


class ProcessEntry(Schema):
    model: Name | None = None
    per_device: bool = False
    series: str | None = None
    column: Name | None = None
    read: SeriesOptions | None = None
    known: bool = False
    value: float | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.value is None) == (self.model is None and self.series is None):
            raise ValueError("the process has no kind, or two. Give `model`, or `series` and `column`, or `value`.")
        if (self.series is None) != (self.column is None) or (self.read and self.series is None):
            raise ValueError("`column` and `read` go with `series`. Give both `series` and `column`.")
        if self.per_device and (self.model is None or self.series is not None):
            raise ValueError("only a process drawn from a model can be drawn per device. Remove `per_device`.")
        return self


class CaseEntries(Schema):
    """`case_schema` adds the lists that other kinds of device are read from."""

    format: Literal["anmctl-case/1"]
    name: Name
    description: str = ""
    base_mva: Positive
    slack: Annotated[list[SlackEntry], BeforeValidator(as_list), Field(min_length=1)]
    step_minutes: Step = 15
    timezone: ZoneName | None = None
    penalty_eur_per_pu: NonNegative = 10_000  # a quarter-hour
    prices: dict[str, Annotated[list[float] | PriceSeriesEntry, BeforeValidator(_daily_or_recorded)]]
    loss_price: Name
    processes: Annotated[dict[str, ProcessEntry], Field(min_length=1)]
    buses: Annotated[list[BusEntry], Field(min_length=2, max_length=MAX_BUSES)]
    branches: list[BranchEntry] = Field(default_factory=list)
    lines: list[LineEntry] = Field(default_factory=list)
    transformers: list[TransformerEntry] = Field(default_factory=list)
    admittances: list[AdmittanceEntry] = Field(default_factory=list)
    unbalance_max_pct: Annotated[float, Field(gt=0, le=100)] | None = None
    uptake: Annotated[float, Field(ge=0, le=1)] = 1.0  # devices whose `from_uptake` is higher are left out
    loads: list[LoadEntry] = Field(default_factory=list)
    generators: list[GeneratorEntry] = Field(default_factory=list)

    @property
    def has_phases(self) -> bool:
        """Any key that needs them makes it so."""
        of_buses = any(bus.phases is not None or bus.neutrals or bus.line_to_line for bus in self.buses)
        of_sources = any(slack.phases or slack.has_impedance for slack in self.slack)
        has_equipment = bool(self.lines or self.transformers or self.admittances)
        return of_buses or of_sources or has_equipment or self.unbalance_max_pct is not None


def device_sections() -> dict[str, type[Schema]]:
    """The keys that list devices, each with the schema of its entries."""
    fixed: dict[str, type[Schema]] = {"loads": LoadEntry, "generators": GeneratorEntry}
    return fixed | {kind.SECTION: kind.ENTRY for kind in KINDS if kind.SECTION not in fixed}


def case_schema() -> type[CaseEntries]:
    return _with_sections(tuple(device_sections().items()))


@cache
def _with_sections(sections: tuple[tuple[str, Any], ...]) -> type[CaseEntries]:
    fields: dict[str, Any] = {key: (GenericAlias(list, entry), Field(default_factory=list)) for key, entry in sections}
    return create_model("CaseEntries", __base__=CaseEntries, **fields)
