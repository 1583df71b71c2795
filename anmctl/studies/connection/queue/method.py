"""Works one block of time for one variant of the queue, under one rule."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.devices.area import Area, AreaEntry
from anmctl.experiment.years import Block
from anmctl.planning.access.ascent import BROKEN
from anmctl.planning.access.scheme import Grant, Scheme
from anmctl.planning.access.steps import Steps
from anmctl.runner.tasks import Arrays
from anmctl.simulation.background import Background
from anmctl.simulation.case import Case
from anmctl.studies.connection.batteries import daily_cycles, within_store
from anmctl.studies.connection.queue.outages import Switching, stretches
from anmctl.studies.connection.queue.study import QueueStudy, Variant
from anmctl.studies.connection.siting import Sited
from anmctl.studies.connection.spec import Access
from anmctl.studies.connection.study import limit_name

NO_CAUSE = -1

_STORE_ROUNDS = 6
_SAME_MW = 1e-9
_SLIGHT_WORSENING = 0.01  # of an excess: 0.001 p.u., or 1% of a rating
_SLIGHT_SHARE = 0.05  # of a site's largest effect


class Task(NamedTuple):
    variant: Variant
    access: Access
    block: Block


@dataclass
class Ledger:
    """What became of the sites in the rows that a block plays. Limits are entered by their names."""

    wanted_mw: Floats  # (rows, sites): positive where a site injects
    granted_mw: Floats
    cause: Ints  # (rows, sites)
    was_broken: Bools  # (rows, sites): that limit is broken with no site at all
    is_slight: Bools  # (rows, sites): the site has only a slight effect on it
    prior: Ints  # (rows,): the limit that is broken furthest with no site
    added: Ints  # (rows,): that which the sites break, or worsen, furthest
    names: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, wanted_mw: Floats) -> "Ledger":
        never = np.zeros(wanted_mw.shape, bool)
        none = np.full(wanted_mw.shape, NO_CAUSE)
        return cls(wanted_mw, wanted_mw.copy(), none, never, never.copy(), none[:, 0].copy(), none[:, 0].copy())

    def named(self, name: str) -> int:
        return self.names.setdefault(name, len(self.names))

    def entered(self, case: Case, limit: Ints, applies: Bools) -> Ints:
        """The entries of these limits, and `NO_CAUSE` where none applies."""
        distinct, which = np.unique(limit[applies], return_inverse=True)
        entries = np.full(limit.shape, NO_CAUSE)
        entries[applies] = np.array([self.named(limit_name(case, each)) for each in distinct], int)[which]
        return entries

    def enter_violations(self, case: Case, rows: Ints, without: Floats, excess: Floats) -> None:
        """From the excess (rows, limits) without the sites, and with them."""
        with np.errstate(invalid="ignore"):
            worsening = np.where(without > BROKEN, excess - without - _SLIGHT_WORSENING, excess)
        worsening[np.isinf(without[:, 0])] = 0
        for entries, passed in ((self.prior, without), (self.added, worsening)):
            worst = passed.max(axis=1)
            entries[rows] = self.entered(case, np.where(np.isinf(worst), -1, passed.argmax(axis=1)), worst > BROKEN)

    def stored(self, kept: slice) -> Arrays:
        arrays = {name: value[kept] for name, value in vars(self).items() if name != "names"}
        return arrays | {"names": np.array(list(self.names), str)}


def play(study: QueueStudy, task: Task) -> Ledger:
    """Under a rule that sees the present. A battery gives only what it has been allowed to store."""
    backgrounds = {Switching(): study.years.background(study.whole.case, task.block)}
    ledger = Ledger.of(_wanted_mw(study, task, backgrounds[Switching()]))
    able_mw = ledger.wanted_mw
    for _ in range(_STORE_ROUNDS):
        for rows, switching in stretches(study.outages, task.block.played):
            own = np.arange(rows.start, rows.stop) - task.block.played.start
            sited = study.grid(switching)
            _cut_off(ledger, own, switching, sited)
            if sited:
                if switching not in backgrounds:
                    backgrounds[switching] = study.years.background(sited.case, task.block)
                _share_out(study, task, sited, backgrounds[switching], own, able_mw, ledger)
        before_mw, able_mw = able_mw, _within_stores(study, task.variant, ledger, able_mw)
        if abs(able_mw - before_mw).max() < _SAME_MW:
            break
    ledger.granted_mw = np.where(abs(able_mw) < abs(ledger.granted_mw), able_mw, ledger.granted_mw)
    is_short = abs(ledger.wanted_mw - ledger.granted_mw) > _SAME_MW
    if (is_unexplained := is_short & (ledger.cause == NO_CAUSE)).any():
        ledger.cause[is_unexplained] = ledger.named("its store, after earlier curtailment")
    ledger.granted_mw[~is_short] = ledger.wanted_mw[~is_short]
    return ledger


def _wanted_mw(study: QueueStudy, task: Task, background: Background) -> Floats:
    timeline, queue = study.years.timeline, study.spec.queue
    wanted_mw = study.whole.mw_a_mw(background.sources)
    rows = np.array(task.block.played)
    for index, site in enumerate(queue):
        if site.kind == "demand":
            wanted_mw[:, index] *= -1
        elif site.kind == "battery":
            wanted_mw[:, index] = _battery_mw(study, index, rows, site.hours / timeline.step_hours)
    most_mw = Area.of([site.control or AreaEntry() for site in queue]).most_mw_without_q
    return np.clip(wanted_mw * task.variant.sizes_mw, -most_mw, most_mw)


def _battery_mw(study: QueueStudy, index: int, rows: Ints, full_steps: float) -> Floats:
    """Planned on whole days, so that a day is the same in two blocks that share it."""
    timeline = study.years.timeline
    reach = 2 * timeline.steps_a_day
    around = np.arange(max(rows[0] - reach, 0), min(rows[-1] + reach, study.years.rows))
    day = timeline.local_steps(around) // timeline.steps_a_day
    cycles = daily_cycles(study.prices(around)[:, index], day, full_steps, study.spec.queue[index].efficiency)
    return cycles[rows - around[0]]


def _within_stores(study: QueueStudy, variant: Variant, ledger: Ledger, able_mw: Floats) -> Floats:
    able_mw = able_mw.copy()
    for index, site in enumerate(study.spec.queue):
        if site.kind == "battery":
            capacity = variant.sizes_mw[index] * site.hours / study.years.timeline.step_hours
            is_cut = ledger.cause[:, index] != NO_CAUSE
            allowed_mw = np.where(is_cut, ledger.granted_mw[:, index], np.inf)
            able_mw[:, index] = within_store(ledger.wanted_mw[:, index].copy(), allowed_mw, capacity, site.efficiency)
    return able_mw


def _cut_off(ledger: Ledger, rows: Ints, switching: Switching, sited: Sited | None) -> None:
    if not (sited and sited.is_fed.all()):
        cells = np.ix_(rows, ~sited.is_fed if sited else np.ones(ledger.cause.shape[1], bool))
        ledger.granted_mw[cells] = 0
        ledger.cause[cells] = ledger.named(f"outage of {', '.join(sorted(switching.opened))}")


def _share_out(
    study: QueueStudy, task: Task, sited: Sited, background: Background, rows: Ints, able_mw: Floats, ledger: Ledger
) -> None:
    spec, case = study.spec, sited.case
    rule = "optimal" if task.access == "hedged" else task.access
    scheme = Scheme.of(case, sited.sites, rule, spec.trim, spec.release, spec.sensitivity_pct / 100)
    is_slight = scheme.effects.share < _SLIGHT_SHARE
    is_held = np.zeros(len(case.limits), bool)
    for batch in background.batches(rows):
        cells = np.ix_(batch, sited.is_fed)
        steps = Steps.of(background, batch, sited.sites)
        grant = scheme.grant(steps, able_mw[cells], is_held)
        without = steps.excess(np.arange(len(steps)), 0 * grant.site_mw)
        is_cut = grant.site_mw != able_mw[cells]
        by_limit = is_cut & (grant.limit >= 0)
        ledger.granted_mw[cells] = grant.site_mw
        ledger.cause[cells] = ledger.entered(case, grant.limit, is_cut)
        ledger.was_broken[cells] = by_limit & (np.take_along_axis(without, grant.limit, 1) > BROKEN)
        ledger.is_slight[cells] = by_limit & is_slight[np.arange(len(is_slight)), grant.limit]
        ledger.enter_violations(case, batch, without, grant.excess)
        _enter_inverters_cuts(steps, grant, cells, ledger)


def _enter_inverters_cuts(steps: Steps, grant: Grant, cells: tuple[Ints, ...], ledger: Ledger) -> None:
    case = steps.case
    has_inverter = np.isin(steps.sites.outlet, case.inverters.outlet)
    if not has_inverter.any():
        return
    solved_pu = steps.sound(np.arange(len(steps)), grant.site_mw).flow.injection_pu
    cut_mw = np.zeros(grant.site_mw.shape)
    cut_mw[:, has_inverter] = -solved_pu[:, steps.sites.outlet[has_inverter] + 1].real * case.network.base_mva
    ledger.granted_mw[cells] -= np.maximum(cut_mw, 0)
    is_its_own = (cut_mw > _SAME_MW) & (ledger.cause[cells] == NO_CAUSE)
    ledger.cause[cells] = np.where(is_its_own, ledger.named("its own inverter"), ledger.cause[cells])
