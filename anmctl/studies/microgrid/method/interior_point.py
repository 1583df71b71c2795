"""Mehrotra's predictor-corrector method on a `Program`. Each iteration takes time in proportion to the steps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats
from anmctl.compiled import kernel
from anmctl.studies.microgrid.method.chain import FACTORS, LINKS, PER_STEP, factorise, sweep
from anmctl.studies.microgrid.method.program import Program

MAX_ITERATIONS = 300
TO_THE_BOUNDARY = 0.98
SHORT_STEP = 0.1


@dataclass(frozen=True)
class Iterate:
    """A feasible point, prices (steps, 3), and an estimate in €/kWh of how far both are from optimal."""

    point: Floats
    prices: Floats
    duality_gap: float


def iterates(program: Program) -> Iterator[Iterate]:
    """Ever better iterates, until rounding stops the progress. The arrays are reused from one to the next."""
    cost, point = program.cost(), program.interior()
    dual = (np.abs(cost) @ point + program.investment @ program.equipment.min_sizes or 1) / len(point) / point
    prices = np.zeros((program.horizon.steps, 3))
    newton = _Newton(program, cost)
    for _ in range(MAX_ITERATIONS):
        gap = float(point @ dual)
        yield Iterate(point, prices, gap)
        try:
            newton.linearise(point, dual)
            move, dual_move, length, dual_length = newton.direction(np.zeros_like(point))
            reached = gap + length * (move @ dual) + dual_length * (point @ dual_move + length * (move @ dual_move))
            centre = np.clip(reached / gap, 0.1, 1) ** 3 * gap / len(point)
            # After a very short predictor, the second-order term is mostly error, and can make the method diverge.
            trust = min(1, min(length, dual_length) / SHORT_STEP)
            move, dual_move, length, dual_length = newton.direction((centre - trust * move * dual_move) / point)
        except np.linalg.LinAlgError:
            return
        if not np.isfinite(move @ dual_move) or gap < 1e-30:
            return
        point += TO_THE_BOUNDARY * length * move
        dual += TO_THE_BOUNDARY * dual_length * dual_move
        prices += TO_THE_BOUNDARY * dual_length * (newton.prices - prices)


class _Newton:
    """The Newton system: the chain is eliminated, which leaves a matrix of at most 5 × 5 in the links."""

    def __init__(self, program: Program, cost: Floats) -> None:
        self.program, self.cost = program, cost
        self.factors = np.empty((program.horizon.steps, FACTORS))
        self.prices = np.empty((program.horizon.steps, 3))
        self.weight, self.pull, self.move, self.dual_move = np.empty((4, program.length))

    def linearise(self, point: Floats, dual: Floats) -> None:
        self.point, self.dual = point, dual
        steps, above, below = self.program.split(np.divide(dual, point, out=self.weight))
        factorise(self.program.table, steps, self.factors)
        columns = [self._sweep(np.zeros((1, PER_STEP)), unit) for unit in np.eye(LINKS)[self.program.free]]
        self.curvature = np.reshape(columns, (len(above), len(above))) + np.diag(above + below)

    def direction(self, target: Floats) -> tuple[Floats, Floats, float, float]:
        """The moves that would bring point × dual to point × target, and how much of each keeps clear of zero."""
        pull, above, below = self.program.split(np.subtract(target, self.cost, out=self.pull))
        links = np.zeros(LINKS)
        slope = self._sweep(pull, links)
        if len(slope):
            scale = 1 / np.sqrt(np.abs(np.diag(self.curvature)))
            scaled = scale[:, None] * self.curvature * scale
            links[self.program.free] = scale * np.linalg.solve(scaled, scale * (above - below - slope))
            self._sweep(pull, links)
        _, up, down = self.program.split(self.move)
        up[:], down[:] = links[self.program.free], -links[self.program.free]
        lengths = _complete(self.point, self.dual, self.weight, target, self.move, self.dual_move)
        return self.move, self.dual_move, *lengths

    def _sweep(self, pull: Floats, links: Floats) -> Floats:
        program = self.program
        weight, move = program.split(self.weight)[0], program.split(self.move)[0]
        return sweep(program.table, program.pv, weight, self.factors, pull, links, move, self.prices)[program.free]


@kernel
def _complete(
    point: Floats, dual: Floats, weight: Floats, target: Floats, move: Floats, dual_move: Floats
) -> tuple[float, float]:
    """Fill `dual_move`, and return the longest share of each move, up to 1, that leaves nothing negative."""
    length = dual_length = 1.0
    for i in range(len(point)):
        dual_move[i] = target[i] - dual[i] - weight[i] * move[i]
        if point[i] + length * move[i] < 0:
            length = -point[i] / move[i]
        if dual[i] + dual_length * dual_move[i] < 0:
            dual_length = -dual[i] / dual_move[i]
    return length, dual_length
