"""Where each variable sits in the fast engine's vector x, and how x moves the levers of the grid at each node."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.plan_model import Variable
from anmctl.planning.fast.levers import Levers
from anmctl.planning.grouping import sum_by_group
from anmctl.processes.stages import Stages
from anmctl.record import Record
from anmctl.rows import Rows
from anmctl.simulation.case import Case


class Layout:
    """The devices' variables come first, then those of the SOCP relaxation. It depends on the tree's shape alone."""

    def __init__(self, case: Case, stages: Stages, levers: Levers) -> None:
        self.stages = stages
        self.levers = levers
        self.size = 0
        nodes = len(stages.decision)
        rows = {"node": nodes, "decision": len(stages.stage), "sibling": len(stages.shared)}
        self._variables: list[Variable] = []
        self.columns: dict[str, Ints] = {}  # by the variable's name: (rows, devices)
        for model in case.plan_models:
            for variable in model.variables():
                self._variables.append(variable)
                self.columns[variable.name] = self._block(rows[variable.per], len(model.devices))
        self.shift = self._block(nodes, len(levers.shift))
        self.waste = self._block(nodes, len(levers.waste))

        self.integer = self._where(lambda variable: variable.whole)
        self.ties_steps = self._where(lambda variable: variable.ties_steps)
        self.reactive = self._where(lambda variable: variable.is_reactive)
        self.set_points = self._where(_is_set_point)
        self.set_points[self.shift] = True

        # A direct lever is one column at each node.
        direct = [self._at_nodes(variable) for variable in levers.direct_variables]
        self.lever_column = np.hstack([*direct, self.shift, self.waste])

        # Any other sums the signals of the starts on the way to the node: (5.70).
        lineage = stages.lineage[stages.decision]
        age = stages.stage[stages.decision, None] - np.arange(lineage.shape[1])
        signalled = levers.signalled_variables
        self._starts = np.concatenate([self.columns[variable.name][lineage] for variable in signalled], axis=2)
        self._signal_mw = np.concatenate([_signal_at(variable, age) for variable in signalled], axis=2)
        self._columns = np.hstack([self.lever_column, self._starts.reshape(nodes, -1)])

    def values(self, x: Floats) -> Record:
        """Of the devices' variables."""
        return Record.of({name: x[columns] for name, columns in self.columns.items()})

    def positions(self, x: Floats) -> Floats:
        """(nodes, levers)."""
        return np.hstack([x[self.lever_column], (x[self._starts] * self._signal_mw).sum(axis=1)])

    def rows(self, node: Ints, gradient: Floats, bound: Floats, price: float) -> Rows:
        """gradient · (the levers at the node) ≤ bound, in terms of x."""
        return Rows.of(self._columns[node], self._entries(node, gradient), bound, price)

    def total(self, node: Ints, gradient: Floats) -> Floats:
        """The gradient in x of a sum of functions of the levers at these nodes."""
        return sum_by_group(self._columns[node].ravel(), self._entries(node, gradient).ravel(), self.size)

    def _block(self, rows: int, width: int) -> Ints:
        self.size += rows * width
        return np.arange(self.size - rows * width, self.size).reshape(rows, width)

    def _where(self, holds: Callable[[Variable], bool]) -> np.ndarray:
        """A mask on x."""
        mask = np.zeros(self.size, bool)
        for variable in filter(holds, self._variables):
            mask[self.columns[variable.name]] = True
        return mask

    def _at_nodes(self, variable: Variable) -> Ints:
        columns = self.columns[variable.name]
        return columns if variable.per == "node" else columns[self.stages.decision]

    def _entries(self, node: Ints, gradient: Floats) -> Floats:
        direct = self.levers.direct
        by_start = gradient[:, None, direct:] * self._signal_mw[node]
        return np.hstack([gradient[:, :direct], by_start.reshape(len(node), self._starts[0].size)])


layout_of = lru_cache(maxsize=16)(Layout)


def _is_set_point(variable: Variable) -> bool:
    """A power that a decision sets freely. Its losses, and not its price, keep it from running to a bound."""
    return variable.per == "decision" and variable.injects_mva is not None and not variable.whole


def _signal_at(variable: Variable, age: Ints) -> Floats:
    """(nodes, horizon, devices): what a start at each earlier stage adds at each node."""
    assert variable.signal is not None
    padded = np.pad(variable.signal, ((0, 0), (0, age.shape[1])))
    return np.where(age[..., None] >= 0, padded.T[age], 0.0)
