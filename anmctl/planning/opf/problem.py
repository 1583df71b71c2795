"""The data of the problem, and a solution to it.

A node is a period (chapter 3), or one outcome of a period (chapter 2). A scenario is a path of nodes.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.network import Network


@dataclass(frozen=True, eq=False)
class Units:
    """Generators, and connections to other grids. Any limit may be infinite."""

    names: tuple[str, ...]
    bus: Ints
    p_min_mw: Floats  # (nodes, units)
    p_max_mw: Floats
    q_min_mvar: Floats  # (units,)
    q_max_mvar: Floats
    cost: Floats  # (nodes, units, 3): c, b and a of a P² + b P + c, in € an hour for P in MW
    line_unit: Ints  # (lines,): the unit that each sloped side of a capability area belongs to
    line: Floats  # (lines, 3): line[0] P + line[1] Q ≤ line[2], as in (3.4)


@dataclass(frozen=True, eq=False)
class FlexibleLoads:
    """Once reserved, a load may move around its baseline, which is part of the problem's demand."""

    names: tuple[str, ...]
    bus: Ints
    tan_phi: Floats
    fee_eur: Floats
    down_mw: Floats  # (nodes, loads), not negative
    up_mw: Floats
    owed_mwh: Floats  # (loads,): what the modulation must add up to; 0 unless earlier periods have been run

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Schedule:
    reserved: Floats  # (loads,): 0 or 1, or in between in a relaxation
    p_mw: Floats  # (nodes, units)
    q_mvar: Floats
    modulation_mw: Floats  # (nodes, loads): extra consumption
    voltage: Complexes  # (nodes, buses) p.u.

    def at(self, nodes: Ints) -> "Schedule":
        return Schedule(
            self.reserved, self.p_mw[nodes], self.q_mvar[nodes], self.modulation_mw[nodes], self.voltage[nodes]
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """A slack bus whose two voltage limits are equal has the network's slack voltage. Any other has the angle 0."""

    network: Network
    paths: Ints  # (scenarios, periods): the nodes of each scenario
    probability: Floats  # (nodes,)
    period_hours: float
    demand_mva: Complexes  # (nodes, buses): net of generation that cannot be controlled
    units: Units
    flexible: FlexibleLoads
    loss_eur_per_mwh: Floats  # (nodes,)
    rates_power: bool = False  # a rating limits apparent power, and not the current at nominal voltage

    @property
    def nodes(self) -> int:
        return len(self.probability)

    @cached_property
    def period(self) -> Ints:
        """(nodes,): counted from 0."""
        period = np.empty(self.nodes, np.int64)
        period[self.paths] = np.arange(self.paths.shape[1])
        return period

    def with_fees(self, fee_eur: Floats) -> "Problem":
        return replace(self, flexible=replace(self.flexible, fee_eur=fee_eur))

    def blend(self, weights: Floats) -> "Problem":
        """One certain scenario, whose periods are means of this problem's nodes, by `weights` (periods, nodes)."""

        def mean(values: np.ndarray) -> np.ndarray:
            # Only the nodes that count, since 0 × an infinite limit is not a number.
            return np.array([np.tensordot(row[row > 0], values[row > 0], 1) for row in weights])

        units, loads = self.units, self.flexible
        return replace(
            self,
            paths=np.arange(len(weights))[None],
            probability=np.ones(len(weights)),
            demand_mva=mean(self.demand_mva),
            units=replace(units, p_min_mw=mean(units.p_min_mw), p_max_mw=mean(units.p_max_mw), cost=mean(units.cost)),
            flexible=replace(loads, down_mw=mean(loads.down_mw), up_mw=mean(loads.up_mw)),
            loss_eur_per_mwh=mean(self.loss_eur_per_mwh),
        )

    def injection_mva(self, schedule: Schedule) -> Complexes:
        """(nodes, buses): (2.21) and (2.22), which are the left sides of (3.8) and (3.9)."""
        injection = -self.demand_mva.T.copy()
        np.add.at(injection, self.units.bus, (schedule.p_mw + 1j * schedule.q_mvar).T)
        np.add.at(injection, self.flexible.bus, -(schedule.modulation_mw * (1 + 1j * self.flexible.tan_phi)).T)
        return injection.T

    def running_cost_eur(self, schedule: Schedule) -> Floats:
        """(nodes,): all but the fees. Losses are the sum of all injections, as in section 3.5.1."""
        generation = (self.units.cost * schedule.p_mw[..., None] ** np.arange(3)).sum(axis=(1, 2))
        losses = self.loss_eur_per_mwh * self.injection_mva(schedule).real.sum(axis=1)
        return (generation + losses) * self.period_hours

    def cost_eur(self, schedule: Schedule) -> float:
        """The expected cost: section 2.4.8, and (3.1)."""
        return float(self.flexible.fee_eur @ schedule.reserved + self.probability @ self.running_cost_eur(schedule))


def curtailment_cost(potential_mw: Floats, price_eur_per_mwh: Floats | float) -> Floats:
    """`Units.cost` for a price on the potential that is not delivered."""
    price = np.broadcast_to(price_eur_per_mwh, potential_mw.shape)
    return np.stack([price * potential_mw, -price, np.zeros_like(price)], axis=-1)
