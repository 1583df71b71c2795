"""The data of one look-ahead program, (5.48) to (5.53), as both engines see it."""

import time
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.grid.limits import Limits
from anmctl.planning.grouping import sum_by_group
from anmctl.planning.settings import PlanSettings
from anmctl.processes.model import QUARTERS, STEP_HOURS
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.case import Case
from anmctl.simulation.regulation import regulate
from anmctl.simulation.state import State

EXCESS_EUR = 1e5
"""The price of a unit of excess over a limit. It is high enough that a limit gives way only if it cannot be kept."""

IDLE_EUR_PER_MVAR = 1e-4
"""Reactive power is free in the lossless model. This keeps it at 0 unless it is of use."""

_OVERTIME_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Stages:
    """Who decides what in a tree: siblings follow one decision, taken at their parent (5.49). Decision 0 is now."""

    decision: Ints  # (nodes,)
    stage: Ints  # (decisions,)
    lineage: Ints  # (decisions, horizon): the decision of each stage on the way to this one, then −1

    @classmethod
    def of(cls, tree: ScenarioTree) -> "Stages":
        return _stages(tuple(tree.parent.tolist()))

    @cached_property
    def last(self) -> Ints:
        """The decisions of the last stage."""
        return np.flatnonzero(self.stage == self.stage[-1])

    @cached_property
    def shared(self) -> Ints:
        """The nodes that have siblings."""
        return np.flatnonzero(np.bincount(self.decision)[self.decision] > 1)


@lru_cache(maxsize=64)
def _stages(parent: tuple[int, ...]) -> Stages:
    taken_at, decision = np.unique(parent, return_inverse=True)
    paths = [[0]]
    for index, node in enumerate(taken_at[1:], start=1):
        paths.append([*paths[decision[node]], index])
    lineage = np.array([path + [-1] * (len(paths[-1]) - len(path)) for path in paths])
    return Stages(decision, np.array([len(path) - 1 for path in paths]), lineage)


@lru_cache(maxsize=32)
def limits_at(case: Case, tap_position: tuple[int, ...]) -> Limits:
    """The case's limits, on its network with the tap changers at these positions."""
    network, taps = case.network, case.taps
    if any(tap_position):
        network = network.with_ratios(taps.branch, (1 + taps.step * np.array(tap_position)).astype(complex))
    return Limits.of(network, taps.branch)


@dataclass(frozen=True, eq=False)
class Problem:
    """Plan from `state` over `tree`, whose values are the case's sources.

    Tap positions count from the present ones. An automatic tap changer is taken to go where it would with no control.
    """

    case: Case
    state: State
    tree: ScenarioTree
    settings: PlanSettings
    began: float = field(default_factory=time.monotonic)  # when work on this decision started
    may_start_services: bool = True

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
    def stages(self) -> Stages:
        return Stages.of(self.tree)

    @cached_property
    def limits(self) -> Limits:
        return limits_at(self.case, tuple(self.state.devices.tap_position.tolist()))

    @cached_property
    def quarter(self) -> Ints:
        """(nodes,)."""
        return (self.state.quarter + 1 + self.tree.stage) % QUARTERS

    @cached_property
    def weight(self) -> Floats:
        """(nodes,): probability × discount."""
        return self.tree.probability * self.settings.discount**self.tree.stage

    @cached_property
    def decision_weight(self) -> Floats:
        return sum_by_group(self.stages.decision, self.weight, len(self.stages.stage))

    @cached_property
    def potential_mw(self) -> Floats:
        """(nodes, generators)."""
        return self.case.potential_mw(self.tree.values)

    @cached_property
    def idle_injection_pu(self) -> Complexes:
        """(nodes, buses): with the running services, and no new order."""
        case, left = self.case, self.state.devices.flex_left
        injection = case.fixed_injection_pu(self.tree.values)
        for bus, mw in zip(case.generators.bus, self.potential_mw.T, strict=True):
            injection[:, bus] += mw / case.network.base_mva
        if left.any():
            modulation_mw = case.services.modulation_mw(left, self.tree.horizon + 1)[1:]
            consumed = np.zeros((self.tree.horizon, case.network.buses), complex)
            np.add.at(consumed.T, case.services.bus, (modulation_mw * (1 + 1j * case.services.tan_phi)).T)
            injection -= (consumed / case.network.base_mva)[self.tree.stage]
        return injection

    @cached_property
    def can_start(self) -> Bools:
        """(decisions, services): (5.10)."""
        return self.may_start_services & (self.state.devices.flex_left <= self.stages.stage[:, None])

    @cached_property
    def curtailment_eur_per_mw(self) -> Floats:
        """(nodes, generators), weighted."""
        return self.case.generators.price_eur_per_mwh[self.quarter] * (STEP_HOURS * self.weight[:, None])

    @cached_property
    def loss_eur_per_mw(self) -> Floats:
        """(nodes,), weighted."""
        price = self.case.loss_price_eur_per_mwh[self.quarter]
        return price * self.weight * (STEP_HOURS * self.settings.effective_loss_weight)

    @cached_property
    def battery_eur_per_mw(self) -> tuple[Floats, Floats]:
        """(decisions, batteries), weighted: the cost of charging and of discharging, net of the energy's end value."""
        batteries, stage = self.case.batteries, self.stages.stage
        price = batteries.price_eur_per_mwh[(self.state.quarter + 1 + stage) % QUARTERS]
        value = batteries.value_eur_per_mwh * self.settings.discount ** (self.tree.horizon - stage[:, None])
        hours = STEP_HOURS * self.decision_weight[:, None]
        charge = batteries.wear_eur_per_mwh + price - value * batteries.charge_efficiency
        discharge = batteries.wear_eur_per_mwh - price + value / batteries.discharge_efficiency
        return charge * hours, discharge * hours

    @cached_property
    def automatic_taps(self) -> Ints:
        """(nodes, tap changers): where the automatic ones go; 0 for the others."""
        now = np.tile(self.state.devices.tap_position, (len(self.weight), 1))
        if not self.case.taps.automatic.any():
            return 0 * now
        position = now.copy()
        for stage in range(self.tree.horizon):
            nodes = np.flatnonzero(self.tree.stage == stage)
            before = position[self.tree.parent[nodes]] if stage else now[nodes]
            position[nodes] = regulate(self.case, self.idle_injection_pu[nodes], before)[1]
        return position - now

    @cached_property
    def tap_range(self) -> tuple[Ints, Ints]:
        """(decisions, tap changers): the positions that orders can reach."""
        taps, now = self.case.taps, self.state.devices.tap_position
        reach = (self.stages.stage[:, None] + 1) * taps.max_moves * ~taps.automatic
        return np.maximum(taps.lowest - now, -reach), np.minimum(taps.highest - now, reach)

    @cached_property
    def tap_move_eur(self) -> Floats:
        """(decisions, tap changers), weighted. Never quite 0, so that a free tap changer rests when it can."""
        return self.decision_weight[:, None] * np.maximum(self.case.taps.cost_eur, 1e-4)

    @cached_property
    def tap_step(self) -> Floats:
        """(tap changers,): the relative change of the present ratio, for each position."""
        taps = self.case.taps
        return taps.step / (1 + taps.step * self.state.devices.tap_position)
