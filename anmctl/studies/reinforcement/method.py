"""Finds the plans of the three strategies, and that which would be best in each scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.runner.memory import keep_freed_memory
from anmctl.runner.tasks import Progress, Shared, TaskFolder
from anmctl.studies.reinforcement.checking import Check, Checker, first_selection
from anmctl.studies.reinforcement.ledger import Key, Ledger, Running
from anmctl.studies.reinforcement.operation import Task, operate
from anmctl.studies.reinforcement.options import Option
from anmctl.studies.reinforcement.outages import required_outages
from anmctl.studies.reinforcement.periods import Period
from anmctl.studies.reinforcement.proposals import propose, with_best_open_points
from anmctl.studies.reinforcement.search import MOST_ENUMERATED, Grid, Plan, search
from anmctl.studies.reinforcement.study import Study

FORMAT = "anmctl-reinforcement-results/1"

_UNSAFE_EUR = 1e11  # for a unit of harm: no saving outweighs it
_MOST_ROUNDS = 8
_MOST_MANAGED_CHECKS = 3
_MOST_ENUMERATED_STEPS = 20_000


class Strategy(NamedTuple):
    name: str
    plan: Plan
    is_managed: bool


@dataclass(frozen=True, eq=False)
class Found:
    study: Study
    ledger: Ledger
    strategies: list[Strategy]  # `build`, `manage` and `best`; then the best for each scenario, if there are several
    checks: list[Check]
    is_whole: bool  # no typical days stand in for the year
    is_exact: bool  # every plan was weighed on the policy's own runs
    notes: list[str]

    def running(self, strategy: Strategy, scenario: int) -> list[Running]:
        """By year."""
        of_key = self.ledger.managed if strategy.is_managed else self.ledger.unmanaged
        return [of_key(Key(grid, scenario, year)) for year, grid in enumerate(strategy.plan)]

    def needs_manager(self, strategy: Strategy, scenario: int, year: int) -> bool:
        """It may do so with nothing curtailed, where reactive power or a tap is enough."""
        return strategy.is_managed and self.ledger.is_congested(Key(strategy.plan[year], scenario, year))


def discounts(study: Study) -> Floats:
    return np.asarray((1 + study.spec.discount_rate) ** -np.arange(study.spec.years, dtype=float))


def find_plans(study: Study, folder: Path, jobs: int | None, progress: Progress) -> Found:
    """The search is repeated with more days while whole years refute its plans."""
    keep_freed_memory()
    store = TaskFolder.open(folder, FORMAT, study.spec, study.files)
    shared = Shared(study, partial(Study.read, study.document), study.files)

    def run(tasks: Sequence[Task]) -> list[Floats]:
        store.run(operate, shared, {task.name: task for task in tasks}, jobs, progress)
        return [store.load(task.name)["tally"] for task in tasks]

    selection, outages = first_selection(study), required_outages(study)
    options, notes = _options(study, selection.periods, outages)
    ledger = Ledger(study, options, selection.periods, outages, run, set())
    checker, checks = Checker(study), []
    build: Plan = ()
    best: Plan = ()
    manage = (0,) * study.spec.years
    managed_checks = 0
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        known = len(ledger.refuted), len(selection.periods)
        build = _cheapest(ledger, False, [build])
        is_whole = selection.stand_in is None
        checks = [] if is_whole else checker.unmanaged(ledger, "build", build)
        if not rounds_left or known[0] == len(ledger.refuted):
            is_exact = _run_all_if_few(ledger)
            ledger.refine(_keys(study, manage))
            best = _cheapest(ledger, True, [build, best])
            if is_whole:
                break
            checker.overlooked_days(ledger, best)
            if not rounds_left or known[1] == len(selection.with_days(checker.days).periods):
                checks += checker.managed(ledger, "best", best)
                managed_checks += 1
                if not rounds_left or known[0] == len(ledger.refuted) or managed_checks == _MOST_MANAGED_CHECKS:
                    break
        selection = selection.with_days(checker.days)
        ledger = Ledger(study, options, selection.periods, outages, run, ledger.refuted)

    if not is_whole and best != manage:
        checks += checker.managed(ledger, "manage", manage)
    strategies = [Strategy("build", build, False), Strategy("manage", manage, True), Strategy("best", best, True)]
    for index, scenario in enumerate(study.scenarios if len(study.scenarios) > 1 else ()):
        plan = _cheapest(ledger, True, [build, best], index)
        ledger.refine(_keys(study, plan))
        strategies.append(Strategy(f"best for {scenario.name}", plan, True))
    return Found(study, ledger, strategies, checks, is_whole, is_exact, notes)


def _options(study: Study, periods: Sequence[Period], outages: Sequence[str]) -> tuple[list[Option], list[str]]:
    if study.given is None:
        return propose(study, periods, outages)
    pairs = zip(study.given, study.spec.options or (), strict=True)
    return [with_best_open_points(study, each, periods) if entry.open == "best" else each for each, entry in pairs], []


def _keys(study: Study, plan: Plan, only: int | None = None) -> list[Key]:
    scenarios = range(len(study.scenarios)) if only is None else [only]
    return [Key(grid, scenario, year) for scenario in scenarios for year, grid in enumerate(plan)]


def _run_all_if_few(ledger: Ledger) -> bool:
    study = ledger.study
    if len(ledger.options) > MOST_ENUMERATED:
        return False
    every = [key for grid in range(1 << len(ledger.options)) for key in _keys(study, (grid,) * study.spec.years)]
    if is_few := ledger.steps_to_run(every) <= _MOST_ENUMERATED_STEPS:
        ledger.refine(every)
    return is_few


def _cheapest(ledger: Ledger, is_managed: bool, known: Sequence[Plan], only: int | None = None) -> Plan:
    """On the scenarios' mean, and safe in them all; or for `only` one."""
    study, spec = ledger.study, ledger.study.spec
    of_key = ledger.managed if is_managed else ledger.unmanaged
    discount = discounts(study)
    kept: dict[Grid, Floats] = {}

    def running(grid: Grid) -> Floats:
        if grid not in kept:
            kept[grid] = np.zeros(spec.years)
            for key in _keys(study, (grid,) * spec.years, only):
                tally, harm = of_key(key)
                weight = study.scenarios[key.scenario].weight if only is None else 1.0
                kept[grid][key.year] += weight * discount[key.year] * tally.cost_eur + _UNSAFE_EUR * _felt(harm)
        return kept[grid]

    def refine(plan: Plan) -> bool:
        kept.clear()
        return is_managed and ledger.refine(_keys(study, plan, only))

    years = range(spec.years)
    building = [
        [each.present_cost_eur(year, spec.years, spec.discount_rate) for year in years] for each in ledger.options
    ]
    return search(np.reshape(building, (-1, spec.years)), running, refine, known)


def _felt(harm: float) -> float:
    """Any harm counts at least 1, and a great one does not drown the costs in round-off."""
    return float(harm > 0) + float(np.log1p(harm))
