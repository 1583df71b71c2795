"""The keys of the specs of `connect` and `headroom`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from anmctl.devices.connection import PhaseOrGround, Phases, VoltageEntry
from anmctl.devices.generators.keys import ControlEntry, CurveEntry, GeneratorEntry
from anmctl.devices.inverters.keys import InverterEntry
from anmctl.formats.instants import Instant
from anmctl.formats.spec_keys import FileName, NoneOrMany, OneOrMany, Real, Sweep, Whole
from anmctl.planning.access.scheme import WORSENING, Amount, Rule, Scheme
from anmctl.schema import Name, Positive, Schema, Share

Access = Literal["lifo", "pro-rata", "optimal", "hedged"]

MOST_SITES = 200

_GENERATORS_KEYS = {"curve", "phases", "connection", "neutral", "voltage", "tan_phi", "inverter", "control"}
_Loading = Annotated[Real, Field(gt=0, le=200)]
_Inside = Annotated[Real, Field(ge=0, le=0.2)]


class SiteKeys(Schema):
    kind: Literal["generator", "demand"] = Field("generator", description="Whether it gives or takes its power")
    process: Name | None = Field(None, description="The case's process that it follows")
    curve: CurveEntry | None = Field(None, description="A wind farm's power curve, as in a case")
    size_is_peak: bool = Field(False, description="Scale the process, so that the site's highest power is its size")
    tan_phi: Real = Field(0.0, description="Q ÷ P. Both are curtailed together")
    phases: Phases | None = Field(None, description="As in a case")
    connection: Literal["wye", "delta"] = Field("wye", description="As in a case")
    neutral: PhaseOrGround | None = Field(None, description="As in a case")
    voltage: VoltageEntry | None = Field(None, description="As in a case")
    control: ControlEntry | None = Field(None, description="Its price and capability area. Only `hedged` orders Q")

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.process is None and self.kind != "battery":
            raise ValueError("`process` is missing. Name one of the case's processes.")
        try:
            self.as_generator(name="site", bus="bus", process="process", scale_mw=0)
        except ValidationError as failure:
            raise ValueError(failure.errors()[0]["msg"].removeprefix("Value error, ")) from None
        return self

    def as_generator(self, **keys: Any) -> GeneratorEntry:
        given = {key: getattr(self, key) for key in _GENERATORS_KEYS & self.model_fields_set}
        return GeneratorEntry.model_validate(given | keys)


class SiteEntry(SiteKeys):
    name: Name = Field(description="What it is called")
    bus: Name = Field(description="Where it connects")
    scale_mw: Sweep[Annotated[Real, Field(ge=0, le=1e5)]] = Field(
        description="Its size: its power when its process is at 1. A list sweeps it"
    )
    kind: Literal["generator", "demand", "battery"] = Field(  # type: ignore[assignment]
        "generator", description="`generator`, `demand` or `battery`"
    )
    price: Name | None = Field(
        None, description="The case's price of its energy. By default that of its control, its inverter or the losses"
    )
    inverter: InverterEntry | None = Field(None, description="Its curves. What they cut counts as curtailed")
    hours: Annotated[Positive, Field(le=12)] = Field(2.0, description="A battery's capacity, in hours of its power")
    efficiency: Share = Field(0.95, description="A battery's, each way")

    @model_validator(mode="after")
    def _of_its_kind(self) -> Self:
        foreign = {
            "generator": {"hours", "efficiency"},
            "demand": {"hours", "efficiency", "inverter", "curve"},
            "battery": {"process", "inverter", "curve", "size_is_peak"},
        }
        for key in sorted(foreign[self.kind] & self.model_fields_set):
            raise ValueError(f"a site of kind {self.kind} takes no `{key}`. Remove it, or give another `kind`.")
        return self


class OutageEntry(Schema):
    branch: OneOrMany[Name] = Field(description="The branch that is out, or several")
    start: Instant = Field(description="When it goes out")
    end: Instant = Field(description="When it is back")
    close: NoneOrMany[Name] = Field([], description="The open branches that are closed meanwhile")


class StudyKeys(Schema):
    case: FileName = Field(description="A built-in name or a path")
    name: Name | None = Field(None, description="Results go to `results/<name>`. By default the file's")
    description: str = Field("", description="Shown in the report")
    years: Annotated[Whole, Field(ge=1, le=1000)] | None = Field(
        None, description="How many years are drawn from the case's models. By default 10, if it has any"
    )
    seed: Annotated[Whole, Field(ge=0)] = Field(0, description="Of those samples")
    stands_for_year: bool = Field(False, description="Scale a short series, or a constant sun, to a year")
    trim_pct: _Loading = Field(100.0, description="The loading at which curtailment starts")
    trim_pu: _Inside = Field(0.0, description="How far inside its band a voltage starts it")
    worsening_pct: Annotated[Real, Field(ge=0, le=100)] = Field(
        WORSENING.rating_pct, description="What all sites together may add to an existing overload, in % of the rating"
    )
    worsening_pu: _Inside = Field(WORSENING.voltage_pu, description="The same for a voltage that is out of its band")
    sensitivity_pct: Annotated[Real, Field(ge=0, lt=100)] = Field(
        0.0, description="A site may overload a branch that carries less than this share of its power. 0 is off"
    )

    def scheme(self, rule: Rule = "lifo") -> Scheme:
        trim = Amount(self.trim_pct - 100, -self.trim_pu)
        return Scheme(rule, trim, trim, Amount(self.worsening_pct, self.worsening_pu), self.sensitivity_pct / 100)


class ConnectSpec(StudyKeys):
    queue: Annotated[list[SiteEntry], Field(min_length=1, max_length=MOST_SITES)] = Field(
        description="The sites, in the order of application"
    )
    access: Sweep[Access] = Field(
        ["lifo"], description="`lifo`, `pro-rata`, `optimal` or `hedged`. A list compares them"
    )
    release_pct: _Loading | None = Field(
        None, description="The loading at which curtailment ends. By default `trim_pct`"
    )
    release_pu: _Inside | None = Field(None, description="The same for a voltage. By default `trim_pu`")
    outages: Annotated[list[OutageEntry], Field(max_length=1000)] = Field([], description="Planned outages")
    drop_out: Annotated[list[OneOrMany[Name]], Field(max_length=100)] = Field(
        [], description="Each entry, a site or a list of sites, is one more study without them"
    )
    risk: Annotated[Real, Field(ge=0.0001, le=0.5)] = Field(0.0015, description="Of `hedged`")

    def scheme(self, rule: Rule = "lifo") -> Scheme:
        inside_pu = self.trim_pu if self.release_pu is None else self.release_pu
        return super().scheme(rule)._replace(release=Amount((self.release_pct or self.trim_pct) - 100, -inside_pu))


class HeadroomSpec(StudyKeys):
    site: SiteKeys = Field(description="What is to connect: a site's keys, less its name, bus and size")
    max_curtailed_pct: Annotated[Real, Field(ge=0, le=90)] = Field(3.0, description="What the flexible size loses")
    buses: OneOrMany[Name] | None = Field(None, description="By default every bus that the site fits, but the source's")
