"""The next step's samples, a few probes that lie beyond them, and the AC grid in any of these under given orders."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.planning.fast.ac import AcModel
from anmctl.planning.fast.model import Point
from anmctl.planning.problem import Problem
from anmctl.policies.hedged.offer import Offer
from anmctl.policies.hedged.sources import export_by_source, stretched
from anmctl.policies.hedged.units import P, units_of
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action

TAIL_STRETCH = 2.1
"""A little further out than the safeguard's tails, which `hedged` finds only to first order."""

# The rows of `Flows`. The first three have the mean outcome: with the generators delivering their mean, their limits,
# and a share of the most that could come beyond those.
MEAN, AT_LIMITS, IN_A_GALE = range(3)
FIRST_PROBE = 3
GALE_SHARE = 0.25

_PROBED_TAILS = 8  # around a loop, it is a difference between sources that loads a branch, which no corner shows

_AFFORDABLE_VALUES = 200_000  # of samples × nodes
_FEWEST_SAMPLES = 16


class _Model(AcModel):
    tolerance_pu = 1e-6  # of the last iteration's move, which the error is well below


class Flows(NamedTuple):
    """In the mean outcome, then in the probes if the grid can carry them, then in some `samples`."""

    model: AcModel
    point: Point
    samples: Ints

    @property
    def first_sample(self) -> int:
        return len(self.point.excess) - len(self.samples)

    @property
    def has_probes(self) -> bool:
        return self.first_sample > FIRST_PROBE


def affordable_samples(case: Case, count: int) -> int:
    """Of so many samples, how many a search may run the power flow in, time after time."""
    return min(count, max(_AFFORDABLE_VALUES // case.network.circuit.nodes, _FEWEST_SAMPLES))


def equally_likely(outcomes: Floats) -> ScenarioTree:
    """A tree of one step, from outcomes (count, sources)."""
    count = len(outcomes)
    return ScenarioTree(np.full(count, -1), np.zeros(count, np.int64), np.full(count, 1 / count), outcomes)


class Outcomes:
    """The tree of `problem` is the samples."""

    def __init__(self, problem: Problem) -> None:
        case = problem.case
        self.problem = problem
        self.case = case
        self.units = units_of(case)
        self.samples = problem.tree.values
        self.mean = self.samples.mean(axis=0)
        self.offer = Offer(case, self.samples)

        by_source = export_by_source(case)
        export = self.samples @ by_source
        self.extremes = np.array([export.argmax(), export.argmin()])
        """The samples of the most export and the most import."""

        ends = np.stack([self.samples.max(axis=0), self.samples.min(axis=0)])
        corners = np.where(by_source > 0, ends, ends[::-1])
        probes = stretched(case, self.samples, TAIL_STRETCH, np.vstack([corners, self.samples[:_PROBED_TAILS]]))
        self._fixed_rows = np.vstack([np.tile(self.mean, (FIRST_PROBE, 1)), probes])

        with_no_sources = replace(problem, tree=equally_likely(np.zeros((1, len(by_source)))))
        self._running_pu = with_no_sources.idle_injection_pu

    @cached_property
    def with_tails(self) -> Floats:
        """(2 × samples, sources): the samples, then each further from their mean."""
        return np.vstack([self.samples, stretched(self.case, self.samples, TAIL_STRETCH)])

    @cached_property
    def potential_mw(self) -> Floats:
        """(2 × samples, generators)."""
        return self.case.potential_mw(self.with_tails)

    @cached_property
    def idle_x(self) -> Floats:
        """What the stores inject with no orders, as set-points."""
        x = np.zeros((self.units.count, 2))
        state, hours = self.problem.state.devices, self.case.timeline.step_hours
        for kind, own in zip(self.case.demands, self.units.of_demands, strict=True):
            x[own, P] = -kind.leeway(state, self.mean, hours).wanted_mw
        return x

    def flows(self, timed: Action, x: Floats, samples: Ints) -> Flows | None:
        """Under the units' set-points x and the other orders. None if some sample has no power-flow solution."""
        limit_mw = x[self.units.generators, P]
        sources = np.vstack([self._fixed_rows, self.samples[samples]])
        delivered_mw = np.minimum(self.case.potential_mw(sources), limit_mw)
        delivered_mw[MEAN] = self.offer.delivered_mw(limit_mw)
        delivered_mw[AT_LIMITS] = limit_mw
        delivered_mw[IN_A_GALE] = limit_mw + GALE_SHARE * self.offer.rise_mw(limit_mw)
        if solved := self._solve(timed, x, sources, delivered_mw):
            return Flows(*solved, samples)
        rows = np.r_[[MEAN] * FIRST_PROBE, len(self._fixed_rows) : len(sources)]
        solved = self._solve(timed, x, sources[rows], delivered_mw[rows])
        return Flows(*solved, samples) if solved else None

    def _solve(self, timed: Action, x: Floats, sources: Floats, delivered_mw: Floats) -> tuple[AcModel, Point] | None:
        problem, units = self.problem, self.units
        positions = np.empty((len(sources), units.levers.count))
        positions[:] = units.levers.positions_of(timed)
        units.place(x, positions)
        positions[:, units.curtails] = -delivered_mw  # curtailed from a potential of nothing
        idle_pu = self.case.fixed_injection_pu(sources) + self._running_pu
        regulated, start = self._settle(timed, positions, idle_pu)
        model = _Model(problem.limits, units.levers, idle_pu, regulated, problem.tap_step)
        point = model.evaluate_from(positions, start)
        return None if point is None else (model, point)

    def _settle(self, timed: Action, positions: Floats, idle_pu: Complexes) -> tuple[Ints, Complexes | None]:
        """How far the automatic tap changers move (outcomes, tap changers), and the voltages that they leave.

        What the capacitors' switching changes is added to `idle_pu`.
        """
        case, devices = self.case, self.problem.state.devices
        unmoved = np.zeros((len(positions), len(case.taps)), np.int64)
        if not case.controlled.can_move:
            return unmoved, None
        ordered = unmoved + devices.tap_position + timed.tap_move
        standing = np.tile(devices.switched_on, (len(positions), 1))
        injection_pu = self.units.levers.inject(positions, idle_pu)
        flow, regulated, switched_on = case.controlled.settle(injection_pu, ordered, standing, _Model.tolerance_pu)
        case.capacitors.inject(switched_on - standing, case.network.base_mva, idle_pu)
        return regulated - ordered, flow.voltage
