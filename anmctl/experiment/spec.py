"""The keys of an experiment spec. A list sweeps a key; see docs/experiments.md."""

# ruff: noqa: RUF012 (pydantic copies defaults)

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

    network: Sweep[NetworkModel] = [_DEFAULT.network]
    scenarios: Sweep[Annotated[Whole, Field(ge=1, le=1000)] | Literal["perfect"]] = [3]
    engine: Sweep[Engine] = [_DEFAULT.engine]
    horizon: Sweep[Annotated[Whole, Field(ge=1, le=MAX_HORIZON)]] = [10]
    samples: Sweep[Annotated[Whole, Field(ge=1, le=10_000)]] = [100]
    tree: Sweep[Literal["fan", "multistage", "forward"]] = ["fan"]
    branching: Annotated[Sweep[list[Annotated[Whole, Field(ge=1)]]], BeforeValidator(_list_of_lists)] = [[]]
    losses: Sweep[bool] = [_DEFAULT.losses]
    loss_weight: Sweep[Annotated[Real, Field(ge=0)] | None] = [_DEFAULT.loss_weight]
    polygon_sides: Sweep[Annotated[Whole, Field(ge=4, le=1024)]] = [_DEFAULT.polygon_sides]
    gap: Sweep[Annotated[Real, Field(ge=0, lt=1)]] = [_DEFAULT.gap]
    node_limit: Sweep[Annotated[Whole, Field(ge=1, le=10**9)]] = [_DEFAULT.node_limit]
    time_limit_s: Sweep[Annotated[Real, Field(gt=0)]] = [_DEFAULT.time_limit_s]
    solver: Sweep[Name | None] = [_DEFAULT.solver]
    risk: Sweep[Annotated[Real, Field(gt=0, lt=1)]] = [_DEFAULT_RISK]
    refit: Sweep[bool] = [False]
    safeguard: Sweep[bool] = [True]
    fairness: Sweep[Annotated[Real, Field(ge=0, le=1)]] = [0.0]
    allocation: Sweep[Allocation] = ["equal"]
    floor_kw: Sweep[Annotated[Real, Field(ge=0)]] = [FLOOR_KW]
    curves: Sweep[bool] = [True]
    actions: Sweep[FileName | None] = [None]
    policy_options: dict[str, Sweep[JsonValue]] = {}


class PolicyEntry(PolicyKeys):
    name: Annotated[FileName, AfterValidator(_known_policy)]


@also_takes("string")
def _as_entry(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


class ExperimentSpec(PolicyKeys):
    name: Name | None = None  # by default, the file's
    description: str = ""
    case: Sweep[FileName]
    flex: Sweep[FlexLevel] = ["medium"]
    scale: dict[str, Sweep[Annotated[Real, Field(ge=0)]]] = {}
    uptake: Sweep[Annotated[Real, Field(ge=0, le=1)] | None] = [None]  # by default, the case's
    policy: OneOrMany[Annotated[PolicyEntry, BeforeValidator(_as_entry)]] = [PolicyEntry(name="lookahead")]
    runs: Annotated[Whole, Field(ge=1, le=MAX_RUNS)] = 50
    steps: Sweep[Annotated[Whole, Field(ge=1, le=MAX_STEPS)]] = [288]
    start: Instant | None = None
    end: Instant | None = None
    discount: Sweep[Annotated[Real, Field(gt=0, le=1)]] = [_DEFAULT.discount]
    seed: Sweep[Annotated[Whole, Field(ge=0)]] = [0]
    learn: LearnSpec | None = None
    detail_runs: Annotated[Whole, Field(ge=0)] = 1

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
