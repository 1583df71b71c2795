"""What each battery's power at the next step costs, with the worth of the energy that it leaves for the day ahead.

Batteries are valued one by one, so the work is linear in their number. Each supposes that the others which bear on a
limit move with it, in proportion to their power, and takes its own share of that limit's cost.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.batteries.device import Batteries
from anmctl.planning.grouping import sum_by_group
from anmctl.planning.solvers.hinges import OwnHinges
from anmctl.policies.hedged.linear_limits import LinearLimits
from anmctl.policies.hedged.losses import loss_curvature
from anmctl.policies.hedged.prospect import Prospect
from anmctl.policies.hedged.recursion import Courses, cost_by_energy
from anmctl.policies.hedged.units import P
from anmctl.simulation.case import Case

# Shares of the power and of the capacity, closer where a small reserve or a little room counts most.
_OF_POWER = np.array([0.03, 0.07, 0.125, 0.2, 0.3, 0.45, 0.7, 1])
_LEVELS = np.r_[-_OF_POWER[::-1], 0, _OF_POWER]
_FILLS = (np.linspace(0, 1, 33) + (1 - np.cos(np.linspace(0, np.pi, 33))) / 2) / 2

_LEAST_SHARE = 1e-3
_LEAST_BEND = 1e-9  # €/MW
_LEAST_MW = 1e-9


class StoreCosts(NamedTuple):
    """A convex cost of each store's power, from `lowest_mw` to `highest_mw`: a first slope, and hinges."""

    lowest_mw: Floats
    highest_mw: Floats
    slope_eur_per_mw: Floats
    hinges: OwnHinges  # on the stores' places among the units
    usual_eur_per_mw: Floats  # what its energy usually costs for a step

    @classmethod
    def none(cls) -> "StoreCosts":
        nothing = np.zeros(0)
        return cls(
            nothing, nothing, nothing, OwnHinges(np.zeros(0, np.int64), np.zeros((0, 2)), nothing, nothing), nothing
        )

    @classmethod
    def joined(cls, *costs: "StoreCosts") -> "StoreCosts":
        """Of all their stores, in turn."""
        lowest_mw, highest_mw, slope, hinges, usual = zip(*costs, strict=True)
        join = np.concatenate
        return cls(join(lowest_mw), join(highest_mw), join(slope), OwnHinges.stack(hinges), join(usual))

    def eur(self, x: Floats) -> float:
        """For the set-points of all units, of which the stores are the last. It leaves out a constant."""
        hinges = self.hinges
        of_slopes = self.slope_eur_per_mw @ x[len(x) - len(self.lowest_mw) :, P]
        return float(of_slopes + hinges.price @ np.maximum(x[hinges.pair, P] - hinges.bound, 0))


def reach_mw(case: Case) -> Floats:
    """(outlets,): the most that the stores could inject or draw."""
    batteries = case.batteries
    return sum_by_group(batteries.outlet, np.maximum(batteries.charge_mw, batteries.discharge_mw), case.outlets)


def cover(prospect: Prospect, limits: LinearLimits) -> Floats:
    """(courses, 1, limits): the excess that the stores can take off, along the courses for which their energy lasts."""
    case, units = prospect.case, prospect.units
    batteries = case.batteries
    stored_mwh = prospect.state.devices.energy_mwh
    slopes = limits.slopes[:, units.lever[units.batteries, P]]
    discharges = slopes < 0
    at_hand_mwh = np.where(discharges, stored_mwh, batteries.capacity_mwh - stored_mwh)
    power = (abs(slopes) * np.where(discharges, batteries.discharge_mw, batteries.charge_mw)).sum(axis=1)
    congestion = limits.congestion
    beyond_curtailment = congestion.excess + congestion.margin - congestion.relief.sum(axis=3)
    needed = np.clip(beyond_curtailment, 0, power).sum(axis=1, keepdims=True) * case.timeline.step_hours
    return np.where((needed > 0) & (needed <= (abs(slopes) * at_hand_mwh).sum(axis=1)), power, 0.0)


def value_stores(prospect: Prospect, limits: LinearLimits) -> StoreCosts:
    """`limits` are as the other lasting orders leave them."""
    case, state = prospect.case, prospect.state
    batteries, hours = case.batteries, case.timeline.step_hours
    if not len(batteries):
        return StoreCosts.none()
    stored_mwh = state.devices.energy_mwh
    grid_mwh = np.outer(batteries.capacity_mwh, _FILLS)
    later_eur = _later_eur(prospect, limits, grid_mwh)

    # The cost bends at no power, and at each power that leads to a point of the grid.
    drawn_mw = (stored_mwh[:, None] - grid_mwh) / hours
    to_grid_mw = np.where(
        drawn_mw > 0,
        drawn_mw * batteries.discharge_efficiency[:, None],
        drawn_mw / batteries.charge_efficiency[:, None],
    )
    lowest_mw = np.maximum(to_grid_mw[:, -1], -batteries.charge_mw)
    highest_mw = np.minimum(to_grid_mw[:, 0], batteries.discharge_mw)
    p_mw = np.sort(np.column_stack([to_grid_mw, 0 * stored_mwh]).clip(lowest_mw[:, None], highest_mw[:, None]))
    left_mwh = stored_mwh[:, None] - hours * _drawn_mw(batteries, p_mw)
    cost_eur = _trade_eur(prospect, p_mw, slice(0, 1))[0]
    cost_eur += np.array([np.interp(*each) for each in zip(left_mwh, grid_mwh, later_eur, strict=True)])

    width_mw = np.diff(p_mw)
    slopes = np.divide(np.diff(cost_eur), width_mw, out=np.full(width_mw.shape, np.nan), where=width_mw > _LEAST_MW)
    first_slope = np.nan_to_num(slopes[np.arange(len(slopes)), np.isfinite(slopes).argmax(axis=1)])
    bends = np.diff(np.fmax.accumulate(np.column_stack([first_slope, slopes]), axis=1))
    store, point = np.nonzero(bends > _LEAST_BEND)
    factors = np.zeros((len(store), 2))
    factors[:, P] = 1
    hinges = OwnHinges(prospect.units.batteries.start + store, factors, p_mw[store, point], bends[store, point])
    usual_eur_per_mw = hours * prospect.waste_eur_per_mwh(batteries.price).mean(axis=0)
    return StoreCosts(lowest_mw, highest_mw, first_slope, hinges, usual_eur_per_mw)


def _later_eur(prospect: Prospect, limits: LinearLimits, grid_mwh: Floats) -> Floats:
    """(stores, energies): the expected cost of the steps after the next, from each energy of the grid."""
    case, units = prospect.case, prospect.units
    batteries, hours = case.batteries, case.timeline.step_hours
    lever = units.lever[units.batteries, P]
    p_mw = _LEVELS * np.where(_LEVELS > 0, batteries.discharge_mw[:, None], batteries.charge_mw[:, None])
    bent_mw = loss_curvature(units).diagonal[units.batteries, P, None] * p_mw**2 / 2
    loss_eur = prospect.loss_slopes[:, lever, None] * p_mw + prospect.loss_eur_per_mw[:, None, None] * bent_mw
    own_eur = _trade_eur(prospect, p_mw, slice(None)) + loss_eur
    drawn_mwh = hours * _drawn_mw(batteries, p_mw)
    end_eur = -batteries.value_eur_per_mwh(prospect.state.prices)[:, None] * grid_mwh

    slopes = limits.slopes[:, lever]  # (limits, stores)
    leverage = abs(slopes) * abs(p_mw).max(axis=1)
    share = leverage / np.maximum(leverage.sum(axis=1, keepdims=True), 1e-18)
    share[share < _LEAST_SHARE / len(batteries)] = 0

    # With no limit in sight, all courses are alike.
    courses = Courses.of(prospect.chance if len(slopes) else np.ones(1), hours, prospect.discount)
    later_eur = np.empty_like(grid_mwh)
    for store in range(len(batteries)):
        step_eur = own_eur[None, :, store].copy()
        if len(slopes):
            together = slopes[:, store] / np.where(share[:, store] > 0, share[:, store], np.inf)
            step_eur = step_eur + limits.congestion.cost_eur(
                np.outer(together, p_mw[store])[None], share[:, store].copy()
            )
        later_eur[store] = cost_by_energy(courses, step_eur, drawn_mwh[store], grid_mwh[store], end_eur[store])
    return later_eur


def _trade_eur(prospect: Prospect, p_mw: Floats, steps: slice) -> Floats:
    """(steps, stores, powers): wear, and energy bought less energy sold. What is lost on the way never earns."""
    batteries = prospect.case.batteries
    price = prospect.prices[steps, batteries.price, None]
    waste_price = prospect.waste_eur_per_mwh(batteries.price)[steps, :, None]
    lost_mw = _drawn_mw(batteries, p_mw) - p_mw
    eur_an_hour = batteries.wear_eur_per_mwh[:, None] * abs(p_mw) - price * p_mw + (waste_price - price) * lost_mw
    return prospect.case.timeline.step_hours * eur_an_hour


def _drawn_mw(batteries: Batteries, p_mw: Floats) -> Floats:
    """From the store, for powers (stores, ...) at the grid side."""
    return np.where(
        p_mw > 0, p_mw / batteries.discharge_efficiency[:, None], p_mw * batteries.charge_efficiency[:, None]
    )
