"""What each grid costs to run in each scenario and year, with no control and managed.

A year with no violation needs no manager. In another, the policy runs in the periods that come near a limit. Until it
has, its cost is estimated from the runs that were made, on the low side, so that a promising grid gets its turn.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.experiment.years import HOURS_A_YEAR
from anmctl.studies.reinforcement.operation import Task
from anmctl.studies.reinforcement.options import Option, built
from anmctl.studies.reinforcement.outages import outage_stress
from anmctl.studies.reinforcement.periods import Period
from anmctl.studies.reinforcement.screening import Pressure, Tally, by_period, screen
from anmctl.studies.reinforcement.search import Grid, members
from anmctl.studies.reinforcement.study import Study

NEAR = -0.05  # of an excess

_LOW_SIDE = 0.8

Operator = Callable[[Sequence[Task]], list[Floats]]
"""Runs the policy. It gives a tally (fields, steps) for each task."""


class Key(NamedTuple):
    grid: Grid
    scenario: int
    year: int


class Running(NamedTuple):
    """A year's."""

    tally: Tally
    harm: float  # 0 if it is safe, and otherwise the larger, the further it is from that


@dataclass
class _Entry:
    periods: Floats  # (fields, periods): the tally with no control
    is_near: Bools  # (periods,)
    unmanaged: Tally
    pressure: Pressure
    outages: Floats  # (2,): as of `outage_stress`
    managed: Tally | None = None


@dataclass(eq=False)
class Ledger:
    study: Study
    options: Sequence[Option]
    periods: Sequence[Period]
    outages: Sequence[str]
    operate: Operator
    refuted: set[tuple[Key, bool]]  # those that a whole year has shown to be unsafe, and whether managed
    _entries: dict[Key, _Entry] = field(default_factory=dict)
    _runs: dict[Grid, list[_Entry]] = field(default_factory=dict)  # by the batteries and tap changers built

    def built(self, grid: Grid) -> tuple[Option, ...]:
        return tuple(self.options[option] for option in members(grid))

    def is_congested(self, key: Key) -> bool:
        return bool(self._entry(key).unmanaged.unsafe_hours > 0)

    def steps_to_run(self, keys: Iterable[Key]) -> int:
        return sum(len(task.rows) for key in keys for task in self._tasks(key))

    def unmanaged(self, key: Key) -> Running:
        entry = self._entry(key)
        is_unsafe = entry.unmanaged.unsafe_hours > 0 or (key, False) in self.refuted
        return Running(entry.unmanaged, float(is_unsafe * (1 + entry.pressure.excess_hours) + entry.outages[0]))

    def managed(self, key: Key) -> Running:
        entry = self._entry(key)
        tally = entry.managed or self._estimate(key)
        is_unsafe = not self.is_safe(tally) or (key, True) in self.refuted
        harm = 1 + entry.pressure.stubborn_excess_hours + tally.unsafe_hours / HOURS_A_YEAR
        return Running(tally, float(is_unsafe * harm + entry.outages[1]))

    def is_safe(self, managed: Tally) -> bool:
        return bool(
            not managed.stubborn_hours and 100 * managed.unsafe_hours <= self.study.spec.max_unsafe_pct * HOURS_A_YEAR
        )

    def refine(self, keys: Iterable[Key]) -> bool:
        """Run the policy where it has not been. Says whether there was any such."""
        tasks = {key: own for key in keys if (own := self._tasks(key))}
        tallies = iter(self.operate([task for own in tasks.values() for task in own]))
        for key, own in tasks.items():
            entry = self._entries[key]
            periods = entry.periods.copy()
            periods[:, entry.is_near] = np.column_stack([next(tallies).sum(axis=1) for _ in own])
            entry.managed = Tally._make(periods @ self._weights)
            self._runs.setdefault(self._helpers(key.grid), []).append(entry)
        return bool(tasks)

    @property
    def _weights(self) -> Floats:
        return np.array([period.weight for period in self.periods])

    def _tasks(self, key: Key) -> list[Task]:
        entry = self._entry(key)
        near = (period for period, is_near in zip(self.periods, entry.is_near, strict=True) if is_near)
        return [] if entry.managed else [Task(self.built(key.grid), key.scenario, key.year, each.rows) for each in near]

    def _helpers(self, grid: Grid) -> Grid:
        """The part of a grid that gives a policy further means."""
        return sum(1 << each for each in members(grid) if self.options[each].battery or self.options[each].tap_changers)

    def _estimate(self, key: Key) -> Tally:
        """It fails if a run with the same means has failed under less pressure. Its cost goes with its need."""
        entry, runs = self._entries[key], self._runs.get(self._helpers(key.grid), [])
        passed = [run for run in runs if run.managed and self.is_safe(run.managed)]
        failed = [run for run in runs if run.managed and not self.is_safe(run.managed)]
        if any(_is_no_easier(entry, run) for run in failed):
            return entry.unmanaged._replace(stubborn_hours=entry.unmanaged.unsafe_hours)
        added_eur = sum(
            run.managed.cost_eur - _without_penalty(run.unmanaged).cost_eur for run in passed if run.managed
        )
        need_mwh = sum(run.pressure.need_mwh for run in passed)
        eur_per_mwh = _LOW_SIDE * max(float(added_eur / need_mwh), 0) if need_mwh else 0.0
        calm = _without_penalty(entry.unmanaged)
        return calm._replace(curtailment_eur=calm.curtailment_eur + eur_per_mwh * entry.pressure.need_mwh)

    def _entry(self, key: Key) -> _Entry:
        if key not in self._entries:
            self._screen(key.grid, key.scenario)
        return self._entries[key]

    def _screen(self, grid: Grid, scenario: int) -> None:
        study, periods = self.study, self.periods
        file = built(study.file, self.built(grid))
        outages = outage_stress(study, file, self.outages, scenario, periods)
        for year in range(study.spec.years):
            found = screen(study, study.case(file, scenario, year), periods)
            own = by_period(np.array(found.tally), periods)
            tally = Tally._make(own @ self._weights)
            pressure = Pressure._make(by_period(np.array(found.pressure), periods) @ self._weights)
            is_near = by_period(found.worst, periods, np.maximum) > NEAR
            managed = None if tally.unsafe_hours else tally
            self._entries[Key(grid, scenario, year)] = _Entry(own, is_near, tally, pressure, outages[:, year], managed)


def _without_penalty(tally: Tally) -> Tally:
    nothing = 0 * tally.penalty_eur
    return tally._replace(penalty_eur=nothing, unsafe_hours=nothing, stubborn_hours=nothing)


def _is_no_easier(entry: _Entry, failed: _Entry) -> bool:
    assert failed.managed
    if failed.managed.stubborn_hours:
        return bool(entry.pressure.stubborn_excess_hours >= failed.pressure.stubborn_excess_hours)
    return bool(entry.unmanaged.unsafe_hours >= failed.unmanaged.unsafe_hours)
