"""Sibling nodes share one limit: (5.57) to (5.63), in a form whose relaxation is tighter.

Sort the siblings by potential, and cut the range into slices, each from one's potential down to the next's. A limit
takes slices from the top, and a binary says that it has taken all those above a node's potential.
"""

from collections.abc import Sequence

import numpy as np

from anmctl.devices.generators.device import Generators
from anmctl.devices.generators.plan import CURTAILED
from anmctl.devices.outlook import Outlook
from anmctl.devices.plan_model import PlanModel, Program, Variable

BITES_BELOW = "bites_below"


class SharedLimitPlan(PlanModel[Generators]):
    RANK = 2

    def variables(self) -> Sequence[Variable]:
        return (Variable(BITES_BELOW, per="sibling", whole=True),)

    def state(self, outlook: Outlook, program: Program) -> None:
        shared = outlook.stages.shared
        if not len(shared):
            return
        decision = outlook.stages.decision[shared]
        potential_mw = np.maximum(self.devices.potential_mw(outlook.tree.values[shared]), 0)

        # For each generator, the nodes by decision, and within a decision from the lowest potential up.
        order = np.lexsort((potential_mw, np.broadcast_to(decision[:, None], potential_mw.shape)), axis=0)
        generator = np.arange(len(self.devices))
        potential_mw = potential_mw[order, generator]
        cut = program.columns[CURTAILED][shared[order], generator]
        bites = program.columns[BITES_BELOW]
        decision = np.sort(decision)

        highest_sibling = np.searchsorted(decision, decision, side="right") - 1
        program.bound(BITES_BELOW, potential_mw >= potential_mw[highest_sibling], 1)

        is_above_another = np.r_[False, decision[1:] == decision[:-1]]
        lowest = np.flatnonzero(~is_above_another)
        program.require([(cut[lowest], 1.0), (bites[lowest], -potential_mw[lowest])], at_most=0.0)

        upper = np.flatnonzero(is_above_another)
        lower = upper - 1
        slice_mw = potential_mw[upper] - potential_mw[lower]
        program.require([(cut[upper], 1.0), (cut[lower], -1.0), (bites[upper], -slice_mw)], at_most=0.0)
        program.require([(cut[lower], 1.0), (cut[upper], -1.0), (bites[lower], slice_mw)], at_most=0.0)
        program.require([(bites[lower], 1.0), (bites[upper], -1.0)], at_most=0.0)

    def rests(self, outlook: Outlook) -> bool:
        return True
