"""The keys of a spec of `reinforce`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from anmctl.devices.batteries.keys import BatteryEntry
from anmctl.devices.section import FlexLevel
from anmctl.devices.taps.keys import TapChangerEntry
from anmctl.formats.spec_keys import FileName, OneOrMany, Real, Whole
from anmctl.schema import Name, NonNegative, Positive, Schema, also_takes

MOST_OPTIONS = 60

Manager = Literal["hedged", "lookahead", "curtail", "dim", "envelopes", "lifo", "pro-rata", "optimal"]
Growth = dict[Name, Annotated[Real, Field(gt=-100, le=200)]]

BRANCH_KEYS = ("rating_mva", "r_pu", "x_pu", "g_pu", "b_pu", "rating_a", "r_ohm", "x_ohm", "r0_ohm", "x0_ohm", "mva")


@also_takes("object")
def _unnamed(keys: Any) -> Any:
    """A device of an option needs no name of its own."""
    return {"name": "option"} | keys if isinstance(keys, dict) else keys


def _of_branch(what: str) -> Any:
    return Field(None, description=f"The new branch's, for {what}. By default the old one's")


class OptionEntry(Schema):
    name: Name = Field(description="What it is called")
    cost_eur: NonNegative = Field(description="Paid at the start of the first year that it serves")
    life_years: Annotated[Whole, Field(ge=1, le=200)] | None = Field(
        None, description="It is bought again after this, and what is left at the end is credited"
    )
    branch: OneOrMany[Name] | None = Field(None, description="The cable or transformer to replace, or several")
    parallel: bool = Field(False, description="The new branch stands beside the old one")
    rating_mva: Positive | None = _of_branch("one of `branches`")
    r_pu: NonNegative | None = _of_branch("one of `branches`")
    x_pu: float | None = _of_branch("one of `branches`")
    g_pu: NonNegative | None = _of_branch("one of `branches`")
    b_pu: float | None = _of_branch("one of `branches`")
    rating_a: Positive | None = _of_branch("one of `lines`")
    r_ohm: NonNegative | None = _of_branch("one of `lines`")
    x_ohm: float | None = _of_branch("one of `lines`")
    r0_ohm: NonNegative | None = _of_branch("one of `lines`")
    x0_ohm: float | None = _of_branch("one of `lines`")
    mva: Positive | None = _of_branch("one of `transformers`")
    tap_changer: OneOrMany[Annotated[TapChangerEntry, BeforeValidator(_unnamed)]] | None = Field(
        None, description="A tap changer's keys, as in a case, or several"
    )
    battery: Annotated[BatteryEntry, BeforeValidator(_unnamed)] | None = Field(
        None, description="A battery's keys, as in a case. Only a policy that orders batteries uses it"
    )
    open: Literal["best"] | list[Name] | None = Field(
        None, description="The switchable branches that are open afterwards, or `best` to search for them"
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(getattr(self, key) is not None for key in ("branch", "tap_changer", "battery", "open")) != 1:
            raise ValueError("the option is of no kind, or of two. Give `branch`, `tap_changer`, `battery` or `open`.")
        if not self.branch and (self.branch_keys or self.parallel):
            raise ValueError(f"`{next(iter(self.branch_keys), 'parallel')}` goes with `branch`. Remove it.")
        if self.branch and not (self.branch_keys or self.parallel):
            raise ValueError("the option changes nothing. Give the new `rating_mva`, `r_pu` and `x_pu`, or `parallel`.")
        return self

    @property
    def branch_keys(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in BRANCH_KEYS if getattr(self, key) is not None}


class ScenarioEntry(Schema):
    name: Name = Field(description="What it is called")
    weight: Positive = Field(1.0, description="The weights are scaled to a sum of 1")
    growth_pct: Growth = Field({}, description="It replaces the spec's rate for all that it matches")


class ReinforceSpec(Schema):
    case: FileName = Field(description="A built-in name or a path")
    name: Name | None = Field(None, description="Results go to `results/<name>`. By default the file's")
    description: str = Field("", description="Shown in the report")
    years: Annotated[Whole, Field(ge=1, le=60)] = Field(15, description="Year 0 is the case as it is")
    discount_rate: Annotated[Real, Field(ge=0, lt=1)] = Field(0.05, description="A year. Year 0 is not discounted")
    growth_pct: Growth = Field({}, description="A year, by process, by kind of device or by name. `*` matches anything")
    scenarios: Annotated[list[ScenarioEntry], Field(max_length=20)] = Field([], description="Several courses of growth")
    stands_for_year: bool = Field(False, description="Scale a short series, or a constant sun, to a year")
    options: Annotated[list[OptionEntry], Field(max_length=MOST_OPTIONS)] | None = Field(
        None, description="What can be built. By default they are proposed"
    )
    catalogue: FileName | None = Field(None, description="The sizes and costs to propose from. By default ours")
    policy: Manager = Field("hedged", description="What manages: a policy, or one of `connect`'s rules of access")
    flex: FlexLevel = Field("medium", description="The services on offer to it")
    risk: Annotated[Real, Field(ge=0.0001, le=0.5)] = Field(0.0015, description="Of `hedged` and `envelopes`")
    max_unsafe_pct: Annotated[Real, Field(ge=0, le=100)] | None = Field(
        None, description="The share of a managed year that may be unsafe. By default 0.5 at most"
    )
    survive: Literal["all"] | list[Name] = Field(
        [], description="The branches whose outage a plan must survive, or `all`"
    )
    days: Annotated[Whole, Field(ge=2, le=366)] = Field(
        12, description="The typical days on which plans are searched for"
    )
    seed: Annotated[Whole, Field(ge=0)] = Field(0, description="Of forecasts, and of a year drawn from models")
