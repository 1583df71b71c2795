"""What each grid costs to run in each scenario and year, and whether it is safe, with no control and managed.

The search compares costs on typical days alone, so that all grids are measured alike. Where a whole year has been run,
that decides whether it is safe. Until the policy has been run on a grid, its cost is estimated from the runs that were
made, on the low side, so that a promising grid gets its turn.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.experiment.years import HOURS_A_YEAR
from anmctl.formats.case.file import CaseFile
from anmctl.studies.reinforcement.operation import Task
from anmctl.studies.reinforcement.options import Option, built
from anmctl.studies.reinforcement.outages import Outage, closed_branches, outage_of
from anmctl.studies.reinforcement.periods import Controls, Period, Selection
from anmctl.studies.reinforcement.plans import Grid, members
from anmctl.studies.reinforcement.screening import Pressure, Tally, screen
from anmctl.studies.reinforcement.study import Study

_LOW_SIDE = 0.8
_LEAST_SAVING = 1e-3  # of a year's cost: for less, no manager is run in a year that needs none
_LEAST_SAVING_EUR = 0.5
_PEAK_DAYS = 3
_IDLE_WHEN_SAFE = ("curtail", "lifo", "pro-rata", "optimal")  # these policies do nothing until a limit is violated

Operator = Callable[[Sequence[Task]], list[Floats]]
"""Does tasks, and gives the tally (fields, days) of each."""


class Key(NamedTuple):
    grid: Grid
    scenario: int
    year: int


class Running(NamedTuple):
    """What comes of a year."""

    tally: Tally
    harm: float  # 0 if it is safe, and otherwise the larger, the further it is from that
    is_managed: bool = False


class Screened(NamedTuple):
    """A year with no control."""

    tally: Tally
    pressure: Pressure
    worst_days: Mapping[int, Controls]  # of a whole year: those of its worst violations
    stubborn_days: Mapping[int, Controls]
    limits: tuple[str, ...] = ()  # of a whole year: those that are violated most
    stubborn_limit: str | None = None  # and the one that curtailment leaves violated most


class _Lesson(NamedTuple):
    """What a run of the policy on typical days tells of other grids."""

    pressure: Pressure
    added_eur: float  # to the cost with no control and no penalty
    is_safe: bool
    was_stubborn: bool  # it failed in steps that no curtailment would have saved


@dataclass(eq=False)
class Ledger:
    study: Study
    options: Sequence[Option]
    selection: Selection
    operate: Operator
    outages: list[str] = field(default_factory=list)  # those that some plan was seen not to survive
    is_hopeful: bool = True  # whether a grid that is a little easier than one where the policy failed is worth a run
    judges_first_row: bool = False  # from when the first row has been seen to violate a limit in a plan's safe year
    whole_managed: dict[Key, Floats] = field(default_factory=dict)  # tallies (fields, days), from the simulator
    _typical: dict[Key, Screened] = field(default_factory=dict)
    _whole: dict[Key, Screened] = field(default_factory=dict)
    _first_rows: dict[Key, Pressure] = field(default_factory=dict)
    _typical_managed: dict[Key, Tally] = field(default_factory=dict)
    _typical_outages: dict[tuple[Key, str], Outage] = field(default_factory=dict)
    _whole_outages: dict[tuple[Key, str], Outage] = field(default_factory=dict)
    _lessons: dict[Key, _Lesson] = field(default_factory=dict)

    def built(self, grid: Grid) -> tuple[Option, ...]:
        return tuple(self.options[option] for option in members(grid))

    def file(self, grid: Grid) -> CaseFile:
        return _file(self.study, self.built(grid))

    def add_days(self, days: Mapping[int, Controls]) -> bool:
        """Make these typical days too. Say whether any was new."""
        selection = self.selection.with_days(days)
        if is_new := selection.periods != self.selection.periods:
            self.selection = selection
            for known in (self._typical, self._typical_managed, self._typical_outages):
                known.clear()
        return is_new

    def typical(self, key: Key) -> Screened:
        if self.selection.is_whole:
            return self.whole(key)
        if key not in self._typical:
            found = screen(self.study, self.file(key.grid), key.scenario, key.year, self.selection.periods)
            self._typical[key] = Screened(found.yearly_tally, found.yearly_pressure, {}, {})
        return self._typical[key]

    def whole(self, key: Key) -> Screened:
        if key not in self._whole:
            found = screen(self.study, self.file(key.grid), key.scenario, key.year, [self.study.year.whole])
            stubborn = found.pressure.stubborn_excess_hours
            days = found.peak_days(_PEAK_DAYS, 0.0), found.days_of([int(stubborn.argmax())] * bool(stubborn.any()))
            self._whole[key] = Screened(
                found.yearly_tally, found.yearly_pressure, *days, found.worst_limits, found.stubborn_limit
            )
        return self._whole[key]

    def outage(self, key: Key, branch: str, is_whole: bool = False) -> Outage:
        """Return what is best known of an outage, after running the whole year if that is asked for."""
        is_whole |= self.selection.is_whole or (key, branch) in self._whole_outages
        known = self._whole_outages if is_whole else self._typical_outages
        if (key, branch) not in known:
            periods = (self.study.year.whole,) if is_whole else self.selection.periods
            known[key, branch] = outage_of(self.study, self.file(key.grid), branch, key.scenario, key.year, periods)
        return known[key, branch]

    def tried_outages(self, key: Key) -> list[Outage]:
        """Return what is best known of each outage that has been tried in that year."""
        return [outage for (own, _), outage in (self._typical_outages | self._whole_outages).items() if own == key]

    def first_row(self, key: Key) -> Pressure:
        """The first row of a series is the state from which a run starts. It has no cost, but must be safe too."""
        if key not in self._first_rows:
            found = screen(self.study, self.file(key.grid), key.scenario, key.year, [Period(range(1), 1.0)])
            self._first_rows[key] = found.yearly_pressure
        return self._first_rows[key]

    def is_congested(self, key: Key) -> bool:
        in_the_run = (self._whole.get(key) or self.typical(key)).tally.unsafe_hours
        return bool(in_the_run or (self.judges_first_row and self.first_row(key).excess_hours))

    def unmanaged(self, key: Key) -> Running:
        best_known = self._whole.get(key) or self.typical(key)
        harm = self.is_congested(key) * (1 + best_known.pressure.excess_hours) + self.outage_harm(key, False)
        return Running(self.typical(key).tally, float(harm))

    def managed(self, key: Key) -> Running:
        screened = self.typical(key)
        if self.is_idle(key):
            tally, verdict = screened.tally, (self._whole.get(key) or screened).tally
            is_safe = not self.is_congested(key)
        else:
            tally = verdict = self._typical_managed.get(key) or self._estimate(key)
            if key in self.whole_managed:
                verdict = self.yearly(self.whole_managed[key])
            is_safe = self.is_safe(key, verdict)
            # No policy acts in the first row. Where later rows need more than curtailment too, they answer for it.
            if self.judges_first_row and not screened.tally.stubborn_hours:
                is_safe &= not self.first_row(key).stubborn_excess_hours
        harm = (not is_safe) * (1 + screened.pressure.stubborn_excess_hours + verdict.unsafe_hours / HOURS_A_YEAR)
        is_needed = bool(self.outage_harm(key, False) > (outage_harm := self.outage_harm(key, True)))
        return Running(tally, float(harm + outage_harm), is_needed or not self.is_idle(key))

    def either(self, key: Key) -> Running:
        """The manager runs if the year needs it, or if it pays."""
        return better_of(self.unmanaged(key), self.managed(key))

    def is_idle(self, key: Key) -> bool:
        """Say whether the policy is sure to do nothing in that year."""
        has_means = self.has_means or self._helpers(key.grid)
        return not has_means or (self.study.spec.policy in _IDLE_WHEN_SAFE and not self.is_congested(key))

    def is_safe(self, key: Key, managed: Tally) -> bool:
        unmanaged_hours = float((self._whole.get(key) or self.typical(key)).tally.unsafe_hours)
        return self.study.is_safe(float(managed.unsafe_hours), float(managed.stubborn_hours), unmanaged_hours)

    def yearly(self, days: Floats) -> Tally:
        return Tally._make(self.study.year.yearly(days))

    def task(self, key: Key, periods: Sequence[Period], is_managed: bool = True) -> Task:
        """Years in which nothing has grown are all the first, and share its runs."""
        has_grown = key.year and any(self.study.scenarios[key.scenario].growth_pct.values())
        scenario, year = (key.scenario, key.year) if has_grown else (0, 0)
        return Task(self.built(key.grid), scenario, year, tuple(periods), is_managed)

    def steps_to_run(self, keys: Iterable[Key]) -> int:
        return sum(len(period.steps) for period in self.selection.periods) * len(self._not_yet_run(keys))

    def run_on_typical_days(self, keys: Iterable[Key]) -> bool:
        """Run the policy where it has not been run. Say whether there was any such year."""
        periods, keys = self.selection.periods, self._not_yet_run(keys)
        # A policy takes long over each day, so a day's run is kept apart, and serves again when days are added.
        groups = [periods] if self.study.by_rule else [(period,) for period in periods]
        tallies = iter(self.operate([self.task(key, group) for key in keys for group in groups]))
        for key in keys:
            days = np.hstack([next(tallies) for _ in groups])
            if self.selection.is_whole:
                self.whole_managed[key], self._typical_managed[key] = days, self.yearly(days)
            else:
                self._typical_managed[key] = Tally._make(days @ [period.weight for period in periods])
            self._learn(key)
        return bool(keys)

    def run_whole(self, keys: Iterable[Key]) -> None:
        """Run the policy through these years in the simulator, each without a break."""
        keys = [key for key in dict.fromkeys(keys) if not self.is_idle(key)]
        self.run_on_typical_days(keys)
        keys = [key for key in keys if key not in self.whole_managed]
        tallies = self.operate([self.task(key, [self.study.year.whole]) for key in keys])
        self.whole_managed |= zip(keys, tallies, strict=True)
        for key in keys:
            self._learn(key)

    def _not_yet_run(self, keys: Iterable[Key]) -> list[Key]:
        return [key for key in dict.fromkeys(keys) if key not in self._typical_managed and not self.is_idle(key)]

    def outage_harm(self, key: Key, may_curtail: bool) -> float:
        return sum(self.outage_harms(key, may_curtail).values())

    def outage_harms(self, key: Key, may_curtail: bool) -> dict[str, float]:
        """Return the harm of each outage that the year is known not to survive."""
        closed = closed_branches(self.file(key.grid)) if self.outages else ()
        may_curtail &= self.study.spec.policy != "dim"
        harms = {branch: self.outage(key, branch).harm(may_curtail) for branch in self.outages if branch in closed}
        return {branch: harm for branch, harm in harms.items() if harm}

    @cached_property
    def has_means(self) -> bool:
        """Whether the case has any device that the policy gives orders to."""
        case = self.study.case(self.study.file, 0, 0)
        policy = self.study.spec.policy
        kinds = (
            [case.generators]
            if policy in _IDLE_WHEN_SAFE
            else case.demands
            if policy == "dim"
            else case.present_devices
        )
        return any(kind.takes_orders.any() for kind in kinds)

    @property
    def may_have_means(self) -> bool:
        """Whether it has any, or an option would build one."""
        return self.has_means or bool(self._helpers(2 ** len(self.options) - 1))

    def _helpers(self, grid: Grid) -> Grid:
        """Return the part of a grid that gives the policy further means."""
        if self.study.spec.policy in (*_IDLE_WHEN_SAFE, "dim"):
            return 0
        chosen = {option: self.options[option] for option in members(grid)}
        return sum(
            1 << at for at, each in chosen.items() if each.battery or any(not t.regulator for t in each.tap_changers)
        )

    def _learn(self, key: Key) -> None:
        screened, tally = self.typical(key), self._typical_managed[key]
        verdict = self.yearly(self.whole_managed[key]) if key in self.whole_managed else tally
        added_eur = float(tally.cost_eur - _without_penalty(screened.tally).cost_eur)
        self._lessons[key] = _Lesson(
            screened.pressure, added_eur, self.is_safe(key, verdict), bool(verdict.stubborn_hours)
        )

    def _estimate(self, key: Key) -> Tally:
        """The policy adds what it did in the likest year with no violation, and more in proportion to the need."""
        screened, helpers = self.typical(key), self._helpers(key.grid)
        alike = [lesson for other, lesson in self._lessons.items() if self._helpers(other.grid) == helpers]
        only_curtails = self.study.spec.policy in _IDLE_WHEN_SAFE
        if (only_curtails and screened.tally.stubborn_hours) or self._is_too_hard(screened.pressure, alike):
            return screened.tally._replace(stubborn_hours=screened.tally.unsafe_hours)

        def unlikeness(other: Key) -> tuple[int, bool, int]:
            differing = (self._helpers(other.grid) ^ helpers).bit_count()
            return differing, bool(self._lessons[other].pressure.excess_hours), abs(other.year - key.year)

        passed = [other for other, lesson in self._lessons.items() if lesson.is_safe]
        nearest = self._lessons[min(passed, key=unlikeness)] if passed else None
        at_rest_eur = 0.0
        if nearest:
            at_rest_eur = min(nearest.added_eur, 0) if nearest.pressure.excess_hours else nearest.added_eur
        needs = sorted(
            (each.pressure.need_mwh, each.added_eur) for each in alike if each.is_safe and each.pressure.need_mwh
        )
        for_need_eur = 0.0
        if needs:
            need_mwh, added_eur = np.array([(0, at_rest_eur), *needs]).T
            own_mwh = float(screened.pressure.need_mwh)
            for_need_eur = (np.interp(own_mwh, need_mwh, added_eur) - at_rest_eur) * max(own_mwh / need_mwh[-1], 1)
        calm = _without_penalty(screened.tally)
        return calm._replace(flex_eur=calm.flex_eur + at_rest_eur + _LOW_SIDE * max(for_need_eur, 0))

    def _is_too_hard(self, pressure: Pressure, lessons: Sequence[_Lesson]) -> bool:
        """Say whether the policy has failed under less pressure, or if not hopeful, is more likely to fail than not."""
        for was_stubborn, measure in ((True, "stubborn_excess_hours"), (False, "excess_hours")):
            failed = [
                getattr(each.pressure, measure)
                for each in lessons
                if not each.is_safe and each.was_stubborn == was_stubborn
            ]
            passed = max((getattr(each.pressure, measure) for each in lessons if each.is_safe), default=0.0)
            if failed and getattr(pressure, measure) > 0:
                least = min(failed) if self.is_hopeful else min(min(failed), (passed + min(failed)) / 2)
                if getattr(pressure, measure) >= least:
                    return True
        return False


def better_of(unmanaged: Running, managed: Running) -> Running:
    least_eur = np.maximum(_LEAST_SAVING * abs(unmanaged.tally.cost_eur), _LEAST_SAVING_EUR)
    saves = managed.tally.cost_eur < unmanaged.tally.cost_eur - least_eur
    if unmanaged.harm and managed.harm:
        spared_hours = round(float(unmanaged.tally.unsafe_hours - managed.tally.unsafe_hours), 3)
        helps = spared_hours > 0 or (spared_hours == 0 and (saves or not unmanaged.tally.unsafe_hours))
        return (managed if helps else unmanaged)._replace(harm=managed.harm)
    return managed if unmanaged.harm or (saves and not managed.harm) else unmanaged


@lru_cache(maxsize=64)
def _file(study: Study, options: tuple[Option, ...]) -> CaseFile:
    return built(study.file, options)


def _without_penalty(tally: Tally) -> Tally:
    nothing = 0 * tally.penalty_eur
    return tally._replace(penalty_eur=nothing, unsafe_hours=nothing, stubborn_hours=nothing)
