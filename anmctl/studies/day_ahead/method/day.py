"""The program of section 2.4, from a case and a scenario tree."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.opf.devices import network_of_case, units_of_case
from anmctl.planning.opf.problem import FlexibleLoads, Problem
from anmctl.processes.tree import ScenarioTree
from anmctl.simulation.case import Case
from anmctl.timeline import Timeline


class Offers(NamedTuple):
    load: Ints  # positions among the case's loads
    fee: Floats  # € for a flexibility price of 1
    down_mw: Floats  # (periods, offers)
    up_mw: Floats


@dataclass(frozen=True, eq=False)
class Day:
    """The problem's first units are the controllable generators. Its fees are those of the study's price."""

    problem: Problem
    generators: int
    fee: Floats  # (flexible loads,): € for a flexibility price of 1
    baseline_mw: Floats  # (nodes, flexible loads)
    evened: tuple[str, ...]  # the flexible loads whose consumption the tree left uncertain
    dates: Timeline | None = None  # a row a period, if the day has a date

    @property
    def potential_mw(self) -> Floats:
        """(nodes, generators)."""
        return self.problem.units.p_max_mw[:, : self.generators]

    @property
    def scenario_probability(self) -> Floats:
        return self.problem.probability[self.problem.paths[:, -1]]


def build_day(
    case: Case,
    tree: ScenarioTree,
    offers: Offers,
    flex_price: float,
    prices: Floats,
    reactive: bool,
) -> Day:
    """The tree's values are the case's sources. A node's orders are given once its values are known (section 2.2).

    `prices` (periods, minutes of a period, names) are the case's.
    """
    period_minutes = prices.shape[1]
    network, loads = network_of_case(case), case.loads
    # Sums of the leaves', so that rounded probabilities cannot make a node differ from its children.
    probability = np.zeros(len(tree.parent))
    np.add.at(probability, tree.paths, tree.probability[tree.paths[:, -1:]] / tree.probability[tree.paths[:, -1]].sum())

    # A flexible load follows its baseline with certainty: the mean of what the tree gives it in each period.
    chosen = offers.load
    drawn = tree.values[:, loads.source[chosen]] * loads.scale_mw[chosen]
    drawn = drawn + 1j * tree.values[:, loads.q_source[chosen]] * loads.scale_mvar[chosen]
    baseline = (((tree.stage == np.arange(tree.horizon)[:, None]) * probability) @ drawn)[tree.stage]
    demand = -case.fixed_injection_pu(tree.values).T * network.base_mva
    np.add.at(demand, loads.bus[chosen], (baseline - drawn).T)
    energy = baseline.sum(axis=0)

    price = case.prices.of_waste(prices, case.generators.price).mean(axis=1)
    flexible = FlexibleLoads(
        names=tuple(loads.names[load] for load in chosen),
        bus=loads.bus[chosen],
        tan_phi=np.divide(energy.imag, energy.real, out=np.zeros(len(chosen)), where=energy.real != 0),
        fee_eur=flex_price * offers.fee,
        down_mw=np.clip(baseline.real, 0.0, offers.down_mw[tree.stage]),
        up_mw=offers.up_mw[tree.stage],
        owed_mwh=np.zeros(len(chosen)),
    )
    units = units_of_case(case, np.maximum(case.potential_mw(tree.values), 0.0), price[tree.stage], reactive)
    problem = Problem(
        network, tree.paths, probability, period_minutes / 60, demand.T, units, flexible, np.zeros(len(probability))
    )
    evened = tuple(name for name, gap in zip(flexible.names, abs(baseline - drawn).T, strict=True) if gap.max() > 1e-9)
    return Day(problem, len(case.generators), offers.fee, baseline.real, evened)
