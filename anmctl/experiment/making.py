"""Policies for a program: any that a spec could name, and the safeguard around one's own."""

from pathlib import Path
from typing import Any

from anmctl.errors import InputError
from anmctl.experiment.assembly import users_policy
from anmctl.experiment.built_in import built_in_policy
from anmctl.experiment.spec import BUILT_IN_POLICIES, ExperimentSpec
from anmctl.experiment.sweep import choices_of
from anmctl.formats.document import Document
from anmctl.policies.guarded import Guarded
from anmctl.policies.policy import Decision, Policy
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, State

_OF_EXPERIMENTS = ("refit", "curves", "actions")


class _OrdersOnly:
    """Gives an action that the caller may change."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy

    def act(self, state: State, forecaster: Forecaster) -> Action:
        answer = self._policy.act(state, forecaster)
        action = answer.action if isinstance(answer, Decision) else answer
        return Action.of({name: array.copy() for name, array in action._asdict().items()})


def make_policy(name: str, case: Case, **keys: Any) -> Policy:
    """A built-in or installed policy, with a spec's keys for it and `discount`. Its `act` returns an `Action`."""
    shared = {"discount": keys.pop("discount")} if "discount" in keys else {}
    document = Document(Path("make_policy"), {"case": case.name, "policy": {"name": name, **keys}, **shared})
    spec = document.validate(ExperimentSpec)
    choice, *others = choices_of(document, spec)
    if others or len(spec.discount) > 1:
        raise InputError("a list sweeps a key, and this makes one policy", "Give one value of each.", document.path)
    if name in ("replay", "optimum") or choice.keys.get("scenarios") == "perfect":
        raise InputError("this policy needs the future, which only an experiment hands out", "Use run_experiment.")
    for key in keys.keys() & _OF_EXPERIMENTS:
        raise InputError(f"`{key}` is a key of experiments", "Leave it out, or use run_experiment.", document.path)
    own = {key: value for key, value in choice.keys.items() if key not in _OF_EXPERIMENTS}
    if name in BUILT_IN_POLICIES:
        return _OrdersOnly(built_in_policy(name, case.without_future(), spec.discount[0], own))
    return _OrdersOnly(users_policy(choice, case.without_future()))


def with_safeguard(policy: Policy, case: Case) -> Policy:
    """The policy, with its orders tried on sampled outcomes, and taken back as far as they would do harm."""
    return _OrdersOnly(Guarded(case.without_future(), policy))
