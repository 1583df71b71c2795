"""The future that a plan is made for, as the devices need it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.prices import Prices
from anmctl.processes.stages import Stages
from anmctl.processes.tree import ScenarioTree
from anmctl.record import Record


@dataclass(frozen=True, eq=False)
class Outlook:
    tree: ScenarioTree  # its values are the case's sources
    state: Record  # the devices' memories, now
    row: int  # of the present step, on the prices' timeline
    prices: Prices  # as far as they are known
    discount: float  # a step
    may_start: bool  # whether anything may still be started that then runs on by itself
    values_end: bool = True  # whether what is left in store at the end is worth anything: not if the run ends there

    @cached_property
    def stages(self) -> Stages:
        return Stages.of(self.tree)

    @property
    def step_hours(self) -> float:
        return self.prices.timeline.step_hours

    @cached_property
    def stage_prices(self) -> Floats:
        """(horizon, names): the case's prices in each coming step."""
        return self.prices.at(self.row + 1 + np.arange(self.tree.horizon))

    def waste_eur_per_mwh(self, columns: int | Ints) -> Floats:
        """(nodes, ...): what lost or curtailed energy counts for under these prices. It is never negative."""
        return self.prices.of_waste(self.stage_prices, columns)[self.tree.stage]

    @cached_property
    def node_weight(self) -> Floats:
        """Probability × discount: what a euro at each node adds to the objective."""
        return self.tree.probability * self.discount**self.tree.stage

    @cached_property
    def decision_weight(self) -> Floats:
        return np.bincount(self.stages.decision, self.node_weight).astype(float, copy=False)
