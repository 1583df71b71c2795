"""The policy that gives each connection its envelope, and lets its device do as it likes within that."""

from collections.abc import Iterator
from typing import get_args

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError, suggest
from anmctl.policies.envelopes.allocation import Allocation
from anmctl.policies.envelopes.connections import ways_of
from anmctl.policies.envelopes.search import Found, Search
from anmctl.policies.hedged.offer import Offer
from anmctl.policies.hedged.risk import require_risk, samples_for
from anmctl.policies.policy import Decision
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, DeviceState, State
from anmctl.simulation.transition import run_devices

_SPENT = 0.75  # of the risk: the rest is left for what the fitted tails miss


class Envelopes:
    """`risk` is the tolerated chance that a period is unsafe, with the customers doing their worst."""

    def __init__(
        self, case: Case, *, allocation: Allocation = "equal", risk: float = 0.0015, horizon: int = 10
    ) -> None:
        if allocation not in get_args(Allocation):
            raise InputError(f"unknown allocation {allocation!r}", suggest(allocation, get_args(Allocation)))
        self.case = case.without_future()
        self.allocation = allocation
        self.chance = _SPENT * require_risk(risk)
        self.horizon = horizon
        self.ways = ways_of(self.case)

    def act(self, state: State, forecaster: Forecaster) -> Decision:
        if not len(self.ways):
            return Decision(Action.idle(self.case))
        found = self._find(state, state.devices, forecaster.sample(1, samples_for(self.chance)).sources[:, 0])
        binding, unmet = (self.case.limits.names(limits) for limits in (found.binding, found.unmet))
        action = self.ways.ordered(found.limit_mw)
        return Decision(action, fallback=bool(unmet), binding=binding, unmet=unmet, envelopes_mw=found.limit_mw)

    def later(self, state: State, forecaster: Forecaster) -> Iterator[Floats]:
        """The envelopes (ways,) of each further period of the horizon. A simulation has no use for them."""
        courses = forecaster.sample(self.horizon, samples_for(self.chance)).sources
        devices = state.devices
        for step in range(1, self.horizon):
            sources = courses[:, step - 1].mean(axis=0, keepdims=True)
            devices = run_devices(self.case, sources, devices.as_batch(), Action.idle(self.case).as_batch())[1].row(0)
            yield self._find(state, devices, courses[:, step]).limit_mw

    def _find(self, state: State, devices: DeviceState, samples: Floats) -> Found:
        usable_mw = Offer(self.case, samples).top_mw
        rated_mw = np.maximum(self.case.rated_so_far_mw(state.seen.largest), usable_mw)
        search = Search(self.case, devices, samples, self.chance)
        return search.run(self.allocation, self.ways.with_generators(rated_mw), self.ways.with_generators(usable_mw))
