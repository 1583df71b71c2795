"""Works one run of one variant of the queue under one rule, and confirms it in the simulator."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.planning.access.ceilings import Ceilings
from anmctl.planning.access.dispatch import Dispatch
from anmctl.planning.access.scheme import Amount, Rule, Scheme
from anmctl.planning.access.steps import SitedRun
from anmctl.planning.access.storage import Store
from anmctl.studies.connection.confirmation import Simulated, simulate
from anmctl.studies.connection.queue.ledger import (
    NO_CAUSE,
    Ledger,
    enter_battery_loss,
    enter_causes,
    enter_inverters_cuts,
)
from anmctl.studies.connection.queue.study import QueueStudy, Variant
from anmctl.studies.connection.spec import Access
from anmctl.studies.connection.study import OPERATORS_THRESHOLD

_SAME_LOSS = 1e-4
_NOTICED_EXCESS = 1e-3  # 0.1% of a rating, or 0.0001 p.u.


class Task(NamedTuple):
    variant: Variant
    access: Access
    sample: int
    at_threshold: bool = False  # with the operators' threshold in place of the spec's


def play(study: QueueStudy, task: Task) -> tuple[Ledger, Simulated]:
    """Return what the rule grants, and what the simulator makes of that."""
    run = study.run(task.sample)
    scheme = study.spec.scheme("optimal" if task.access == "hedged" else task.access)
    scheme = scheme._replace(threshold=OPERATORS_THRESHOLD) if task.at_threshold else scheme
    if task.access == "hedged":
        from anmctl.studies.connection.queue.hedging import hedge  # the rules need not wait for the planners to load

        # It keeps to the limits themselves, so a rule that does the same, with no order, tells the causes of its loss.
        ledger, _ = _granted(study, Dispatch(run, Scheme("pro-rata", worsening=Amount())), task.variant)
        return ledger, hedge(study, task.variant, task.sample, Dispatch(run, scheme), ledger)
    # `optimal` finds a local optimum of each step on its own, so another rule may lose less over a run.
    rules: list[Rule] = ["optimal", "lifo", "pro-rata"] if task.access == "optimal" else [scheme.rule]
    dispatches = [Dispatch(run, scheme._replace(rule=rule)) for rule in rules]
    ledger, site_mw = _granted(study, dispatches[0], task.variant)
    for other in dispatches[1:]:
        own, own_mw = _granted(study, other, task.variant, is_stand_in=True)
        if own.lost_mw.sum() < (1 - _SAME_LOSS) * ledger.lost_mw.sum():
            ledger, site_mw = replace(own, borrowed_from=other.scheme.rule), own_mw
    choice = study.years.run(task.sample)
    return ledger, simulate(study.siting, dispatches[0], choice, task.variant.sizes_mw, site_mw, study.outages)


def relied_on_later_mw(study: QueueStudy, ledger: Ledger, sample: int) -> Floats:
    """Return, for each site, the sum of its powers in the steps that would be unsafe without the sites behind it.

    A site with an inverter may gain from them in any step.
    """
    run, sites = study.run(sample), np.arange(len(study.spec.queue))
    scheme = study.spec.scheme("lifo")
    ceilings = Ceilings(run, scheme._replace(trim=scheme.release))  # without the later sites, any limit may be held
    site_mw = np.where(ledger.is_off, run.off_mw, ledger.granted_mw)
    is_doubtful = np.tile(run.off_mw != 0, (len(site_mw), 1))
    for site in (site for site in sites[:-1] if study.spec.queue[site].kind != "battery"):
        up_to_mw = np.where(sites <= site, site_mw, run.off_mw)
        start = run.path(up_to_mw).start
        for case, at in run.base.batches(np.flatnonzero(ledger.granted_mw[:, site])):
            steps, rows = run.steps(case, at, start[at]), np.arange(len(at))
            is_tight = (steps.solve_all(up_to_mw[at]).excess > ceilings.level(case, at) + _NOTICED_EXCESS).any(axis=1)
            if len(rows := rows[is_tight]):
                bounds, _ = ceilings.bounds(steps, rows, at[rows])
                over = bounds.excess(np.arange(len(rows)), up_to_mw[at[rows]]) - bounds.ceiling
                is_doubtful[at[rows], site] |= (over > _NOTICED_EXCESS).any(axis=1)
    return np.asarray((abs(ledger.granted_mw) * is_doubtful).sum(axis=0) * (sites < sites[-1]))


def _granted(
    study: QueueStudy, dispatch: Dispatch, variant: Variant, is_stand_in: bool = False
) -> tuple[Ledger, Floats]:
    """Return the ledger of one rule, and its set-points (steps, sites). It may stand in for `optimal`."""
    run, sizes_mw = dispatch.run, variant.sizes_mw
    is_fed = np.vstack([np.tile(study.siting.is_fed(switching), (len(steps), 1)) for steps, switching in study.outages])
    stores = _stores(study, run, variant, is_fed)
    wanted_mw = _wanted_mw(study, run, variant, stores)
    asked_mw = np.where(is_fed & (np.array(sizes_mw) > 0), wanted_mw, run.off_mw)
    schedule, denied_mw = dispatch.grant(asked_mw, stores, only_for_stores=is_stand_in)

    granted_mw = np.where(schedule.site_mw == run.off_mw, 0.0, schedule.site_mw)
    is_off = (schedule.site_mw == run.off_mw) & (run.off_mw != 0) & (np.array(sizes_mw) > 0) & is_fed
    causes = np.full(wanted_mw.shape, NO_CAUSE), schedule.was_violated, np.zeros(wanted_mw.shape, bool)
    ledger = Ledger(wanted_mw, granted_mw, is_off, granted_mw.copy(), denied_mw, np.zeros(wanted_mw.shape), *causes)
    ledger.moved_steps = int((schedule.path.end != run.without.end).any(axis=1).sum())
    enter_causes(study, run, schedule, is_fed, ledger)
    enter_inverters_cuts(run, schedule, ledger)
    for site, store in stores.items():
        enter_battery_loss(site, store, ledger)
    return ledger, schedule.site_mw


def _stores(study: QueueStudy, run: SitedRun, variant: Variant, is_fed: Bools) -> dict[int, Store]:
    """Return the batteries of the queue, by their place in it."""
    queue, timeline = study.spec.queue, study.years.timeline
    sizes_mw = [size_mw * (site.kind == "battery") for site, size_mw in zip(queue, variant.sizes_mw, strict=True)]
    if not any(sizes_mw):
        return {}
    batteries = study.siting.built(sizes_mw).build("none").batteries
    day, prices = timeline.local_steps(run.base.rows) // timeline.steps_a_day, study.prices(run)
    return {
        site: Store(
            batteries,
            batteries.names.index(queue[site].name),
            prices[:, site],
            day,
            timeline.step_hours,
            is_fed[:, site],
        )
        for site in np.flatnonzero(sizes_mw).tolist()
    }


def _wanted_mw(study: QueueStudy, run: SitedRun, variant: Variant, stores: dict[int, Store]) -> Floats:
    siting = study.siting
    wanted_mw = run.base.sources[:, siting.source] * siting.factor * variant.sizes_mw
    for site, store in stores.items():
        wanted_mw[:, site] = store.plan()
    return np.clip(wanted_mw, -siting.most_mw, siting.most_mw)
