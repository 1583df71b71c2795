"""The time that a planner's study covers, and whether it may be called a year. See docs/studies.md."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.visits import Visits
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.report.wording import joined, number
from anmctl.simulation.base_case import RunChoice
from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Process
from anmctl.timeline import DAYS_A_YEAR, Timeline

HOURS_A_YEAR = 8760
NOMINAL_YEAR = 2001
SCALING_FIX = "If it does stand for a year, say `stands_for_year: true`."

_LEAST_DAYS_A_YEAR = 358  # a year that lacks more than a week may lack its worst spell
_DAYS_WITHOUT_A_VISIT = 2  # a file of visits may always lack so many at the ends of a span
_MOST_UNVISITED_SHARE = 0.1  # and up to so much of it, if it has gaps as long within
_WEATHER = re.compile(r"(?<![a-z])(sun|solar|pv|wind)(?![a-z])", re.IGNORECASE)
_MOST_NODE_STEPS = 5e11  # some days of one core
_MOST_YEARS = 20_000


@dataclass(frozen=True)
class Years:
    """`samples` unbroken runs over the same rows, which differ in what is drawn from models."""

    timeline: Timeline  # with a start, even if the case has none
    rows: range
    samples: int
    seed: int
    stands_for_year: bool
    is_recorded: bool  # series or visits set the rows
    is_sampled: bool  # two runs differ
    has_seasons: bool  # no device follows a model that lacks them
    is_cut: bool  # a file of visits covers only these rows of the case's series
    repeats: int = 1  # of a short series, within the rows

    @classmethod
    def of(cls, case: Case, file: CaseFile, seed: int, stands_for_year: bool, year: int = NOMINAL_YEAR) -> "Years":
        """Return one run over all that the case's series and visits cover, or else over a year of its models.

        `case` is built from the `file`, perhaps with more devices. With no dates, it begins on 1 January of `year`.
        """
        timeline = file.visits.timeline or case.timeline
        if timeline.start is None:
            timeline = replace(timeline, start=datetime(year, 1, 1), zone=None)
        rows = whole = range(case.rows or DAYS_A_YEAR * timeline.steps_a_day)
        for visited in files_of_visits(file):
            if visited.falls_short_of(whole, timeline):
                rows = range(max(rows.start, visited.rows.start), min(rows.stop, visited.rows.stop))
                if len(rows) < 2:
                    cause = f"the visits of {visited.name} share no day with the case's other series and visits"
                    raise file.document.error(("chargers",), cause, "Give visits of the same days.")
        drawn = drawn_processes(case)
        is_sampled = bool(drawn) or not all(isinstance(each, Visits) for each in case.chargers.visits)
        is_recorded = case.rows is not None or bool(file.visits.by_charger)
        is_cut = case.rows is not None and rows != whole
        has_seasons = all(process.has_seasons for process in drawn)
        return cls(
            timeline, rows, 1, seed, stands_for_year, is_recorded, is_sampled, has_seasons, is_cut, file.loaded.repeats
        )

    @property
    def hours(self) -> float:
        """Of one run."""
        return len(self.rows) * self.timeline.step_hours

    @property
    def is_short(self) -> bool:
        return self.hours < 24 * _LEAST_DAYS_A_YEAR

    @property
    def scale(self) -> float:
        """The factor on a run's energies, hours and money: 1, unless a short one stands for a year."""
        return HOURS_A_YEAR / self.hours if self.is_short and self.stands_for_year else 1.0

    @property
    def is_one_year(self) -> bool:
        """Whether a run's figures, once scaled, are those of a year."""
        return self.stands_for_year if self.is_short else self.hours <= HOURS_A_YEAR + 24

    @property
    def yearly_weights(self) -> Floats:
        """The factor on each step that makes a run's sums those of a mean year, or leaves those of a short span."""
        if self.is_one_year or self.is_short:
            return np.full(len(self.rows), self.scale)
        return season_weights(len(self.rows), self.timeline.steps_a_day)

    @property
    def whole_years(self) -> list[slice]:
        """The steps of each whole year of a run."""
        length = DAYS_A_YEAR * self.timeline.steps_a_day
        return [slice(first, first + length) for first in range(0, len(self.rows) - length + 1, length)]

    @property
    def length(self) -> str:
        """As in `14 days`."""
        amount, unit = (self.hours, "hour") if self.hours < 48 else (self.hours / 24, "day")
        return f"{number(amount).removesuffix('.00').removesuffix('.0')} {unit}{'s' * (amount != 1)}"

    def run(self, sample: int) -> RunChoice:
        """It meets the weather of the simulator's run of that number."""
        return RunChoice(self.rows, self.seed, sample)

    def describe(self) -> str:
        """As in `3 sampled years`."""
        if not self.is_recorded:
            if not self.is_sampled:
                return "a year of the case's constant powers"
            return "a sampled year" if self.samples == 1 else f"{self.samples} sampled years"
        own = self.rows[: len(self.rows) // self.repeats]
        first, last = (self.timeline.time_of_row(row) for row in (own[0], own[-1]))
        span = f"{first.day} {first:%B %Y}" + (f" to {last.day} {last:%B %Y}" if last.date() != first.date() else "")
        span += f" ({'repeated, and ' * (self.repeats > 1)}scaled to a year)" * (self.scale != 1)
        if not self.is_sampled:
            return span
        return f"{span}, with {'one sample' if self.samples == 1 else f'{self.samples} samples'} of the case's models"

    def require_feasible(self, document: Document, case: Case, runs: int, what: str, fix: str) -> None:
        """Refuse a study of so many runs for each sample, if it could not end within days. `what` counts them."""
        steps = runs * self.samples * len(self.rows)
        years = steps * self.timeline.step_hours / HOURS_A_YEAR
        if years > _MOST_YEARS or steps * case.network.buses > _MOST_NODE_STEPS:
            size = f"{steps:,} steps ({years:,.0f} years) on {case.network.buses:,} nodes"
            limit = f"{_MOST_YEARS:,} years, or {_MOST_NODE_STEPS:,.0f} steps times nodes"
            raise document.error((), f"{what} make {size}, past the limit of {limit}", fix)


def season_weights(steps: int, steps_a_day: int) -> Floats:
    """Return weights that scale a run to 8,760 hours. In a run of over a year, each season then counts once.

    Without them, eighteen months from April would have two summers and one winter.
    """
    a_year = DAYS_A_YEAR * steps_a_day
    if steps <= a_year + steps_a_day:
        return np.full(steps, a_year / steps)
    place = np.arange(steps) % a_year
    return 1 / np.bincount(place)[place]


def followed_processes(case: Case) -> list[Process]:
    drivers = case.drivers
    followed = set(drivers.source_channel.tolist())
    return [
        each for each, columns in zip(drivers.processes, drivers.channels, strict=True) if columns.start in followed
    ]


def drawn_processes(case: Case) -> list[Process]:
    return [process for process in followed_processes(case) if process.model is not None and process.series is None]


def seasonless_warning(case: Case) -> list[str]:
    names = [process.name for process in drawn_processes(case) if not process.has_seasons]
    text = (
        f"The models of {joined(names)} have no seasons, so they are alike in January and in July, and may miss the"
        " year's worst hour. builtin:seasonal-sun, builtin:seasonal-wind and builtin:seasonal-demand have seasons."
    )
    return [text] * bool(names)


def constant_weather(case: Case, years: Years) -> str | None:
    """Return the name of a sun or a wind that never changes, as after the import of a snapshot, if there is any."""
    if years.stands_for_year:
        return None
    for process in followed_processes(case):
        if process.series is not None:
            is_constant = not years.is_short and np.ptp(process.series) == 0 and process.series[0] != 0
        else:
            is_constant = process.model is None and process.value != 0
        if is_constant and _WEATHER.search(process.name):
            return process.name
    return None


def refuse_constant_weather(document: Document, case: Case, years: Years) -> None:
    if name := constant_weather(case, years):
        cause = f"the process {name!r} of case {case.name!r} is constant, day and night, so it gives no yearly energy"
        fix = f"Import the grid with --profiles or --powers, or give the process a model or a series. {SCALING_FIX}"
        raise document.error(("case",), cause, fix)


def refuse_scaled_seasons(document: Document, case: Case, years: Years) -> None:
    """A model is drawn for the dates of the series, so a short one would make one season stand for all."""
    names = [process.name for process in drawn_processes(case) if process.has_seasons]
    if names and years.is_short and years.stands_for_year:
        cause = (
            f"the series of case {case.name!r} cover less than a year, and the model of {joined(names)} has seasons."
            " Its weather on those dates cannot stand for a year"
        )
        fix = f"Give a year of the series, or a series of the same days for {joined(names)}."
        raise document.error(("stands_for_year",), cause, fix)


class Visited(NamedTuple):
    """A file of visits."""

    name: str
    chargers: list[str]
    rows: range  # the whole days from its first arrival to its last
    longest_gap: int  # the most steps from one arrival to the next

    def falls_short_of(self, span: range, timeline: Timeline) -> bool:
        lacking = len(span) - len(range(max(span.start, self.rows.start), min(span.stop, self.rows.stop)))
        by_chance = min(2 * self.longest_gap, _MOST_UNVISITED_SHARE * len(span))
        of_a_year = (1 - _LEAST_DAYS_A_YEAR / DAYS_A_YEAR) * len(span)
        return lacking > max(by_chance, of_a_year, _DAYS_WITHOUT_A_VISIT * timeline.steps_a_day)


def files_of_visits(file: CaseFile) -> list[Visited]:
    timeline, by_file = file.loaded.timeline, dict[str, list[str]]()
    for entry in getattr(file.entries, "chargers", ()):
        if isinstance(entry.visits, str) and entry.from_uptake <= file.entries.uptake:
            by_file.setdefault(entry.visits, []).append(entry.name)
    files = []
    for name, chargers in by_file.items():
        arrival_h = np.concatenate([file.visits.by_charger[charger].arrival_h for charger in chargers])
        if len(arrival_h):
            rows = np.floor(np.array([arrival_h.min(), arrival_h.max()]) / timeline.step_hours).astype(np.int64)
            days = timeline.local_steps(rows) // timeline.steps_a_day + [0, 1]
            longest_gap = int(np.diff(np.sort(arrival_h)).max(initial=0) / timeline.step_hours)
            visited = range(*timeline.row_at_local(days * timeline.steps_a_day))
            files.append(Visited(name, chargers, visited, longest_gap))
    return files
