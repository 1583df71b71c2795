"""Runs one grid in one year under the study's policy, or with no control in the simulator."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.inverters.device import NO_GENERATOR
from anmctl.experiment.built_in import built_in_policy
from anmctl.formats.case.file import CaseFile
from anmctl.planning.access.dispatch import Dispatch
from anmctl.planning.access.scheme import Rule, Scheme
from anmctl.planning.settings import PlanSettings
from anmctl.policies.rollout import rollout
from anmctl.runner.tasks import Arrays
from anmctl.simulation.case import Case
from anmctl.simulation.replay import replay
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import DeviceState, Outcome
from anmctl.studies.reinforcement.options import Option, built
from anmctl.studies.reinforcement.periods import Period
from anmctl.studies.reinforcement.screening import Screening, Tally, generators_as_sites, screen, tally_of
from anmctl.studies.reinforcement.short_series import Run, as_it_repeats
from anmctl.studies.reinforcement.study import Study

_STEPS_A_TALLY = 256
_FORECASTING = ("hedged", "lookahead", "envelopes")
_DAYS_OF_LEARNING = 14  # two of each weekday
_CARRIED = ("energy_mwh", "indoor_c", "need_mwh", "hours_left")


class Task(NamedTuple):
    options: tuple[Option, ...]
    scenario: int
    year: int
    periods: tuple[Period, ...]
    is_managed: bool = True

    @property
    def name(self) -> str:
        """Of its file."""
        parts = [(each.changes, each.tap_changers, each.battery, sorted(each.open or ())) for each in self.options]
        periods = [(period.steps, period.controls) for period in self.periods]
        digest = hashlib.sha256(repr((parts, periods, self.is_managed)).encode()).hexdigest()
        return f"{digest[:20]}-{self.scenario}-{self.year}"


def operate(study: Study, task: Task) -> Arrays:
    """Return the `tally` (fields, days). A whole year always goes through the simulator, without a break."""
    file, case = _grid(study, task.options, task.scenario, task.year)
    if not task.is_managed:
        tally = _replayed(study, case, {})
    elif study.by_rule:
        tally = _by_rule(study, case, task.periods)
    else:
        tally = np.hstack([_by_policy(study, case, each, _has_a_past(study, each)) for each in task.periods])
    if Tally._make(tally).unsafe_hours.any():
        free = screen(study, file, task.scenario, task.year, task.periods)
        _mark_stubborn_steps(tally, free)
        if task.is_managed and not _has_a_past(study, task.periods[0]):
            tally = _unless_still_learning(study, case, tally, free)
    return {"tally": np.add.reduceat(tally, np.arange(0, tally.shape[1], study.year.steps_a_day), axis=1)}


def _has_a_past(study: Study, period: Period) -> bool:
    """Only a whole run that is long enough to learn in begins as `simulate` does, with no records."""
    return period != study.year.whole or study.year.days <= _DAYS_OF_LEARNING


def _mark_stubborn_steps(tally: Floats, free: Screening) -> None:
    """Keep those already marked only if they are sound with no control. The manager's rebound then caused them."""
    steps = Tally._make(tally)
    is_rebound = (steps.stubborn_hours > 0) & (free.pressure.excess_hours == 0)
    steps.stubborn_hours[:] = steps.unsafe_hours * (is_rebound | (free.pressure.stubborn_excess_hours > 0))


def _unless_still_learning(study: Study, case: Case, tally: Floats, free: Screening) -> Floats:
    """A real operator has last year's records. If a year is unsafe only while forecasts lack them, run it with them."""

    def is_safe(own: Floats, first: int = 0) -> bool:
        year = Tally._make(own[:, first:] @ free.weights[first:])
        unmanaged_hours = float(free.yearly_tally.unsafe_hours)
        return study.is_safe(float(year.unsafe_hours), float(year.stubborn_hours), unmanaged_hours)

    learns = study.spec.policy in _FORECASTING and case.drivers.unmodelled
    if not learns or is_safe(tally) or not is_safe(tally, _DAYS_OF_LEARNING * study.year.steps_a_day):
        return tally
    _mark_stubborn_steps(informed := _by_policy(study, case, study.year.whole, has_a_past=True), free)
    return informed if is_safe(informed) else tally


@lru_cache(maxsize=2)
def _grid(study: Study, options: tuple[Option, ...], scenario: int, year: int) -> tuple[CaseFile, Case]:
    file = built(study.file, options)
    return file, study.case(file, scenario, year)


def _by_rule(study: Study, case: Case, periods: Sequence[Period]) -> Floats:
    base = study.base_case(case, periods)
    run, wanted_mw = generators_as_sites(base)
    schedule, _ = Dispatch(run, Scheme(cast(Rule, study.spec.policy), keeps_relief=True), is_strict=False).grant(
        wanted_mw
    )
    if periods[0] == study.year.whole:
        return _replayed(study, case, {"p_max_mw": np.vstack([schedule.site_mw[:1], schedule.site_mw])})
    tallies = []
    for _, at in base.batches(np.arange(len(base))):
        granted_mw, start = schedule.site_mw[at], schedule.path.start[at]
        grid = run.steps(case, at, start).solve_all(granted_mw)
        tallies.append(tally_of(base, at, grid, granted_mw, start, whole=None))
    return np.hstack(tallies)


def _replayed(study: Study, case: Case, set_points: dict[str, Floats]) -> Floats:
    return np.hstack(
        [_figures(study, case, each.steps, each.outcome, each.after) for each in replay(case, study.run, set_points)]
    )[:, 1:]


@lru_cache(maxsize=1)
def _year_of(study: Study, case: Case) -> Simulator:
    return Simulator(case, study.year.steps, seed=study.run.seed, run=study.run.number)


def _by_policy(study: Study, case: Case, period: Period, has_a_past: bool) -> Floats:
    """Return the tally (fields, steps). Devices with a state are first run through the day before, which is not scored.

    What the batteries hold more or less at the end counts at what it would fetch, so that none is sold or
    counted twice.
    """
    whole = _year_of(study, case)
    has_state = any(kind.STATE and kind.takes_orders.any() for kind in case.present_devices)
    skipped = max(period.steps.start - 1 - has_state * study.year.steps_a_day, 0)
    devices = _with_controls(case, DeviceState.initial(case), period) if skipped else whole.state.devices

    def from_state(start: DeviceState) -> Iterator[_Stretch]:
        return _rolled_out(study, case, whole.part(skipped, period.steps.stop - 1 - skipped, start, has_a_past))

    if period != study.year.whole or not study.year.repeats or not has_state:
        return np.hstack([each.tally for each in from_state(devices)])[:, -len(period.steps) :]

    def run_from(start: DeviceState) -> Run:
        return _joined(case, start, from_state(start))

    _, *with_no_control = replay(case, study.run, {})
    stretches = (
        _Stretch(_figures(study, case, own.steps, own.outcome, own.after), own.outcome, own.after)
        for own in with_no_control
    )
    return as_it_repeats(case, run_from(devices), _joined(case, devices, stretches), run_from, study.max_unsafe_pct)


class _Stretch(NamedTuple):
    """Some successive steps of a run, as batches."""

    tally: Floats  # (fields, steps)
    outcome: Outcome
    after: DeviceState


def _joined(case: Case, start: DeviceState, stretches: Iterable[_Stretch]) -> Run:
    tallies, outcomes, states = zip(*stretches, strict=True)
    after = start._replace(**{name: np.vstack([each[name] for each in states]) for name in _CARRIED})
    unserved_eur = sum(case.chargers.shortfall_eur(each).sum() for each in outcomes)
    return Run(np.hstack(tallies), start, after, unserved_eur)


def _rolled_out(study: Study, case: Case, simulator: Simulator) -> Iterator[_Stretch]:
    spec = study.spec
    keys = {"risk": spec.risk} if spec.policy in ("hedged", "envelopes") else {}
    policy = built_in_policy(spec.policy, case.without_future(), PlanSettings().discount, keys)

    worth_eur_per_mwh = _worth_of_stored_energy(study, case)
    outcomes, states, spent_mwh = [], [], []
    for step in rollout(simulator, policy):
        outcomes.append(step.outcome)
        states.append(step.after.devices)
        spent_mwh.append(step.before.devices.energy_mwh - step.after.devices.energy_mwh)
        if len(outcomes) == _STEPS_A_TALLY or simulator.done:
            outcome, after = Outcome.stacked(outcomes), DeviceState.stacked(states)
            steps = np.arange(-len(outcomes), 0) + step.after.row + 1 - study.run.rows.start
            tally = _figures(study, case, steps, outcome, after)
            Tally._make(tally).flex_eur[:] += spent_mwh @ worth_eur_per_mwh
            Tally._make(tally).managed_mwh[:] -= spent_mwh @ case.batteries.discharge_efficiency
            yield _Stretch(tally, outcome, after)
            outcomes, states, spent_mwh = [], [], []


def _with_controls(case: Case, devices: DeviceState, period: Period) -> DeviceState:
    given = dict(period.controls)
    for names, values in ((case.taps.names, devices.tap_position), (case.capacitors.names, devices.switched_on)):
        values[:] = [given.get(name, value) for name, value in zip(names, values, strict=True)]
    return devices


def _worth_of_stored_energy(study: Study, case: Case) -> Floats:
    batteries = case.batteries
    mean_price = case.prices.at(np.array(study.run.rows))[:, batteries.price].mean(axis=0) if len(batteries) else 0
    return np.maximum(mean_price - batteries.wear_eur_per_mwh, 0) * batteries.discharge_efficiency


def _figures(study: Study, case: Case, steps: Ints, outcome: Outcome, after: DeviceState) -> Floats:
    """Return the tally (fields, steps) of a batch of the simulator's outcomes.

    For now, an unsafe step is marked as stubborn if the policy has moved demand into it.
    """
    hours = case.timeline.step_hours
    flex_eur = -outcome.reward - outcome.loss_eur - outcome.curtailment_eur - outcome.penalty_eur
    flex_eur += outcome[case.taps.COST.name] * (study.year.travel_weights(steps) - 1)
    drawn_mw = np.hstack([np.zeros((len(steps), 0)), *(after[kind.DRAWN] for kind in case.demands)])
    put_off_mw = (study.drawn(case, steps).mw - drawn_mw).round(9)
    curtailed_mw = outcome.potential_mw - outcome.delivered_mw
    of_other_inverters_mw = outcome.cut_mw[:, case.inverters.generator == NO_GENERATOR]
    moved_mw = np.hstack([curtailed_mw, of_other_inverters_mw, -outcome.modulation_mw, outcome.battery_mw, put_off_mw])
    costs = (outcome.loss_eur, outcome.curtailment_eur, flex_eur.round(9), outcome.penalty_eur)
    has_more_demand = (put_off_mw < 0).any(axis=1) | (outcome.modulation_mw > 0).any(axis=1)
    unsafe_hours = hours * outcome.unsafe
    return np.array([*costs, hours * np.maximum(moved_mw, 0).sum(axis=1), unsafe_hours, unsafe_hours * has_more_demand])
