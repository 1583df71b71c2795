"""The keys of an experiment spec. A list sweeps a key; see docs/experiments.md."""

import inspect
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue

from anmctl.devices.section import FlexLevel
from anmctl.errors import suggest
from anmctl.experiment.learn_spec import LearnSpec
from anmctl.experiment.plugins import installed_policies
from anmctl.formats.instants import Instant
from anmctl.formats.spec_keys import FileName, OneOrMany, Real, Sweep, Whole
from anmctl.planning.settings import Engine, NetworkModel, PlanSettings
from anmctl.policies.dim import FLOOR_KW
from anmctl.policies.envelopes.allocation import Allocation
from anmctl.policies.hedged.policy import Hedged
from anmctl.runner.store import MAX_RUNS
from anmctl.schema import Name, Schema, also_takes
from anmctl.simulation.weather import MAX_HORIZON

BUILT_IN_POLICIES = ("none", "replay", "curves", "curtail", "dim", "envelopes", "lookahead", "hedged", "optimum")
SAFEGUARDED_POLICIES = ("lookahead", "hedged")
MAX_STEPS = 400_000


@also_takes("one")
def _list_of_lists(value: Any) -> Any:
    """A key whose one value is a list is swept by a list of lists."""
    return value if isinstance(value, list) and value and isinstance(value[0], list) else [value]


def _known_policy(name: str) -> str:
    file, _, class_name = name.rpartition(":")
    if (
        name in BUILT_IN_POLICIES
        or (file.endswith(".py") and class_name.isidentifier())
        or name in installed_policies()
    ):
        return name
    own = "For your own class, write my_file.py:MyPolicy."
    raise ValueError(
        f"unknown policy {name!r}. {own if '.' in name else suggest(name, [*BUILT_IN_POLICIES, *installed_policies()])}"
    )


_DEFAULT = PlanSettings()
_DEFAULT_RISK = inspect.signature(Hedged).parameters["risk"].default


class PolicyKeys(Schema):
    """The keys that shape a policy. They stand at the top of a spec, or within one entry of `policy`."""

    network: Sweep[NetworkModel] = Field(
        default=[_DEFAULT.network], description="The network model: `linear`, `socp` or `ac`. For `lookahead`"
    )
    scenarios: Sweep[Annotated[Whole, Field(ge=1, le=1000)] | Literal["perfect"]] = Field(
        default=[3], description="Their number, or `perfect` for the true future. For `lookahead`"
    )
    engine: Sweep[Engine] = Field(
        default=[_DEFAULT.engine], description="`fast`, or `pyomo` for the program written out in full. For `lookahead`"
    )
    horizon: Sweep[Annotated[Whole, Field(ge=1, le=MAX_HORIZON)]] = Field(
        default=[10],
        description="Steps planned, up to 96. `hedged` looks so far for a service's start, and a day ahead for "
        "storage and taps. For `lookahead`, `hedged`, `envelopes`",
    )
    samples: Sweep[Annotated[Whole, Field(ge=1, le=10_000)]] = Field(
        default=[100],
        description="Futures drawn, from which the scenarios are made. `hedged` takes up to 32 as its courses. For "
        "`lookahead`, `hedged`",
    )
    tree: Sweep[Literal["fan", "multistage", "forward"]] = Field(
        default=["fan"],
        description="How they are reduced: `fan` (Ward's centroids), `multistage` or `forward`. For `lookahead`",
    )
    branching: Annotated[Sweep[list[Annotated[Whole, Field(ge=1)]]], BeforeValidator(_list_of_lists)] = Field(
        default=[[]],
        description="The children at each stage, as in `[3, 1, 2]`. It implies `tree: multistage`, and its product "
        "replaces `scenarios`. A list of lists sweeps it. For `lookahead`",
    )
    losses: Sweep[bool] = Field(
        default=[_DEFAULT.losses], description="Makes the linear model aware of losses. For `lookahead`, linear"
    )
    loss_weight: Sweep[Annotated[Real, Field(ge=0)] | None] = Field(
        default=[_DEFAULT.loss_weight],
        description="Their weight in the objective. By default 3 for `socp`, and otherwise 1. For `lookahead` with "
        "losses",
    )
    polygon_sides: Sweep[Annotated[Whole, Field(ge=4, le=1024)]] = Field(
        default=[_DEFAULT.polygon_sides],
        description="Of the polygons that stand for the voltage and current limits. For `lookahead`, linear",
    )
    gap: Sweep[Annotated[Real, Field(ge=0, lt=1)]] = Field(
        default=[_DEFAULT.gap], description="The relative gap at which a solver stops. For `lookahead`"
    )
    node_limit: Sweep[Annotated[Whole, Field(ge=1, le=10**9)]] = Field(
        default=[_DEFAULT.node_limit], description="Branch-and-bound nodes in a solve. For `lookahead`, fast"
    )
    time_limit_s: Sweep[Annotated[Real, Field(gt=0)]] = Field(
        default=[_DEFAULT.time_limit_s],
        description="The longest that a decision may take, to within a fifth. For `lookahead`",
    )
    solver: Sweep[Name | None] = Field(
        default=[_DEFAULT.solver],
        description="By default HiGHS for the linear model, and otherwise SCIP. For `lookahead`, pyomo",
    )
    risk: Sweep[Annotated[Real, Field(gt=0, lt=1)]] = Field(
        default=[_DEFAULT_RISK], description="The tolerated share of unsafe steps. For `hedged`, `envelopes`"
    )
    refit: Sweep[bool] = Field(
        default=[False],
        description="With `learn`: refit a model when recent data no longer fits it. For `lookahead`, `hedged`",
    )
    safeguard: Sweep[bool] = Field(
        default=[True],
        description="Check the orders on the AC model before they leave, and repair them. With `false`, `lookahead` "
        "is the dissertation's policy as printed. For `lookahead`, `hedged`",
    )
    fairness: Sweep[Annotated[Real, Field(ge=0, le=1)]] = Field(
        default=[0.0], description="From 0, the cheapest, to 1, an even share. For `hedged`"
    )
    allocation: Sweep[Allocation] = Field(
        default=["equal"], description="`equal`, `proportional` or `max-total`. For `envelopes`"
    )
    floor_kw: Sweep[Annotated[Real, Field(ge=0)]] = Field(
        default=[FLOOR_KW],
        description="What a dimmed device may still draw. A heat pump of over 11 kW may keep more. For `dim`",
    )
    curves: Sweep[bool] = Field(default=[True], description="Whether inverters follow their curves")
    actions: Sweep[FileName | None] = Field(default=[None], description="The file of orders. For `replay`")
    policy_options: dict[str, Sweep[JsonValue]] = Field(default={}, description="Its keyword arguments. For your class")


class PolicyEntry(PolicyKeys):
    name: Annotated[FileName, AfterValidator(_known_policy)]


@also_takes("string")
def _as_entry(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


class ExperimentSpec(PolicyKeys):
    name: Name | None = Field(default=None, description="Results go to `results/<name>`. By default the file's")
    description: str = Field(default="", description="Shown in the report")
    case: Sweep[FileName] = Field(description="A case: a built-in name or a path")
    flex: Sweep[FlexLevel] = Field(
        default=["medium"], description="The services on offer: `none`, `low`, `medium` or `high`"
    )
    scale: dict[str, Sweep[Annotated[Real, Field(ge=0)]]] = Field(
        default={},
        description="Multiplies the devices that follow a process, with their capability area, as in `{wind: [1, "
        "1.5]}`",
    )
    uptake: Sweep[Annotated[Real, Field(ge=0, le=1)] | None] = Field(
        default=[None], description="The share of homes that have their devices. By default the case's"
    )
    policy: OneOrMany[Annotated[PolicyEntry, BeforeValidator(_as_entry)]] = Field(
        default=[PolicyEntry(name="lookahead")],
        description="`none`, `replay`, `curtail`, `curves`, `dim`, `envelopes`, `lookahead`, `hedged`, `optimum`, "
        "one that a package installs, or `my_file.py:MyPolicy`",
    )
    runs: Annotated[Whole, Field(ge=1, le=MAX_RUNS)] = Field(
        default=50,
        description="Runs of each cell, up to 100,000. Each reads recorded series from the same row, unless `learn` "
        "is given",
    )
    steps: Sweep[Annotated[Whole, Field(ge=1, le=MAX_STEPS)]] = Field(
        default=[288], description="The case's steps in a run. Left out, it is cut to what the series cover"
    )
    start: Instant | None = Field(
        default=None,
        description="The instant from which a run is scored, on recorded series or models with seasons: see the span "
        "of a run",
    )
    end: Instant | None = Field(default=None, description="The instant at which it ends, in place of `steps`")
    discount: Sweep[Annotated[Real, Field(gt=0, le=1)]] = Field(
        default=[_DEFAULT.discount], description="For each quarter-hour, of the return and of the policies' plans"
    )
    seed: Sweep[Annotated[Whole, Field(ge=0)]] = Field(default=[0], description="Of the weather and the forecasts")
    learn: LearnSpec | None = Field(
        default=None,
        description="Runs follow each other through recorded series, with models fitted on their past: the yearly "
        "study",
    )
    detail_runs: Annotated[Whole, Field(ge=0)] = Field(
        default=1, description="How many of each cell's first runs keep their traces and scenarios"
    )

    def resolved(self) -> dict[str, Any]:
        """Every key with its value or default, as a spec would give it."""

        def unlisted(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: unlisted(inner) for key, inner in value.items()}
            return value[0] if isinstance(value, list) and len(value) == 1 and not isinstance(value[0], list) else value

        entries = [unlisted(entry.model_dump(exclude_unset=True)) for entry in self.policy]
        keys = self.model_dump(mode="json") | {
            "policy": [entry if len(entry) > 1 else entry["name"] for entry in entries]
        }
        if self.end:
            del keys["steps"]
        own_first = sorted(keys, key=lambda key: key in PolicyKeys.model_fields)
        return {key: unlisted(keys[key]) for key in own_first}
