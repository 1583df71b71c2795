"""The keys of `anmctl-case/1`, and the checks that need one entry alone."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from anmctl.formats.series import SeriesOptions
from anmctl.schema import Name, Schema

FORMAT = "anmctl-case/1"
MAX_BUSES = 100_000

FlexLevel = Literal["none", "low", "medium", "high"]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
Share = Annotated[float, Field(gt=0, le=1)]


def _daily(prices: list[float]) -> list[float]:
    if len(prices) not in (24, 96):
        raise ValueError(f"a price has {len(prices)} values. Give 24 or 96, from midnight.")
    return prices


def _balanced(signal: list[float]) -> list[float]:
    if abs(sum(signal)) > 1e-9 + 1e-4 * sum(map(abs, signal)):
        raise ValueError(
            f"the signal sums to {sum(signal):.6g} MW, not zero. A service only shifts energy: balance it."
        )
    return signal


class SlackEntry(Schema):
    bus: Name
    vm_pu: Annotated[float, Field(ge=0.5, le=1.5)] = 1.0
    va_deg: float = 0.0


class BusEntry(Schema):
    name: Name
    vn_kv: Positive
    vm_min_pu: Positive
    vm_max_pu: Positive
    g_pu: float = 0.0
    b_pu: float = 0.0
    aliases: list[Name] = Field(default_factory=list)  # the buses that closed switches fuse into this one

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.vm_min_pu >= self.vm_max_pu:
            raise ValueError(f"bus {self.name!r} has vm_min_pu at or above vm_max_pu. Swap or widen them.")
        return self


class BranchEntry(Schema):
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


class FlexEntry(Schema):
    level: Literal["low", "medium", "high"] = "low"
    fee_eur: NonNegative
    signal_mw: Annotated[list[float], Field(min_length=2, max_length=96), AfterValidator(_balanced)]


class DeviceEntry(Schema):
    name: Name
    bus: Name
    process: Name
    scale_mw: float
    tan_phi: float = 0.0
    q_process: Name | None = None
    scale_mvar: float | None = None

    @model_validator(mode="after")
    def _reactive_pair(self) -> Self:
        if (self.q_process is None) != (self.scale_mvar is None):
            raise ValueError("`q_process` and `scale_mvar` go together. Give both, or use `tan_phi` alone.")
        return self


class LoadEntry(DeviceEntry):
    flex: FlexEntry | None = None


class CurveEntry(Schema):
    cut_in_ms: NonNegative
    rated_ms: Positive
    cut_out_ms: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.cut_in_ms < self.rated_ms <= self.cut_out_ms:
            raise ValueError("the curve's speeds are out of order. Keep cut_in_ms < rated_ms ≤ cut_out_ms.")
        return self


class AreaEntry(Schema):
    q_min_mvar: Annotated[float, Field(le=0)] = 0.0
    q_max_mvar: NonNegative = 0.0
    q_upper: tuple[float, float] | None = None
    q_lower: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _narrows(self) -> Self:
        if self.q_upper and (self.q_upper[0] > 0 or self.q_upper[1] < 0):
            raise ValueError("q_upper must not rise with P, nor start below 0. Give [slope ≤ 0, offset ≥ 0].")
        if self.q_lower and (self.q_lower[0] < 0 or self.q_lower[1] > 0):
            raise ValueError("q_lower must not fall with P, nor start above 0. Give [slope ≥ 0, offset ≤ 0].")
        return self


class ControlEntry(AreaEntry):
    price: Name


class GeneratorEntry(DeviceEntry):
    scale_mw: NonNegative
    curve: CurveEntry | None = None
    control: ControlEntry | None = None

    @model_validator(mode="after")
    def _one_reactive_rule(self) -> Self:
        if self.control and (self.tan_phi or self.q_process):
            raise ValueError(
                "a generator with `control` follows reactive set-points. Remove `tan_phi` and `q_process`."
            )
        return self


class BatteryEntry(AreaEntry):
    name: Name
    bus: Name
    capacity_mwh: Positive
    initial_mwh: NonNegative = 0.0
    charge_mw: NonNegative
    discharge_mw: NonNegative
    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95
    wear_eur_per_mwh: NonNegative = 0.0
    price: Name | None = None
    value_eur_per_mwh: float | None = None

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.initial_mwh > self.capacity_mwh:
            raise ValueError(f"battery {self.name!r} starts above its capacity. Lower initial_mwh.")
        return self


class RegulatorEntry(Schema):
    bus: Name | None = None
    vm_lower_pu: Positive
    vm_upper_pu: Positive


class TapChangerEntry(Schema):
    name: Name
    branch: Name
    step_pct: float
    lowest: Annotated[int, Field(ge=-100)]
    highest: Annotated[int, Field(le=100)]
    position: int = 0
    max_moves: Annotated[int, Field(ge=1, le=200)] = 1
    cost_eur: NonNegative = 0.0
    regulator: RegulatorEntry | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.lowest <= self.position <= self.highest:
            raise ValueError(f"tap changer {self.name!r} starts out of range. Keep lowest ≤ position ≤ highest.")
        if not 0 < abs(self.step_pct) * max(-self.lowest, self.highest, 1) < 50:
            raise ValueError("the step is zero, or the range passes 50%. Give step_pct in percent, such as 1.25.")
        if self.regulator and self.regulator.vm_lower_pu >= self.regulator.vm_upper_pu:
            raise ValueError("the regulator's band is empty. Keep vm_lower_pu below vm_upper_pu.")
        return self


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class CaseEntries(Schema):
    format: Literal["anmctl-case/1"]
    name: Name
    description: str = ""
    base_mva: Positive
    slack: Annotated[list[SlackEntry], BeforeValidator(_listed), Field(min_length=1)]
    penalty_eur_per_pu: NonNegative = 10_000
    prices: dict[str, Annotated[list[NonNegative], AfterValidator(_daily)]]
    loss_price: Name
    processes: Annotated[dict[str, ProcessEntry], Field(min_length=1)]
    buses: Annotated[list[BusEntry], Field(min_length=2, max_length=MAX_BUSES)]
    branches: list[BranchEntry]
    loads: list[LoadEntry] = Field(default_factory=list)
    generators: list[GeneratorEntry] = Field(default_factory=list)
    batteries: list[BatteryEntry] = Field(default_factory=list)
    tap_changers: list[TapChangerEntry] = Field(default_factory=list)
