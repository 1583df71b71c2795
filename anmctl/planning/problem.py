"""The data of one look-ahead program, (5.48) to (5.53), as both engines see it."""

import time
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.devices.outlook import Outlook
from anmctl.grid.limits import Limits
from anmctl.grid.phased import AnyNetwork
from anmctl.planning.settings import PlanSettings
from anmctl.processes.stages import Stages
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, State
from anmctl.simulation.transition import run_devices

EXCESS_EUR = 1e5
"""The price of a unit of excess over a limit. It is high enough that a limit gives way only if it cannot be kept."""

IDLE_EUR_PER_MVAR = 1e-4
"""Reactive power is free in the lossless model. This keeps it at 0 unless it is of use."""

_OVERTIME_SHARE = 0.1


@lru_cache(maxsize=32)
def limits_at(case: Case, tap_position: tuple[int, ...]) -> Limits[AnyNetwork]:
    """The case's limits, on its network with the tap changers at these positions."""
    network, taps = case.network, case.taps
    if any(tap_position):
        network = network.with_ratios(taps.branch, taps.factors(np.array(tap_position)))
    return Limits.of(network, taps.branch)


@dataclass(frozen=True, eq=False)
class Problem:
    """Plan from `state` over `tree`, whose values are the case's sources.

    Tap positions count from the present ones. An automatic tap changer is taken to go where it would with no control,
    or in the first step where it would under the `expected` orders.
    """

    case: Case
    state: State
    tree: ScenarioTree
    settings: PlanSettings
    began: float = field(default_factory=time.monotonic)  # when work on this decision started
    may_start_services: bool = True
    expected: Action | None = None

    @property
    def deadline(self) -> float:
        """The `time.monotonic()` at which the search for a plan must end."""
        return self.began + self.settings.time_limit_s

    def is_overdue(self) -> bool:
        return time.monotonic() > self.deadline

    def in_overtime(self) -> "Problem":
        """With a little time past the limit, for mending what a search that used it all has left."""
        return replace(self, began=self.began + _OVERTIME_SHARE * self.settings.time_limit_s)

    def with_started(self, activate: Bools) -> "Problem":
        """With these services already ordered to start."""
        devices = self.state.devices
        flex_left = self.case.services.counters_to_start(devices.flex_left, activate)
        return replace(self, state=replace(self.state, devices=devices._replace(flex_left=flex_left)))

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(
            tree=self.tree,
            state=self.state.devices,
            row=self.state.row,
            prices=self.state.prices,
            discount=self.case.timeline.discount_a_step(self.settings.discount),
            may_start=self.may_start_services,
        )

    @property
    def stages(self) -> Stages:
        return self.outlook.stages

    @property
    def weight(self) -> Floats:
        """(nodes,): probability × discount."""
        return self.outlook.node_weight

    @cached_property
    def limits(self) -> Limits[AnyNetwork]:
        return limits_at(self.case, tuple(self.state.devices.tap_position.tolist()))

    @cached_property
    def potential_mw(self) -> Floats:
        """(nodes, generators)."""
        return self.case.potential_mw(self.tree.values)

    @cached_property
    def idle_injection_pu(self) -> Complexes:
        """(nodes, outlets): with whatever is running, and no new order."""
        injection_pu = self.case.fixed_injection_pu(self.tree.values)
        for model in self.case.present_plan_models:
            model.add_idle_injection(self.outlook, self.case.network.base_mva, injection_pu)
        return injection_pu

    @cached_property
    def loss_eur_per_mw(self) -> Floats:
        """(nodes,), weighted. It is never negative, so the losses keep a program convex."""
        price = self.outlook.waste_eur_per_mwh(self.case.loss_price)
        return price * self.weight * (self.case.timeline.step_hours * self.settings.effective_loss_weight)

    @cached_property
    def automatic_taps(self) -> Ints:
        """(nodes, tap changers): where the automatic ones go; 0 for the others."""
        taps = self.case.taps
        now = np.tile(self.state.devices.tap_position, (len(self.tree.stage), 1))
        if not taps.automatic.any():
            return 0 * now
        position = now.copy()
        for stage in range(self.tree.horizon):
            nodes = np.flatnonzero(self.tree.stage == stage)
            before = position[self.tree.parent[nodes]] if stage else now[nodes]
            injection_pu = self.idle_injection_pu[nodes] if stage else self._expected_injection_pu(nodes)
            position[nodes] = self.case.regulate(injection_pu, before)
        return position - now

    def _expected_injection_pu(self, nodes: Ints) -> Complexes:
        """(nodes, outlets), in the first step."""
        if self.expected is None:
            return self.idle_injection_pu[nodes]
        devices = self.state.devices.repeated(len(nodes))
        return run_devices(self.case, self.tree.values[nodes], devices, self.expected.repeated(len(nodes)))[0]

    @cached_property
    def tap_step(self) -> Floats:
        """(tap changers,): the relative change of the present ratio, for each position."""
        ratio_step = self.case.taps.ratio_step
        return ratio_step / (1 + ratio_step * self.state.devices.tap_position)
