"""Finds the plans of the three strategies, and that which would be best in each scenario.

Plans are searched for on typical days, and then held against whole years. Whatever a whole year refutes is entered in
the ledger, with the days that showed it, and the search is repeated.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from anmctl.arrays import Floats
from anmctl.errors import RefutedError
from anmctl.report.answer import write_tables
from anmctl.runner.memory import keep_freed_memory
from anmctl.runner.tasks import Progress, Shared, TaskFolder
from anmctl.studies.reinforcement import confirmation
from anmctl.studies.reinforcement.confirmation import Check, keys_of
from anmctl.studies.reinforcement.ledger import Key, Ledger, Running, better_of
from anmctl.studies.reinforcement.open_points import good_open_points, present_open_points, with_each
from anmctl.studies.reinforcement.operation import Task, operate
from anmctl.studies.reinforcement.options import Option, named
from anmctl.studies.reinforcement.outages import required_outages
from anmctl.studies.reinforcement.periods import Controls, Selection
from anmctl.studies.reinforcement.plans import Grid, Investment, Plan, first_years, in_listed_order
from anmctl.studies.reinforcement.proposals import propose
from anmctl.studies.reinforcement.screening import screen
from anmctl.studies.reinforcement.search import (
    UNSAFE_EUR,
    cheapest_plan,
    neighbours,
    present_cost,
    search,
    weighs_every_plan,
)
from anmctl.studies.reinforcement.study import Study

FORMAT = "anmctl-reinforcement-results/2"

_PEAK_DAYS = 4
_MOST_ROUNDS = 40  # of refuting a plan and searching again
_MOST_TRIALS = 12  # of running the policy along a plan that estimates make look best
_MOST_ENUMERATED_STEPS = 10_000
_MOST_ENUMERATED_STEPS_OF_A_RULE = 40_000  # which solves them in batches
_MOST_NEIGHBOURS = 4  # of the best plan, which a rule of access is run through as well
_WORTH_A_TRIAL = 0.002  # of the present cost


class Strategy(NamedTuple):
    name: str
    plan: Plan
    years: list[list[Running]]  # by scenario and year, as they are reported
    trading: list[list[Running]] | None = None  # of `build`: its years if the policy ran the case's batteries


@dataclass(frozen=True, eq=False)
class Found:
    study: Study
    ledger: Ledger
    investment: Investment
    strategies: list[Strategy]  # `build`, `manage` and `best`; then the best for each scenario, if there are several
    checks: list[Check]
    required: list[str]  # the outages that a plan must survive
    is_exact: bool  # every plan was weighed on the policy's own runs
    notes: list[str]

    def keys_of(self, strategy: Strategy) -> list[Key]:
        """Return the years of a plan in all scenarios, the earliest first."""
        scenarios = range(len(self.study.scenarios))
        return [Key(grid, scenario, year) for year, grid in enumerate(strategy.plan) for scenario in scenarios]

    def in_words(self, key: Key) -> str:
        scenarios = self.study.scenarios
        return f"year {key.year}" + f" of scenario {scenarios[key.scenario].name}" * (len(scenarios) > 1)


def find_plans(study: Study, folder: Path, jobs: int | None, progress: Progress) -> Found:
    keep_freed_memory()
    store = TaskFolder.open(folder, FORMAT, study.spec, study.files)
    shared = Shared(study, partial(Study.read, study.document), study.files)

    def run(tasks: Sequence[Task]) -> list[Floats]:
        store.run(operate, shared, {task.name: task for task in tasks}, jobs, progress)
        return [store.load(task.name)["tally"] for task in tasks]

    selection, required = _first_selection(study), required_outages(study)
    options, notes = _options(study, selection, required)
    planner = _Planner(Ledger(study, options, selection, run), required)
    strategies = planner.strategies()
    checks = [
        check
        for strategy in strategies
        for scenario, years in enumerate(strategy.years)
        for check in confirmation.checks_of(planner.ledger, strategy.name, keys_of(strategy.plan, scenario), years)
    ]
    for check in (check for check in checks if not check.confirmed):
        write_tables(folder, {"checks": pd.DataFrame(checks)})
        raise RefutedError(
            f"the simulator refutes year {check.year} of `{check.strategy}`. See {folder / 'checks.csv'}"
        )
    return Found(study, planner.ledger, planner.investment, strategies, checks, required, planner.is_exact, notes)


def _first_selection(study: Study) -> Selection:
    """Days are told apart by their losses and violations in three years. The days of the worst peaks stand alone."""
    year, spec = study.year, study.spec
    if year.days <= 2 * (spec.days + _PEAK_DAYS):
        return Selection(year)
    features: list[Floats] = []
    peak_days: dict[int, Controls] = {}
    for scenario in range(len(study.scenarios)):
        for each in sorted({0, spec.years // 2, spec.years - 1}):
            found = screen(study, study.file, scenario, each, [year.whole])
            features += map(year.by_day, (found.pressure.need_mwh, found.tally.unsafe_hours))
        features.append(year.by_day(found.tally.loss_eur))
        peak_days = found.peak_days(_PEAK_DAYS) | peak_days
    case = found.base.case
    if len(case.prices.recorded):  # a battery earns by the day's spread
        prices = case.prices.at(found.base.rows)[:, case.loss_price]
        features.append(year.by_day(prices, np.maximum) - year.by_day(prices, np.minimum))
    return Selection.of(year, np.column_stack(features), spec.days).with_days(peak_days)


def _options(study: Study, selection: Selection, outages: Sequence[str]) -> tuple[list[Option], list[str]]:
    if study.given is None:
        return propose(study, selection.periods, outages)
    options = []
    for option, entry in zip(study.given, study.spec.options or (), strict=True):
        if entry.open == "best":
            sets = good_open_points(study, selection.periods, study.given) or [present_open_points(study.file)]
            options += with_each(option, study.file, sets)
        else:
            options.append(option)
    return named(options), []


def _with_trading(unmanaged: Running, managed: Running) -> Running:
    """Credit a year with no control with what the batteries earn under the policy, and not with its other savings."""
    own, other = unmanaged.tally, managed.tally
    credit_eur = np.minimum(np.maximum(other.flex_eur - own.flex_eur, other.cost_eur - own.cost_eur), 0)
    moved_mwh = other.managed_mwh if credit_eur else own.managed_mwh
    return unmanaged._replace(tally=own._replace(flex_eur=own.flex_eur + credit_eur, managed_mwh=moved_mwh))


class _Planner:
    def __init__(self, ledger: Ledger, required: Sequence[str]) -> None:
        self.ledger, self.study, self.required = ledger, ledger.study, required
        self.is_exact = False
        self._searched: set[tuple[int, ...]] = set()
        spec = self.study.spec
        self.scenarios = range(len(self.study.scenarios))
        self.investment = Investment.of(self.study.file, ledger.options, spec.years, spec.discount_rate)
        self.nothing: Plan = (0,) * spec.years
        self._trades = len(self.study.case(self.study.file, 0, 0).batteries) > 0

    def strategies(self) -> list[Strategy]:
        """The figures of a plan's years are worked out last. If they show a year to be unsafe, it all starts again."""
        ledger = self.ledger
        build = best = self.nothing
        for rounds in range(_MOST_ROUNDS):
            build = self._confirmed(False, self.scenarios, [build])
            plans = {"best": self._confirmed(True, self.scenarios, [build, best])}
            best = plans["best"]
            if not rounds and confirmation.add_days_for_costs(ledger, self._keys(best, self.scenarios)):
                continue
            if best[-1] != build[-1]:  # the same works, done sooner, may be a cheaper way to build alone
                sooner = (best[-1] & self._grid(lambda option: not option.battery),) * len(best)
                build = self._confirmed(False, self.scenarios, [build, sooner])
            for index, scenario in enumerate(self.study.scenarios if len(self.scenarios) > 1 else ()):
                plans[f"best for {scenario.name}"] = self._confirmed(True, [index], [build, best])
            while not all(self._stands(plan, True, self.scenarios) for plan in (self.nothing, *plans.values())):
                pass
            was_safe = self._is_safe(best)
            for plan in dict.fromkeys([self.nothing, *plans.values(), *[build] * self._trades]):
                self._run_whole_years(plan)
            if was_safe == self._is_safe(best) and (
                was_safe or not self._is_safe(self._cheapest(True, self.scenarios, [build]))
            ):
                plans["best"] = self._best_on_whole_years(build, plans)
                if self._needs_no_manager(plans["best"], build):
                    build = plans["best"]
                return self._reported(build, plans)
        raise RefutedError(f"whole years refuted {_MOST_ROUNDS} plans in a row. Give more `days`, or fewer options")

    def _run_whole_years(self, plan: Plan) -> None:
        for scenario in self.scenarios:
            confirmation.run_managed_years(self.ledger, keys_of(plan, scenario))

    def _reported(self, build: Plan, plans: Mapping[str, Plan]) -> list[Strategy]:
        """A mix does without a manager that saves next to nothing, unless `manage` would then cost less."""
        manage, mixed = self._manage(), [self._mixed(name, plan) for name, plan in plans.items()]
        is_safe = not any(year.harm for years in manage.years for year in years)
        if is_safe and mixed[0].plan == self.nothing and self._reported_cost(manage) < self._reported_cost(mixed[0]):
            mixed[0] = manage._replace(name=mixed[0].name)
        return [self._build(build), manage, *mixed]

    def _best_on_whole_years(self, build: Plan, plans: Mapping[str, Plan]) -> Plan:
        """Another strategy's plan may come out cheaper than on typical days, or safe where `best` is not."""
        found = self._reported(build, plans)
        rivals = [each.plan for each in found if self._reported_cost(each) < self._reported_cost(found[2])]
        if build in rivals:
            self._run_whole_years(build)
        for neighbour in self._close_neighbours(found[2]) if self.study.by_rule else ():
            self._run_whole_years(neighbour)
            found.append(self._mixed("", neighbour))
        if (spliced := self._spliced(found)) not in (plans["best"], build, self.nothing, *rivals):
            self._run_whole_years(spliced)
            rivals += [spliced] * self._stands(spliced, True, self.scenarios)
        return min([plans["best"], *rivals], key=lambda plan: self._reported_cost(self._mixed("best", plan)))

    def _close_neighbours(self, best: Strategy) -> list[Plan]:
        """Return the plan with one option built at once or never, where typical days may have misjudged its year."""
        if self.ledger.selection.is_whole or not self._is_safe(best.plan):
            return []
        typical, reported = self._running(self.ledger.either, self.scenarios), self._reported_running(best)
        error_eur = sum(abs(typical(grid, year) - reported(grid, year)) for year, grid in enumerate(best.plan))
        gaps = neighbours(best.plan, self.investment, typical)
        return sorted((plan for plan in gaps if gaps[plan] < error_eur), key=gaps.__getitem__)[:_MOST_NEIGHBOURS]

    def _spliced(self, strategies: Sequence[Strategy]) -> Plan:
        """Return the cheapest plan whose every year is a year of one of these, by the figures that are reported."""
        running = [(each.plan, self._reported_running(each)) for each in strategies]

        def known(grid: Grid, year: int) -> float:
            return min((own(grid, year) for plan, own in running if plan[year] == grid), default=np.inf)

        pool = {grid for each in strategies for grid in each.plan}
        return cheapest_plan(pool, self.investment.table(first_years(strategies[2].plan)), known)

    def _needs_no_manager(self, plan: Plan, build: Plan) -> bool:
        """The search for `best` may come upon a cheaper way to build alone than the search for `build` did."""
        ledger, passive = self.ledger, self._grid(lambda option: not option.battery)
        if plan[-1] & ~passive or any(ledger.unmanaged(key).harm for key in self._keys(plan, self.scenarios)):
            return False
        is_cheaper = self._reported_cost(self._build(plan)) < self._reported_cost(self._build(build))
        return is_cheaper and self._stands(plan, False, self.scenarios)

    def _build(self, plan: Plan) -> Strategy:
        years = [confirmation.unmanaged_years(self.ledger, keys_of(plan, each)) for each in self.scenarios]
        if not self._trades:
            return Strategy("build", plan, years)
        pairs = zip(years, self._mixed("", plan).years, strict=True)
        return Strategy("build", plan, years, [list(map(_with_trading, *pair)) for pair in pairs])

    def _manage(self) -> Strategy:
        years = [confirmation.managed_years(self.ledger, keys_of(self.nothing, each)) for each in self.scenarios]
        return Strategy("manage", self.nothing, years)

    def _mixed(self, name: str, plan: Plan) -> Strategy:
        years = []
        for keys in (keys_of(plan, each) for each in self.scenarios):
            managed = confirmation.managed_years(self.ledger, keys)
            years.append(list(map(better_of, confirmation.unmanaged_years(self.ledger, keys), managed)))
        return Strategy(name, plan, years)

    def _reported_cost(self, strategy: Strategy) -> float:
        return present_cost(strategy.plan, self.investment, self._reported_running(strategy))

    def _reported_running(self, strategy: Strategy) -> Callable[[Grid, int], float]:
        years = strategy.trading or strategy.years
        return self._running(lambda key: years[key.scenario][key.year], self.scenarios)

    def _is_safe(self, plan: Plan) -> bool:
        return not any(self.ledger.either(key).harm for key in self._keys(plan, self.scenarios))

    def _confirmed(self, is_managed: bool, scenarios: Sequence[int], known: Sequence[Plan]) -> Plan:
        """Return the cheapest plan that whole years bear out."""
        known = list(known)
        for _ in range(_MOST_ROUNDS):
            known.append(plan := in_listed_order(self._cheapest(is_managed, scenarios, known), self.ledger.options))
            if self._stands(plan, is_managed, scenarios):
                return plan
        raise RefutedError(f"whole years refuted {_MOST_ROUNDS} plans in a row. Give more `days`, or fewer options")

    def _stands(self, plan: Plan, is_managed: bool, scenarios: Sequence[int]) -> bool:
        ledger = self.ledger
        if is_managed:
            ledger.run_on_typical_days(self._keys(plan, scenarios))
        running = ledger.either if is_managed else ledger.unmanaged
        return all(confirmation.stands(ledger, keys_of(plan, each), running, self.required) for each in scenarios)

    def _cheapest(self, is_managed: bool, scenarios: Sequence[int], known: Sequence[Plan]) -> Plan:
        """Return the plan with the least mean cost on typical days, of those that are safe in all these scenarios."""
        ledger, years = self.ledger, self.study.spec.years
        wires = self._grid(lambda option: bool(option.changes))
        passive = self._grid(lambda option: not option.battery)
        everything = self._grid(lambda option: True)
        starts = [known[0], known[-1], (wires,) * years, (passive,) * years]
        layouts = [wires | 1 << index for index, option in enumerate(ledger.options) if option.open is not None]
        layouts *= (is_managed, *scenarios) not in self._searched  # a later search only has to mend a plan
        self._searched.add((is_managed, *scenarios))
        if not is_managed:
            return search(self.investment, self._running(ledger.unmanaged, scenarios), passive, starts, layouts)

        self._run_all_if_few(everything, known[0])
        tried = [known[0], known[-1]]
        for trial in range(_MOST_TRIALS):
            ledger.run_on_typical_days(key for plan in tried for key in self._keys(plan, scenarios))
            ledger.is_hopeful = trial % 2 == 0
            running = self._running(ledger.either, scenarios)
            cost = partial(present_cost, investment=self.investment, running=running)
            leader = min(tried, key=cost)
            own_starts = [leader, tried[-1], *starts[2:] * (not trial)]
            plan = search(self.investment, running, everything, own_starts, layouts * (not trial))
            is_run = not ledger.steps_to_run(self._keys(plan, scenarios))
            if is_run or cost(plan) < cost(leader) - _WORTH_A_TRIAL * abs(cost(leader) % UNSAFE_EUR):
                tried.append(plan)
            if ledger.is_hopeful and (is_run or tried[-1] != plan):
                break
        ledger.is_hopeful = True
        ledger.run_on_typical_days(key for plan in tried for key in self._keys(plan, scenarios))
        running = self._running(ledger.either, scenarios)
        return min(reversed(tried), key=partial(present_cost, investment=self.investment, running=running))

    def _run_all_if_few(self, everything: Grid, build: Plan) -> None:
        """Otherwise, run each battery on the last grid of `build`, to learn what it earns."""
        ledger, years = self.ledger, self.study.spec.years
        grids = range(everything + 1) if weighs_every_plan(self.investment, everything) else ()
        every = [key for grid in grids for key in self._keys((grid,) * years, self.scenarios)]
        most_steps = _MOST_ENUMERATED_STEPS_OF_A_RULE if self.study.by_rule else _MOST_ENUMERATED_STEPS
        self.is_exact = bool(every) and ledger.steps_to_run(every) <= most_steps
        batteries = [1 << index for index, option in enumerate(ledger.options) if option.battery]
        ledger.run_on_typical_days(
            every if self.is_exact else [Key(build[-1] | each, 0, years - 1) for each in batteries]
        )

    def _running(self, of_key: Callable[[Key], Running], scenarios: Sequence[int]) -> Callable[[Grid, int], float]:
        study = self.study
        weights = {each: study.scenarios[each].weight if len(scenarios) > 1 else 1.0 for each in scenarios}

        @cache
        def running(grid: Grid, year: int) -> float:
            years = {each: of_key(Key(grid, each, year)) for each in scenarios}
            cost_eur = sum(weights[each] * own.tally.cost_eur for each, own in years.items())
            # Any harm counts at least 1, and a great one does not drown the costs in round-off.
            harm = sum((own.harm > 0) + np.log1p(own.harm) for own in years.values())
            return float(study.discounts[year] * cost_eur + UNSAFE_EUR * harm)

        return running

    def _grid(self, is_chosen: Callable[[Option], bool]) -> Grid:
        return sum(1 << index for index, option in enumerate(self.ledger.options) if is_chosen(option))

    @staticmethod
    def _keys(plan: Plan, scenarios: Sequence[int]) -> list[Key]:
        return [key for scenario in scenarios for key in keys_of(plan, scenario)]
