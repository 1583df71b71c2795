"""Records what each site wanted and got in each step of a run, and the cause of what it lost."""

from dataclasses import dataclass, field

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.planning.access.ceilings import Schedule
from anmctl.planning.access.sensitivity import sensitivity_factors
from anmctl.planning.access.steps import SitedRun
from anmctl.planning.access.storage import Store
from anmctl.studies.connection.queue.study import QueueStudy
from anmctl.studies.connection.study import OPERATORS_THRESHOLD, limit_name

NO_CAUSE = -1

_LEAST_CUT = 1e-7  # of what a site wants
_LEAST_WORTH_EUR_PER_MWH = 1.0
_SAME_ENERGY = 1e-6  # of what a battery would move


@dataclass
class Ledger:
    """What became of the sites in one run. Its arrays have shape (steps, sites), and power is positive if injected."""

    wanted_mw: Floats  # a battery wants its best plan with no limit
    granted_mw: Floats  # its set-point, before its inverter cuts anything
    is_off: Bools  # it is switched off, with its inverter
    delivered_mw: Floats
    lost_mw: Floats  # a battery loses only what it cannot make up for in other steps
    battery_eur: Floats  # a battery's fall in earnings, laid on the steps in which it was denied power
    cause: Ints  # a place among the `names`
    was_violated: Bools  # that limit is violated with no site at all
    is_distant: Bools  # it is the rating of a branch that carries little of the site's power
    names: dict[str, int] = field(default_factory=dict)
    moved_steps: int = 0  # in which the sites have moved a regulator or capacitor
    borrowed_from: str = ""  # the rule whose schedule `optimal` has built on

    def named(self, name: str) -> int:
        return self.names.setdefault(name, len(self.names))


def enter_causes(study: QueueStudy, run: SitedRun, schedule: Schedule, is_fed: Bools, ledger: Ledger) -> None:
    for (steps, switching), (_, case) in zip(study.outages, run.base.grids, strict=True):
        rows = slice(steps.start, steps.stop)
        step, site = np.nonzero(((ledger.lost_mw[rows] > 0) | ledger.is_off[rows]) & is_fed[rows])
        step += steps.start
        limit = schedule.limit[step, site]
        distinct, which = np.unique(limit, return_inverse=True)
        ledger.cause[step, site] = np.array([ledger.named(limit_name(case, each)) for each in distinct], int)[which]
        factors = sensitivity_factors(case, run.sites_on(case))
        ledger.is_distant[step, site] = (limit >= 0) & (factors[site, np.maximum(limit, 0)] < OPERATORS_THRESHOLD)
        if (is_cut_off := ~is_fed[rows] & (ledger.wanted_mw[rows] != 0)).any():
            ledger.lost_mw[rows][is_cut_off] = abs(ledger.wanted_mw[rows][is_cut_off])
            ledger.cause[rows][is_cut_off] = ledger.named(f"outage of {', '.join(sorted(switching.opened))}")
            ledger.was_violated[rows][is_cut_off] = False


def enter_inverters_cuts(run: SitedRun, schedule: Schedule, ledger: Ledger) -> None:
    running = np.flatnonzero((ledger.delivered_mw[:, run.off_mw != 0] > 0).any(axis=1))
    for case, at in run.base.batches(running):
        steps = run.steps(case, at, schedule.path.start[at])
        cut_mw = steps.sites.inverters_cut_mw(steps.solve_all(schedule.site_mw[at]))
        cut_mw[cut_mw < _LEAST_CUT * abs(ledger.wanted_mw[at])] = 0
        ledger.delivered_mw[at] -= cut_mw
        ledger.lost_mw[at] += cut_mw
        is_its_own = (cut_mw > 0) & (ledger.cause[at] == NO_CAUSE)
        ledger.cause[at] = np.where(is_its_own, ledger.named("its own inverter"), ledger.cause[at])


def enter_battery_loss(site: int, store: Store, ledger: Ledger) -> None:
    """A battery makes up elsewhere for most of the power that it is denied, so it loses less than that.

    Between two times at which it holds what it would with no limit, what it loses is due to the denials between them.
    Money is shared among those by how far their prices are from the mean of that time.
    """
    wanted_mw, granted_mw, denied_mw = (each[:, site] for each in (ledger.wanted_mw, ledger.granted_mw, ledger.lost_mw))
    is_on_plan = abs(store.stored_mwh(wanted_mw) - store.stored_mwh(granted_mw)) < _LEAST_CUT * store.power_mw
    detour: Ints = np.cumsum(is_on_plan) - is_on_plan

    def laid_on_denials(loss: Floats, denied: Floats) -> Floats:
        for_each = np.maximum(np.bincount(detour, loss), 0) / np.maximum(np.bincount(detour, denied), _LEAST_CUT)
        weight = own if (own := denied * for_each[detour]).any() else denied
        return np.asarray(round(loss.sum(), 9) * weight / (weight.sum() or 1))

    mean_price = (np.bincount(detour, store.price) / np.maximum(np.bincount(detour), 1))[detour]
    worth = np.maximum(np.sign(wanted_mw) * (store.price - mean_price), 0) + _LEAST_WORTH_EUR_PER_MWH
    ledger.battery_eur[:, site] = laid_on_denials(
        store.hours * store.price * (wanted_mw - granted_mw), denied_mw * worth
    )
    lost_mw = laid_on_denials(abs(wanted_mw) - abs(granted_mw), denied_mw)
    is_round_off = (lost_mw.sum() < _SAME_ENERGY * abs(wanted_mw).sum()) | (lost_mw < _LEAST_CUT * store.power_mw)
    ledger.lost_mw[:, site] = np.where(is_round_off, 0, lost_mw)
