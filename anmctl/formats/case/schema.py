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
    name: Name = Field(description="Its name and nominal voltage")
    vn_kv: Positive = Field(description="Its name and nominal voltage")
    vm_min_pu: Positive = Field(description="Voltage limits. A slack bus's are not checked")
    vm_max_pu: Positive = Field(description="Voltage limits. A slack bus's are not checked")
    g_pu: float = Field(default=0.0, description="A shunt to ground. A capacitor has a positive `b_pu`")
    b_pu: float = Field(default=0.0, description="A shunt to ground. A capacitor has a positive `b_pu`")
    aliases: list[Name] = Field(
        default_factory=list,
        description="The names of buses that closed switches fuse into this one. `powerflow` gives each a row",
    )
    phases: Annotated[list[Phase], Field(max_length=MOST_CONDUCTORS)] | None = None
    neutrals: Annotated[list[Phase], Field(max_length=MOST_CONDUCTORS)] = Field(default_factory=list)
    line_to_line: bool = False  # its limits are on the voltages between its phases
    xy: tuple[float, float] | None = Field(default=None, description="Its coordinates, on which reports draw the grid")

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
    name: Name | None = Field(
        default=None, description="Unnamed parallels get `#2`, `#3` and so on. By default `<from>-<to>`"
    )
    from_bus: Name = Field(description="Its ends")
    to_bus: Name = Field(description="Its ends")
    r_pu: float = Field(
        description="Series impedance, not both zero. `r_pu` is 0 or more, unless the branch is `equivalent`"
    )
    x_pu: float = Field(
        description="Series impedance, not both zero. `r_pu` is 0 or more, unless the branch is `equivalent`"
    )
    rating_mva: Positive | None = Field(
        description="A limit on current, given as power at nominal voltage. `null` for none"
    )
    end_shares: tuple[Share | None, Share | None] = Field(
        default=(1.0, 1.0),
        description="The shares of `rating_mva` that hold at the from and to end, for windings rated at other "
        "voltages than their buses. `null` leaves an end unrated. The loading is that of the worse end",
    )
    equivalent: bool = Field(
        default=False,
        description="Marks a leg of an equivalent circuit, such as a three-winding transformer's star, whose `r_pu` "
        "may be negative",
    )
    g_pu: float = Field(default=0.0, description="The whole shunt admittance; half goes to each side")
    b_pu: float = Field(default=0.0, description="The whole shunt admittance; half goes to each side")
    tap: Positive = Field(
        default=1.0,
        description="The ratio and phase shift. With no load, the to end is at the from end's voltage ÷ `tap`, and "
        "lags by `shift_deg`",
    )
    shift_deg: float = Field(
        default=0.0,
        description="The ratio and phase shift. With no load, the to end is at the from end's voltage ÷ `tap`, and "
        "lags by `shift_deg`",
    )
    length_km: Positive | None = Field(default=None, description="Only to price a new cable")
    open_at: Literal["from", "to"] | None = Field(
        default=None,
        description="`from` or `to`: while it is open, it is so at that end alone, and draws its charging current at "
        "the other",
    )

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
    model: Name | None = Field(
        default=None,
        description="A process model file, or `builtin:seasonal-wind` (m/s), `builtin:seasonal-sun` or "
        "`builtin:seasonal-demand` (shares of the year's peak). With no seasons: `builtin:wind` (m/s), `builtin:pv` "
        "(0 to 1), `builtin:demand` (mean daily peak 1) or case77's `builtin:sun`",
    )
    per_device: bool = Field(
        default=False, description="Each device gets a draw of the model of its own. Otherwise they share one"
    )
    series: str | None = Field(default=None, description="A recorded time series. Several are lined up by instant")
    column: Name | None = Field(default=None, description="A recorded time series. Several are lined up by instant")
    read: SeriesOptions | None = Field(default=None, description="Options for reading that file")
    known: bool = Field(default=False, description="Forecasts are exact, as for a schedule")
    value: float | None = Field(default=None, description="A constant")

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

    format: Literal["anmctl-case/1"] = Field(description="`anmctl-case/1`")
    name: Name = Field(description="Shown in results")
    description: str = Field(default="", description="Free text")
    base_mva: Positive = Field(description="The base power. It also sets the price of an overload")
    slack: Annotated[list[SlackEntry], BeforeValidator(as_list), Field(min_length=1)] = Field(
        description="The bus of fixed voltage: `bus`, `vm_pu` (1) and `va_deg` (0). A list gives several"
    )
    step_minutes: Step = Field(default=15, description="The length of a step: 1, 5, 10, 15, 30 or 60")
    timezone: ZoneName | None = Field(
        default=None, description="A name such as `Europe/Brussels`: the clock of daily prices, models and reports"
    )
    penalty_eur_per_pu: NonNegative = Field(
        default=10_000, description="The cost of a quarter-hour, for each p.u. of violation"
    )
    prices: dict[str, Annotated[list[float] | PriceSeriesEntry, BeforeValidator(_daily_or_recorded)]] = Field(
        description="By name, in €/MWh: 24, 48 or 96 values from midnight, or `series`, `column` and `read` as for a "
        "process, and `multiply`. They may be negative"
    )
    loss_price: Name = Field(description="The name of the price of losses")
    processes: Annotated[dict[str, ProcessEntry], Field(min_length=1)] = Field(description="See below")
    buses: Annotated[list[BusEntry], Field(min_length=2, max_length=MAX_BUSES)] = Field(description="See below")
    branches: list[BranchEntry] = Field(default_factory=list, description="See below")
    lines: list[LineEntry] = Field(default_factory=list)
    transformers: list[TransformerEntry] = Field(default_factory=list)
    admittances: list[AdmittanceEntry] = Field(default_factory=list)
    unbalance_max_pct: Annotated[float, Field(gt=0, le=100)] | None = None
    uptake: Annotated[float, Field(ge=0, le=1)] = Field(
        default=1.0, description="Devices whose `from_uptake` is higher are left out"
    )
    loads: list[LoadEntry] = Field(default_factory=list, description="See below")
    generators: list[GeneratorEntry] = Field(default_factory=list, description="See below")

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
    listed: Any = Field(default_factory=list, description="The devices of that kind")
    fields: dict[str, Any] = {key: (GenericAlias(list, entry), listed) for key, entry in sections}
    return create_model("CaseEntries", __base__=CaseEntries, **fields)
