"""One grid in one year with no control: what it costs, and how much a manager would have to do."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.formats.case.file import CaseFile
from anmctl.planning.access.ascent import Ascent, Bounds
from anmctl.planning.access.rules import last_in_first_off, pro_rata
from anmctl.planning.access.scheme import VIOLATED, Amount, Scheme, Terms
from anmctl.planning.access.sensitivity import effect_on_excess
from anmctl.planning.access.steps import ControlPath, SitedRun, Sites, Steps
from anmctl.simulation.base_case import BaseCase, control_names
from anmctl.simulation.sounding import Sounding
from anmctl.simulation.transition import score_flow
from anmctl.studies.reinforcement.periods import Controls, Period, Year
from anmctl.studies.reinforcement.study import Study

COLLAPSE = 100.0
"""Stands for the infinite excess of a step with no power-flow solution."""

COLLAPSED = "voltage collapse"

_A_LITTLE_LESS = 0.98  # of the generators' power: it shows whether they add to a violation, or relieve it
_LEAST_EFFECT = 1e-3  # of the strongest on any limit


class Tally(NamedTuple):
    """What running the grid brings. Each is a number, or an array by step or by day."""

    loss_eur: Floats
    curtailment_eur: Floats
    flex_eur: Floats  # services, storage, tap changes, and what cars and homes lack
    penalty_eur: Floats
    managed_mwh: Floats  # curtailed, put off, or given by batteries
    unsafe_hours: Floats
    stubborn_hours: Floats  # those of them that no curtailment would have made safe

    @property
    def cost_eur(self) -> Floats:
        return self.loss_eur + self.curtailment_eur + self.flex_eur + self.penalty_eur


class Pressure(NamedTuple):
    """How hard a grid with no control is to manage. Each is a number, or an array by step."""

    excess_hours: Floats  # the excess of all the limits together, times its hours
    stubborn_excess_hours: Floats  # the part that no curtailment of the controllable generators removes
    need_mwh: Floats  # a rough measure of what the devices that take set-points would have to move


class Screening(NamedTuple):
    """The steps of some periods, one after another."""

    base: BaseCase
    weights: Floats  # (steps,)
    tally: Tally
    pressure: Pressure
    path: ControlPath
    peak: Floats  # (limits,): the largest excess of each
    peak_step: Ints
    stubborn_peak: Floats  # (limits,): the largest excess of each that curtailment leaves

    @property
    def yearly_tally(self) -> Tally:
        return Tally._make(np.array(self.tally) @ self.weights)

    @property
    def yearly_pressure(self) -> Pressure:
        return Pressure._make(np.array(self.pressure) @ self.weights)

    @property
    def worst_limit(self) -> str | None:
        return self._worst_of(self.peak, 0)

    @property
    def stubborn_limit(self) -> str | None:
        return self._worst_of(self.stubborn_peak, VIOLATED)

    def _worst_of(self, peak: Floats, least: float) -> str | None:
        if peak.max(initial=0) <= least:
            return None
        return self.base.case.limits.name(int(peak.argmax())) if peak.max() < COLLAPSE else COLLAPSED

    @property
    def worst_limits(self) -> tuple[str, ...]:
        """The voltage and the rating that are violated most, if any is."""
        limits = self.base.case.limits
        if self.worst_limit == COLLAPSED:
            return (COLLAPSED,)
        kinds = np.split(np.arange(len(limits)), [limits.first_current])
        return limits.names(np.array([own[self.peak[own].argmax()] for own in kinds if (self.peak[own] > 0).any()]))

    def days_of(self, steps: Sequence[int] | Ints) -> dict[int, Controls]:
        """Return the days of these steps of a whole year, each with the controls that it starts with."""
        length, names = self.base.case.timeline.steps_a_day, control_names(self.base.case)
        days = (int(step) // length for step in steps)
        return {day: tuple(zip(names, self.path.start[day * length].tolist(), strict=True)) for day in days}

    def peak_days(self, most: int, least_excess: float = -np.inf) -> dict[int, Controls]:
        """Return the days of a whole year on which the limits peak, those of the largest excess first."""
        worst_first = np.argsort(-self.peak, kind="stable")[: np.count_nonzero(self.peak > least_excess)]
        days = dict.fromkeys(self.peak_step[worst_first] // self.base.case.timeline.steps_a_day)
        return self.days_of([day * self.base.case.timeline.steps_a_day for day in list(days)[:most]])


def generators_as_sites(base: BaseCase) -> tuple[SitedRun, Floats]:
    """Return a run whose sites are the controllable generators, and their powers with no control (steps, sites)."""
    generators = base.case.generators
    sites = Sites.at(generators.outlet)
    wanted_mw = generators.potential_mw(base.sources).clip(0, generators.area.most_mw_without_q)
    return SitedRun(base, lambda case: sites, generators_run=False), wanted_mw


def tally_of(base: BaseCase, at: Ints, grid: Sounding, granted_mw: Floats, start: Ints, whole: Year | None) -> Tally:
    """Score some solved steps as the simulator does. `start` are the controls before each. None is yet stubborn."""
    case = base.case
    hours, prices = case.timeline.step_hours, case.prices.at(base.rows[at])
    scored = score_flow(case, prices, grid.flow, grid.tap_position)
    cut_mw = np.maximum(case.potential_mw(base.sources[at]), 0) - granted_mw
    cut_eur = hours * (cut_mw * np.maximum(prices[:, case.generators.price], 0)).sum(axis=1)
    travel_eur = case.taps.travel_eur(start[:, : len(case.taps)], grid.tap_position)
    # Where a typical day starts is a guess, so its first moves are not its own.
    travel_eur *= whole.travel_weights(base.rows[at]) if whole else ~np.isin(at, list(base.restarts))
    flex_eur = travel_eur + base.drawn.shortfall_eur[at].sum(axis=1)
    costs = (scored["loss_eur"], scored["curtailment_eur"] + cut_eur, flex_eur, scored["penalty_eur"])
    withheld_mw = cut_mw.sum(axis=1) + scored["cut_mw"].sum(axis=1)
    return Tally(*costs, hours * withheld_mw, hours * scored["unsafe"], np.zeros(len(at)))


def screen(study: Study, file: CaseFile, scenario: int, year: int, periods: Sequence[Period]) -> Screening:
    case = study.case(file, scenario, year)
    base, hours = study.base_case(case, periods), case.timeline.step_hours
    run, wanted_mw = generators_as_sites(base)
    path, whole = run.path(wanted_mw), study.year if periods[0] == study.year.whole else None
    tally = np.empty((len(Tally._fields), len(base)))
    pressure = Pressure._make(np.zeros((len(Pressure._fields), len(base))))
    peak, peak_step = np.full(len(case.limits), -np.inf), np.zeros(len(case.limits), np.int64)
    stubborn_peak = np.zeros(len(case.limits))
    for _, at in base.batches(np.arange(len(base))):
        steps = run.steps(case, at, path.start[at])
        grid = steps.solve_all(wanted_mw[at])
        tally[:, at] = tally_of(base, at, grid, wanted_mw[at], path.start[at], whole)
        excess = np.minimum(grid.excess, COLLAPSE)
        is_higher = excess.max(axis=0) > peak
        peak_step[is_higher], peak[is_higher] = (
            at[excess[:, is_higher].argmax(axis=0)],
            excess[:, is_higher].max(axis=0),
        )
        if len(violated := np.flatnonzero(excess.max(axis=1) > 0)):
            over = np.maximum(excess[violated], 0)
            stubborn = _left_by_curtailment(steps, violated, wanted_mw[at[violated]], over)
            stubborn_peak = np.maximum(stubborn_peak, stubborn.max(axis=0))
            pressure.excess_hours[at[violated]] = hours * over.sum(axis=1)
            pressure.stubborn_excess_hours[at[violated]] = hours * (stubborn * (stubborn > VIOLATED)).sum(axis=1)
            pressure.need_mwh[at[violated]] = hours * (over / _strongest_effects(file)).max(axis=1)
    scored = Tally._make(tally)
    scored.stubborn_hours[:] = scored.unsafe_hours * (pressure.stubborn_excess_hours > 0)
    weights = np.concatenate([study.year.weights_of(period) for period in periods])
    return Screening(base, weights, scored, pressure, path, peak, peak_step, stubborn_peak)


def _left_by_curtailment(steps: Steps, rows: Ints, wanted_mw: Floats, over: Floats) -> Floats:
    """Return the least violation (rows, limits) that curtailment leaves, where no control leaves `over`.

    Shutting every generator settles most rows. In the others, the grid needs some of their power, and the rules of
    access find how much.
    """
    if not wanted_mw.shape[1]:
        return over
    shut = steps.solve(rows, 0 * wanted_mw)
    left = np.where((shut.excess.max(axis=1) > VIOLATED)[:, None], over, 0.0)
    among = np.flatnonzero(left.any(axis=1) & np.isfinite(shut.excess[:, 0]))
    if len(among):
        eased = np.minimum(steps.solve(rows[among], _A_LITTLE_LESS * wanted_mw[among]).excess, COLLAPSE)
        among = among[((over[among] > np.maximum(eased, 0)) | (over[among] == COLLAPSE)).any(axis=1)]
    if not len(among):
        return left
    terms = Terms.of(Scheme(worsening=Amount(), keeps_relief=True), steps.case, steps.sites)
    level, excess = np.tile(terms.trim, (len(among), 1)), shut.excess[among]
    bounds = Bounds(steps, rows[among], terms, level, terms.ceiling(excess, level), shut.phasors[among])
    for rule in (last_in_first_off, pro_rata):
        rule(ascent := Ascent(bounds, wanted_mw[among], 0 * wanted_mw[among], excess))
        found = np.maximum(ascent.excess, 0)
        is_less = found.sum(axis=1) < left[among].sum(axis=1)
        left[among[is_less]] = found[is_less]
    return left


@lru_cache(maxsize=64)
def _strongest_effects(file: CaseFile) -> Floats:
    """Return the most that a MW of any controllable device moves each limit's excess. It is infinite if none does."""
    case = file.build("high")
    outlet = np.unique(
        np.concatenate([kind.outlet for kind in (case.generators, case.batteries, case.services, *case.demands)])
    )
    strongest = np.zeros(len(case.limits))
    for some in np.array_split(outlet, len(outlet) // 64 + 1) if len(outlet) else ():
        strongest = np.maximum(strongest, effect_on_excess(case, Sites.at(some)).max(axis=0))
    return np.where(strongest > _LEAST_EFFECT * strongest.max(), strongest, np.inf)
