"""One grid in one year with no control: what it costs, and how much a manager would have to do."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.access.ascent import BROKEN
from anmctl.planning.access.duties import Effects
from anmctl.planning.access.steps import Sites, Steps
from anmctl.simulation.case import Case
from anmctl.simulation.sounding import Sounding
from anmctl.simulation.transition import score_flow
from anmctl.studies.reinforcement.periods import Period
from anmctl.studies.reinforcement.study import Study

COLLAPSE = 100.0  # stands for the infinite excess of a step with no power-flow solution
_USEFUL_SHARE = 0.05  # of a device's largest effect


class Tally(NamedTuple):
    """Numbers, or arrays of them by step or by period."""

    loss_eur: Floats
    curtailment_eur: Floats
    flex_eur: Floats  # services, storage, tap changes, and what cars and homes lack
    penalty_eur: Floats
    managed_mwh: Floats  # curtailed, put off, or given by batteries
    unsafe_hours: Floats
    stubborn_hours: Floats  # those that no curtailment would have made safe

    @property
    def cost_eur(self) -> Floats:
        return self.loss_eur + self.curtailment_eur + self.flex_eur + self.penalty_eur


class Pressure(NamedTuple):
    """By step, or summed. An excess is that of `Limits`."""

    excess_hours: Floats  # of all the limits together
    stubborn_excess_hours: Floats  # what is there whether the controllable generators run or not
    need_mwh: Floats  # a rough measure of what the devices that take orders would have to move


class Screening(NamedTuple):
    tally: Tally
    pressure: Pressure
    worst: Floats  # (steps,): the largest excess
    peak: Floats  # (limits,): the largest of each
    peak_step: Ints


class Batch(NamedTuple):
    steps: Steps  # whose sites are the controllable generators
    wanted_mw: Floats
    prices: Floats  # (steps, names)

    def tally(self, grid: Sounding, granted_mw: Floats, is_stubborn: np.ndarray) -> Tally:
        case = self.steps.case
        hours = case.timeline.step_hours
        scored = score_flow(case, self.prices, grid.flow, grid.tap_position)
        cut_mw = self.wanted_mw - granted_mw
        cut_eur = hours * (cut_mw * np.maximum(self.prices[:, case.generators.price], 0)).sum(axis=1)
        travel_eur = case.taps.travel_eur(np.vstack([grid.tap_position[:1], grid.tap_position[:-1]]), grid.tap_position)
        return Tally(
            scored["loss_eur"],
            scored["curtailment_eur"] + cut_eur,
            travel_eur.astype(float),
            scored["penalty_eur"],
            hours * cut_mw.sum(axis=1),
            hours * scored["unsafe"],
            hours * (scored["unsafe"] & is_stubborn),
        )


def batches_of(study: Study, case: Case, periods: Sequence[Period]) -> Iterator[Batch]:
    background, generators = study.background(case, periods), case.generators
    rows = np.concatenate([np.arange(period.rows.start, period.rows.stop) for period in periods])
    sites = Sites(generators.outlet, np.zeros(len(generators)))
    for batch in background.batches(np.arange(len(rows))):
        wanted_mw = case.potential_mw(background.sources[batch]).clip(0, generators.area.most_mw_without_q)
        yield Batch(Steps.of(background, batch, sites, generators_run=False), wanted_mw, case.prices.at(rows[batch]))


def screen(study: Study, case: Case, periods: Sequence[Period]) -> Screening:
    hours, strongest = case.timeline.step_hours, _strongest_effects(case)
    tallies: list[Tally] = []
    pressures: list[Pressure] = []
    worst: list[Floats] = []
    peak, peak_step = np.full(len(case.limits), -np.inf), np.zeros(len(case.limits), np.int64)
    for batch in batches_of(study, case, periods):
        grid = batch.steps.sound(np.arange(len(batch.steps)), batch.wanted_mw)
        excess = np.minimum(grid.excess, COLLAPSE)
        is_higher = excess.max(axis=0) > peak
        peak_step[is_higher] = sum(len(each) for each in worst) + excess[:, is_higher].argmax(axis=0)
        peak = np.maximum(peak, excess.max(axis=0))
        worst.append(excess.max(axis=1))

        pressure = Pressure._make(np.zeros((len(Pressure._fields), len(excess))))
        if len(broken := np.flatnonzero(worst[-1] > 0)):
            over = np.maximum(excess[broken], 0)
            stubborn = np.minimum(over, np.maximum(batch.steps.excess(broken, 0 * batch.wanted_mw[broken]), 0))
            pressure.excess_hours[broken] = hours * over.sum(axis=1)
            pressure.stubborn_excess_hours[broken] = hours * (stubborn * (stubborn > BROKEN)).sum(axis=1)
            pressure.need_mwh[broken] = hours * (over / strongest).max(axis=1)
        pressures.append(pressure)
        tallies.append(batch.tally(grid, batch.wanted_mw, pressure.stubborn_excess_hours > 0))
    tally, pressure = Tally._make(np.hstack(tallies)), Pressure._make(np.hstack(pressures))
    return Screening(tally, pressure, np.concatenate(worst), peak, peak_step)


def _strongest_effects(case: Case) -> Floats:
    """(limits,): of a MW of any device that takes orders, on the excess. Infinite where none is of use."""
    kinds = (case.generators, case.batteries, case.services, *case.demands)
    outlet = np.unique(np.concatenate([kind.outlet for kind in kinds]))
    strongest = np.zeros(len(case.limits))
    for some in np.array_split(outlet, len(outlet) // 64 + 1) if len(outlet) else ():
        effects = Effects.of(case, Sites(some, np.zeros(len(some))))
        strongest = np.maximum(strongest, (effects.on_excess * (effects.share > _USEFUL_SHARE)).max(axis=0))
    return np.where(strongest > 0, strongest, np.inf)


def by_period(values: Floats, periods: Sequence[Period], join: np.ufunc = np.add) -> Floats:
    """(..., periods) from (..., steps)."""
    first = np.cumsum([0, *(len(period.rows) for period in periods[:-1])])
    return np.asarray(join.reduceat(values, first, axis=-1))
