"""A spec of `reinforce`, read and checked, and the case that it makes of each grid, scenario and year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.errors import suggest
from anmctl.experiment.named_case import read_named_case
from anmctl.experiment.repeats import with_series_repeated, with_settled_buildings, with_visits_repeated
from anmctl.experiment.years import HOURS_A_YEAR, SCALING_FIX, Years, refuse_constant_weather, refuse_scaled_seasons
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.names import require_unique
from anmctl.formats.document import Document
from anmctl.report.wording import counted
from anmctl.simulation.base_case import BaseCase, RunChoice, Switched, control_names, initial_controls
from anmctl.simulation.case import Case
from anmctl.simulation.time_series import Drawn
from anmctl.studies.reinforcement.catalogue import Catalogue, catalogue_path
from anmctl.studies.reinforcement.growth import Scenario, read_scenarios
from anmctl.studies.reinforcement.options import Option, read_option
from anmctl.studies.reinforcement.periods import Period, Year
from anmctl.studies.reinforcement.spec import ReinforceSpec

RULES = ("lifo", "pro-rata", "optimal")

_DAYS_OF_REPEATS = 7  # of a short series. Each is run for many grids and years
_STEADY_DAYS_WITH_STORES = 14  # a constant case repeats every day, but a battery or a building takes time to settle
_LEAST_DAYS_WITH_CARS = 1.9  # a shorter run holds no whole night
_FORECAST_ERRORS_PCT = 0.5  # of a managed year's steps, which may be unsafe
_RUNS_A_YEAR = 5  # about so many whole runs for each year and scenario


@dataclass(frozen=True, eq=False)
class Study:
    document: Document
    spec: ReinforceSpec
    file: CaseFile
    scenarios: list[Scenario]
    given: list[Option] | None
    catalogue: Catalogue
    files: tuple[Path, ...]
    years: Years  # the weather, which is the same in every year of the plan

    @classmethod
    def read(cls, document: Document) -> "Study":
        spec = document.validate(ReinforceSpec)
        file = read_named_case(document, spec.case)
        file = _standing_for_a_year(spec, file) if spec.stands_for_year else file
        case = file.build()
        entries = list(enumerate(spec.options or ()))
        require_unique(document, "option", ((entry.name, ("options", index)) for index, entry in entries))
        given = None if spec.options is None else [read_option(document, *each, file) for each in entries]
        if spec.options is not None and spec.catalogue:
            raise document.error(("catalogue",), "with `options` given, none are proposed", "Remove one of the two.")
        known = [link.name for link in file.links]
        for name in (name for name in spec.survive if spec.survive != "all" and name not in known):
            raise document.error(("survive",), f"case {case.name!r} has no branch {name!r}", suggest(name, known))
        path = catalogue_path(document, spec.catalogue)
        catalogue = Document.read(path).validate(Catalogue)
        scenarios = read_scenarios(document, spec, file)
        years = _years(document, spec, file, case)
        study = cls(document, spec, file, scenarios, given, catalogue, (*file.files, path), years)
        if len(case.heat_pumps) and not study.year.has_true_start:
            return replace(study, file=with_settled_buildings(file, study.run))
        return study

    @property
    def name(self) -> str:
        return self.spec.name or self.document.path.stem

    @property
    def by_rule(self) -> bool:
        """Whether it is managed by a rule of access, which sees each step as it happens."""
        return self.spec.policy in RULES

    @property
    def max_unsafe_pct(self) -> float:
        """By default it excuses only late curtailment. A rule is never late, and `dim` curtails nothing."""
        given = self.spec.max_unsafe_pct
        return _FORECAST_ERRORS_PCT * (not self.by_rule and self.spec.policy != "dim") if given is None else given

    def is_safe(self, unsafe_hours: float, stubborn_hours: float, unmanaged_hours: float) -> bool:
        """Judge a managed year, which has so many unsafe hours with no control."""
        return not stubborn_hours and unsafe_hours <= self._excused_hours(unmanaged_hours)

    def _excused_hours(self, unmanaged_hours: float) -> float:
        """Return the unsafe hours that a managed year may have, if it has so many with no control.

        By default, a manager must remove half of them, or keep to its `risk`. Otherwise one that does nothing would be
        safe where `build` must spend.
        """
        most_hours = self.max_unsafe_pct / 100 * HOURS_A_YEAR
        if self.spec.max_unsafe_pct is not None:
            return most_hours
        risked_hours = self.spec.risk * HOURS_A_YEAR * (self.spec.policy != "curtail")
        return min(most_hours, max(unmanaged_hours / 2, risked_hours))

    @cached_property
    def run(self) -> RunChoice:
        """The run that is a year. Where nothing but the prices ever changes, a few days are enough."""
        years, case = self.years, self.file.build()
        if years.is_recorded or years.is_sampled:
            return years.run(0)._replace(rows=range(len(years.rows) + (case.rows is None)))
        has_stores = len(case.batteries) or case.demands or self.given is None or any(o.battery for o in self.given)
        days = _STEADY_DAYS_WITH_STORES if has_stores and not self.by_rule else 1
        return years.run(0)._replace(rows=range(days * years.timeline.steps_a_day + 1))

    @cached_property
    def year(self) -> Year:
        return Year(len(self.run.rows) - 1, self.years.timeline.steps_a_day, self.years.repeats)

    @cached_property
    def discounts(self) -> Floats:
        return np.asarray((1 + self.spec.discount_rate) ** -np.arange(self.spec.years, dtype=float))

    def case(self, file: CaseFile, scenario: int, year: int) -> Case:
        """Return a grid with its devices as they have grown by that year. A service grows with its load."""
        return _grown(self, file, scenario, year)

    def base_case(self, case: Case, periods: Sequence[Period]) -> BaseCase:
        """Return these periods of a case's year, one after another.

        They are cut from one unbroken run, so cars and buildings are in the state that the days before left them in.
        """
        steps = np.concatenate([np.arange(period.steps.start, period.steps.stop) for period in periods])
        initial = dict(zip(control_names(case), initial_controls(case), strict=True))
        firsts = np.cumsum([0, *(len(period.steps) for period in periods[:-1])]).tolist()
        restarts = {
            first: np.array([dict(period.controls).get(name, initial[name]) for name in initial], np.int64)
            for first, period in zip(firsts, periods, strict=True)
        }
        grids = [Switched(range(len(steps)), case)]
        return replace(
            self._unbroken,
            case=case,
            grids=grids,
            rows=steps,
            sources=self._unbroken.sources[steps],
            drawn=self.drawn(case, steps),
            restarts=restarts,
        )

    def drawn(self, case: Case, steps: Ints) -> Drawn:
        """Return what a grown case's chargers and heat pumps do in these steps with no control."""
        units = [np.where(kind.max_mw > 0, kind.units, 0) for kind in case.demands]
        return Drawn._make(each[steps] * np.concatenate([np.zeros(0), *units]) for each in self._unbroken.drawn)

    @cached_property
    def _unbroken(self) -> BaseCase:
        return BaseCase.of(self.file.build(), self.run)

    def describe(self) -> list[str]:
        spec = self.spec
        options = "options to be proposed" if self.given is None else counted(len(self.given), "option")
        scenarios = f", {len(self.scenarios)} scenarios" if len(self.scenarios) > 1 else ""
        head = f"{self.name}: {counted(spec.years, 'year')} of {self.file.entries.name}{scenarios}, {options}"
        return [f"{head}, managed by {spec.policy}", *(f"note: {note}" for note in self.file.notes)]


def _standing_for_a_year(spec: ReinforceSpec, file: CaseFile) -> CaseFile:
    """Cars, buildings and batteries are otherwise settled in `short_series`, which takes fewer steps."""
    file, case = with_visits_repeated(file), file.build()
    if spec.options is None:
        may_gain_regulator = len({bus.vn_kv for bus in file.entries.buses}) > 1
    else:
        may_gain_regulator = any(tap.regulator for option in spec.options for tap in option.tap_changer or ())
    hides_a_night = len(case.chargers) and (case.rows or 0) < _LEAST_DAYS_WITH_CARS * case.timeline.steps_a_day
    carries_state = may_gain_regulator or case.controlled.can_move or (hides_a_night and spec.policy in RULES)
    return with_series_repeated(file, _DAYS_OF_REPEATS) if carries_state else file


@lru_cache(maxsize=2)
def _grown(study: Study, file: CaseFile, scenario: int, year: int) -> Case:
    scale, units = (study.scenarios[scenario].factors(year, of_processes) for of_processes in (True, False))
    units |= {load.name: scale.get(load.process, 1.0) for load in study.file.entries.loads if load.flex}
    return file.build(study.spec.flex, scale, units=units)


def _years(document: Document, spec: ReinforceSpec, file: CaseFile, case: Case) -> Years:
    years = Years.of(case, file, spec.seed, spec.stands_for_year)
    refuse_scaled_seasons(document, case, years)
    if len(years.rows) < 2:
        raise document.error(("case",), f"the series of case {case.name!r} have one row", "Give two or more.")
    cover = f"the series and visits of case {case.name!r} cover only {years.length}"
    if years.is_cut and not years.is_short:
        cause = f"the visits of case {case.name!r} cover only {years.describe()}, and its series go further"
        raise document.error(
            ("case",), cause, "Give both for the same days, or `stands_for_year: true` to repeat the visits."
        )
    if years.rows.start or (years.is_short and not spec.stands_for_year):
        cause = f"{cover} together, which tells neither a year's costs nor whether a plan is safe all year"
        raise document.error(("case",), cause, f"Give a year of data. {SCALING_FIX}")
    if len(case.chargers) and spec.policy not in RULES and years.hours < 24 * _LEAST_DAYS_WITH_CARS:
        cause = f"{cover}, so a car that is held back would never be seen to leave short"
        raise document.error(("case",), cause, "Give two days or more.")
    refuse_constant_weather(document, case, years)
    scenarios = max(len(spec.scenarios), 1)
    counts = f"{counted(spec.years, 'year')} × {counted(scenarios, 'scenario')}"
    years.require_feasible(document, case, _RUNS_A_YEAR * spec.years * scenarios, counts, "Give fewer of either.")
    return years
