"""Holds plans that were found on typical days against whole years."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.studies.reinforcement.ledger import Key, Ledger
from anmctl.studies.reinforcement.operation import Task
from anmctl.studies.reinforcement.options import built
from anmctl.studies.reinforcement.periods import Selection, Year
from anmctl.studies.reinforcement.screening import Tally, screen
from anmctl.studies.reinforcement.search import Plan
from anmctl.studies.reinforcement.study import Study

_PEAK_DAYS = 4
_MOST_MANAGED_YEARS = 2  # of a plan, that are run whole


class Check(NamedTuple):
    """A row of checks.csv."""

    strategy: str
    scenario: str
    year: int
    typical_eur: float
    whole_eur: float
    unsafe_hours: float
    safe: bool


def first_selection(study: Study) -> Selection:
    """Days are told apart by their losses and violations in three years. The days of the worst peaks stand alone."""
    year, spec = study.year, study.spec
    if year.days <= spec.days + _PEAK_DAYS:
        return Selection(year)
    features: list[Floats] = []
    peak_days: list[int] = []
    for scenario in range(len(study.scenarios)):
        for each in sorted({0, spec.years // 2, spec.years - 1}):
            found = screen(study, study.case(study.file, scenario, each), year.whole())
            features += map(year.by_day, (found.pressure.need_mwh, found.tally.unsafe_hours))
        features.append(year.by_day(found.tally.loss_eur))
        worst_first = (found.peak_step[np.argsort(-found.peak)] // year.steps_a_day).tolist()
        peak_days += list(dict.fromkeys(worst_first))[:_PEAK_DAYS]
    return Selection.of(year, np.column_stack(features), spec.days).with_days(peak_days)


class _Whole(NamedTuple):
    tally: Tally
    worst_day: int
    stubborn_day: int | None


@dataclass(eq=False)
class Checker:
    """Each check enters what it refutes in the ledger, and adds the days that showed it to `days`."""

    study: Study
    days: set[int] = field(default_factory=set)
    _unmanaged: dict[Key, _Whole] = field(default_factory=dict)

    def unmanaged(self, ledger: Ledger, strategy: str, plan: Plan) -> list[Check]:
        """Every year."""
        checks = []
        for key in self._keys(plan):
            whole, typical = self._screened(ledger, key), ledger.unmanaged(key)
            if whole.tally.unsafe_hours and not typical.harm:
                ledger.refuted.add((key, False))
                self.days.add(whole.worst_day)
            checks.append(self._check(strategy, key, typical.tally, whole.tally, not whole.tally.unsafe_hours))
        return checks

    def overlooked_days(self, ledger: Ledger, plan: Plan) -> None:
        """Of a managed plan: a day for each year whose need of a manager, or whose hardest task, no typical day has."""
        for key in (key for key in self._keys(plan) if not ledger.managed(key).harm):
            whole = self._screened(ledger, key)
            if whole.tally.unsafe_hours and not ledger.is_congested(key):
                self.days.add(whole.worst_day)
            if whole.stubborn_day is not None:
                self.days.add(whole.stubborn_day)

    def managed(self, ledger: Ledger, strategy: str, plan: Plan) -> list[Check]:
        """The last year of each of the plan's grids, in each scenario: those that need a manager most."""
        year = self.study.year
        last = [key for key in self._keys(plan) if plan[key.year + 1 : key.year + 2] != (key.grid,)]
        keys = sorted(filter(ledger.is_congested, last), key=lambda key: -ledger.unmanaged(key).harm)
        checks = []
        for key in sorted(keys[:_MOST_MANAGED_YEARS]):
            tasks = [Task(ledger.built(key.grid), key.scenario, key.year, period.rows) for period in year.whole()]
            steps = Tally._make(np.hstack(ledger.operate(tasks)))
            whole, typical = _scaled(steps, year), ledger.managed(key)
            if not ledger.is_safe(whole) and not typical.harm:
                ledger.refuted.add((key, True))
                self.days.add(int(year.by_day(steps.unsafe_hours + 1e3 * steps.stubborn_hours).argmax()))
            checks.append(self._check(strategy, key, typical.tally, whole, ledger.is_safe(whole)))
        return checks

    def _keys(self, plan: Plan) -> Sequence[Key]:
        return [Key(grid, each, year) for each in range(len(self.study.scenarios)) for year, grid in enumerate(plan)]

    def _screened(self, ledger: Ledger, key: Key) -> _Whole:
        if key not in self._unmanaged:
            study, year = self.study, self.study.year
            found = screen(study, study.case(built(study.file, ledger.built(key.grid)), *key[1:]), year.whole())
            stubborn = found.pressure.stubborn_excess_hours
            stubborn_day = int(stubborn.argmax()) // year.steps_a_day if stubborn.any() else None
            worst_day = int(found.worst.argmax()) // year.steps_a_day
            self._unmanaged[key] = _Whole(_scaled(found.tally, year), worst_day, stubborn_day)
        return self._unmanaged[key]

    def _check(self, strategy: str, key: Key, typical: Tally, whole: Tally, is_safe: bool) -> Check:
        figures = map(float, (typical.cost_eur, whole.cost_eur, whole.unsafe_hours))
        return Check._make([strategy, self.study.scenarios[key.scenario].name, key.year, *figures, is_safe])


def _scaled(steps: Tally, year: Year) -> Tally:
    return Tally._make(year.scale * np.sum(steps, axis=1))
