"""The future that a plan is made for, as the devices need it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.processes.stages import Stages
from anmctl.processes.tree import ScenarioTree
from anmctl.record import Record
from anmctl.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Outlook:
    tree: ScenarioTree  # its values are the case's sources
    state: Record  # the devices' memories, now
    slot: int  # the present step's place in the day
    timeline: Timeline
    discount: float
    may_start: bool  # whether anything may still be started that then runs on by itself

    @cached_property
    def stages(self) -> Stages:
        return Stages.of(self.tree)

    @cached_property
    def node_slot(self) -> Ints:
        return self.timeline.slot_after(self.slot + 1, self.tree.stage)

    @cached_property
    def decision_slot(self) -> Ints:
        return self.timeline.slot_after(self.slot + 1, self.stages.stage)

    @cached_property
    def node_weight(self) -> Floats:
        """Probability × discount: what a euro at each node adds to the objective."""
        return self.tree.probability * self.discount**self.tree.stage

    @cached_property
    def decision_weight(self) -> Floats:
        return np.bincount(self.stages.decision, self.node_weight).astype(float, copy=False)
