"""The built-in policies, by their names and the keys of a spec."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from anmctl.planning.settings import PlanSettings
from anmctl.policies.curtail import Curtail
from anmctl.policies.dim import Dim
from anmctl.policies.envelopes.policy import Envelopes
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.optimum import Optimum
from anmctl.policies.policy import Policy
from anmctl.policies.simple import NoControl
from anmctl.simulation.case import Case

_SETTINGS = {field.name for field in fields(PlanSettings)}


def built_in_policy(name: str, case: Case, discount: float, keys: Mapping[str, Any]) -> Policy:
    """Any but `replay`. The keys are checked, and are those that it uses."""
    if name in ("none", "curves"):
        return NoControl(case)
    if name == "dim":
        return Dim(case, **keys)
    if name == "envelopes":
        return Envelopes(case, **keys)
    if name == "curtail":
        return Curtail(case)
    if name == "hedged":
        return Hedged(case, discount=discount, **keys)
    if name == "optimum":
        return Optimum(case, discount=discount)
    own = {key: value for key, value in keys.items() if key not in _SETTINGS}
    own["branching"] = tuple(own.get("branching", ()))
    return Lookahead(case, settings=plan_settings(discount, keys), **own)


def plan_settings(discount: float, keys: Mapping[str, Any]) -> PlanSettings:
    return PlanSettings(discount=discount, **{key: value for key, value in keys.items() if key in _SETTINGS})
