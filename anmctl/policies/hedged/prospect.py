"""The hours ahead, as sampled courses.

Power flows are run only along the mean course and along two envelopes, of the most export and the most import. They
tell which limits matter, and how each follows the sources and the orders: see `linear_limits.py`.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.fast.ac import RoughAcModel
from anmctl.planning.problem import Problem
from anmctl.policies.hedged.sources import export_by_source, stretched
from anmctl.policies.hedged.units import units_of
from anmctl.processes.tree import ScenarioTree

MEAN, EXPORT, IMPORT = range(3)
"""The courses along which the power flow is run."""

_ENVELOPE_STRETCH = 1.4
_ENVELOPE_CHANCE = 0.001  # of each: they stand for the peaks that are too rare to be among the samples


class Prospect:
    """From equally likely `sampled` courses (count, steps, sources). The tree of `problem` is not used."""

    def __init__(self, problem: Problem, sampled: Floats) -> None:
        self.case = problem.case
        self.state = problem.state
        self.units = units_of(self.case)
        self.sampled, self.steps, _ = sampled.shape

        export = sampled @ export_by_source(self.case)
        extremes = sampled[np.stack([export.argmax(axis=0), export.argmin(axis=0)]), np.arange(self.steps)]
        envelopes = stretched(self.case, sampled, _ENVELOPE_STRETCH, extremes)
        self.courses = np.concatenate([sampled, envelopes])
        self.chance = np.full(len(self.courses), _ENVELOPE_CHANCE)
        self.chance[: self.sampled] = (1 - len(envelopes) * _ENVELOPE_CHANCE) / self.sampled

        self.run = np.concatenate([sampled.mean(axis=0, keepdims=True), envelopes])
        problem = replace(problem, tree=ScenarioTree.fan(self.run, np.ones(len(self.run))))
        self.discount = problem.outlook.discount
        self.prices = problem.outlook.stage_prices
        self.model = RoughAcModel(
            problem.limits, self.units.levers, problem.idle_injection_pu, problem.automatic_taps, problem.tap_step
        )
        self.point = self.model.evaluate(self._positions())
        """With no orders, or failing that with the generators shut; None if the grid cannot carry even that."""
        self.is_shut = self.point is None
        if self.is_shut:
            self.point = self.model.evaluate(self._positions(curtailed_mw=problem.potential_mw))

    def nodes(self, course: int | Ints, step: Ints | None = None) -> Ints:
        """The rows of `point` for a course that is run, by default at every step."""
        return (np.arange(self.steps) if step is None else step) * len(self.run) + course

    @property
    def is_congested(self) -> bool:
        """Whether some limit may be broken with no orders."""
        return self.point is not None and (self.is_shut or self.point.excess.max(initial=-np.inf) > 0)

    def waste_eur_per_mwh(self, price: int | Ints) -> Floats:
        """(steps, ...): what lost or curtailed energy counts for, under these of the case's prices."""
        return self.state.prices.of_waste(self.prices, price)

    @cached_property
    def loss_eur_per_mw(self) -> Floats:
        """(steps,)."""
        return self.case.timeline.step_hours * self.waste_eur_per_mwh(self.case.loss_price)

    @cached_property
    def loss_slopes(self) -> Floats:
        """(steps, levers): what a unit of each adds to the cost of the losses, along the mean course."""
        if self.point is None:
            return np.zeros((self.steps, self.units.levers.count))
        return self.loss_eur_per_mw[:, None] * self.model.loss_gradient(self.point.rows(self.nodes(MEAN)))

    def _positions(self, curtailed_mw: Floats | float = 0.0) -> Floats:
        positions = np.zeros((len(self.run) * self.steps, self.units.levers.count))
        positions[:, self.units.curtails] = curtailed_mw
        return positions
