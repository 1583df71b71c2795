"""Learns the models of recorded processes from their past (section 6.4.1), and again when they drift (7.2.4)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from anmctl.arrays import Floats
from anmctl.policies.policy import Decision, Policy
from anmctl.processes.drift import WatchedModel
from anmctl.processes.fitting import MixtureShape, can_fit
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.record import Record, by_day, evident_bounds
from anmctl.processes.season import Season
from anmctl.processes.selection import cross_validate
from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Drivers, Process
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, State
from anmctl.timeline import Timeline

_CHECKS_A_DAY = 4
_LEAST_DEVIATION_SHARE = 1 / 3  # of the day's largest

Models = Mapping[str, WatchedModel]
"""By the name of their process."""


def check_steps(timeline: Timeline) -> int:
    """From one check for drift to the next."""
    return timeline.steps_a_day // _CHECKS_A_DAY


def learned_processes(drivers: Drivers) -> list[Process]:
    return [process for process in drivers.processes if process.series is not None and not process.known]


def with_models(case: Case, models: Models) -> Case:
    processes = (replace(p, model=models[p.name].model) if p.name in models else p for p in case.drivers.processes)
    return replace(case, drivers=replace(case.drivers, processes=tuple(processes)))


@dataclass(frozen=True)
class Learner:
    """Each method reads the `days` before a row of the series, and that row, and nothing later."""

    days: int
    order: int
    components: tuple[int, ...]
    seed: int

    def past(self, drivers: Drivers, process: Process, row: int) -> tuple[Floats, int]:
        """The values by the local clock, and the slot of the first. An hour that the clock skips is interpolated."""
        assert process.series is not None
        first = row - self.days * drivers.timeline.steps_a_day
        values, slot = drivers.timeline.on_local_clock(process.series[first : row + 1], first)
        known = np.flatnonzero(~np.isnan(values))
        return np.interp(np.arange(len(values)), known, values[known]), slot

    def learn(self, drivers: Drivers, row: int) -> Models:
        """Each process's number of components is chosen by cross-validation."""
        return {process.name: self.learn_one(drivers, process, row) for process in learned_processes(drivers)}

    def learn_one(self, drivers: Drivers, process: Process, row: int) -> WatchedModel:
        return self._fit(*self.past(drivers, process, row), drivers.timeline.steps_a_day, self.components)

    def refitted(self, drivers: Drivers, row: int, models: Models) -> Models:
        """New models for the processes that have drifted, and for no others. Each keeps its size."""
        fresh = {}
        for process in learned_processes(drivers):
            past, watched = self.past(drivers, process, row), models[process.name]
            if watched.has_drifted(*past):
                fresh[process.name] = self._fit(*past, drivers.timeline.steps_a_day, (len(watched.model.weights),))
        return fresh

    def _fit(self, values: Floats, slot: int, day: int, components: tuple[int, ...]) -> WatchedModel:
        model = self._repeating(values, slot, day)
        if abs(values[day:] - values[:-day]).max() > 1e-6 * abs(values).max():
            record = _record(values, slot, day)
            shapes = [shape for count in components if can_fit(shape := MixtureShape(self.order, count), record)]
            if shapes:
                chosen = cross_validate(record, shapes, seed=self.seed).chosen if shapes[1:] else shapes[0]
                assert isinstance(chosen, MixtureShape)
                model = chosen.fit(record, np.random.default_rng(self.seed))
        return WatchedModel.of(model, values, slot)

    def _repeating(self, values: Floats, slot: int, day: int) -> MixtureModel:
        """The mean day, with no spread: for a past with too little in it that is random."""
        mean = np.nanmean(by_day(values[:-1], slot, day), axis=0)
        return MixtureModel.certain(Season(mean, np.zeros(day)), self.order)


def _record(values: Floats, slot: int, day: int) -> Record:
    """With room for what the coming weeks may bring, and six past weeks did not."""
    # A production level may reach 1 even if a calm past never did: the fault that section 6.5 describes.
    lower, upper = evident_bounds(values)
    record = Record.of(values, slot, (lower, max(upper, 1.0)), day)
    # A dawn a little brighter than any before would be dozens of deviations, and forecast full sun within the hour.
    std = record.season.std
    floored = np.where(std > 0, np.maximum(std, _LEAST_DEVIATION_SHARE * std.max()), 0.0)
    return replace(record, season=replace(record.season, std=floored))


class Refitting:
    """Gives a policy its forecasts from models that are checked every six hours, and refitted if they have drifted."""

    def __init__(self, policy: Policy, case: Case, learner: Learner, models: Models, first_row: int) -> None:
        self.policy, self.case, self.learner, self.first_row = policy, case, learner, first_row
        self.models = dict(models)
        self.refits: list[tuple[int, str]] = []  # step and process

    def act(self, state: State, forecaster: Forecaster) -> Action | Decision:
        is_due = state.step and state.step % check_steps(self.case.timeline) == 0
        if is_due and (fresh := self.learner.refitted(self.case.drivers, self.first_row + state.step, self.models)):
            self.models |= fresh
            self.case = with_models(self.case, fresh)
            self.refits += [(state.step, name) for name in fresh]
        return self.policy.act(state, forecaster.with_case(self.case))
