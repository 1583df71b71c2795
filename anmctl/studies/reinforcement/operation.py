"""One period of one grid in one year, under the study's policy."""

import hashlib
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from anmctl.arrays import Bools
from anmctl.experiment.built_in import built_in_policy
from anmctl.planning.access.scheme import RULES, Rule, Scheme
from anmctl.planning.settings import PlanSettings
from anmctl.policies.rollout import Step, rollout
from anmctl.runner.tasks import Arrays
from anmctl.simulation.case import Case
from anmctl.simulation.simulator import Simulator
from anmctl.studies.reinforcement.options import Option, built
from anmctl.studies.reinforcement.periods import Period
from anmctl.studies.reinforcement.screening import Tally, batches_of, screen
from anmctl.studies.reinforcement.study import Study


class Task(NamedTuple):
    options: tuple[Option, ...]
    scenario: int
    year: int
    rows: range

    @property
    def name(self) -> str:
        """Of its file."""
        parts = [(each.changes, each.tap_changers, each.battery, sorted(each.open or ())) for each in self.options]
        grid = hashlib.sha256(repr(parts).encode()).hexdigest()
        return f"{grid[:16]}-{self.scenario}-{self.year}-{self.rows.start}-{self.rows.stop}"


def operate(study: Study, task: Task) -> Arrays:
    """`tally` is (fields, steps)."""
    case, period = _case(study, task.options, task.scenario, task.year), Period(task.rows, 1.0)
    is_stubborn = screen(study, case, [period]).pressure.stubborn_excess_hours > 0
    run = _by_rule if study.spec.policy in RULES else _by_policy
    return {"tally": np.array(run(study, case, period, is_stubborn))}


@lru_cache(maxsize=2)
def _case(study: Study, options: tuple[Option, ...], scenario: int, year: int) -> Case:
    return study.case(built(study.file, options), scenario, year)


def _by_rule(study: Study, case: Case, period: Period, is_stubborn: Bools) -> Tally:
    tallies, done = [], 0
    for batch in batches_of(study, case, [period]):
        steps, granted_mw = batch.steps, batch.wanted_mw
        if len(case.generators):
            granted_mw = Scheme.of(case, steps.sites, cast(Rule, study.spec.policy)).grant(steps, granted_mw).site_mw
        grid = steps.sound(np.arange(len(steps)), granted_mw)
        tallies.append(batch.tally(grid, granted_mw, is_stubborn[done : done + len(steps)]))
        done += len(steps)
    return Tally._make(np.hstack(tallies))


def _by_policy(study: Study, case: Case, period: Period, is_stubborn: Bools) -> Tally:
    spec, rows = study.spec, period.rows
    simulator = Simulator(case, len(rows), seed=spec.seed, run=rows.start, first_row=period.played.start)
    keys = {"risk": spec.risk} if spec.policy in ("hedged", "envelopes") else {}
    policy = built_in_policy(spec.policy, case.without_future(), PlanSettings().discount, keys)
    steps = zip(rollout(simulator, policy), is_stubborn, strict=True)
    return Tally._make(np.array([_figures(case, step, stubborn) for step, stubborn in steps], float).T)


def _figures(case: Case, step: Step, is_stubborn: bool) -> tuple[float, ...]:
    outcome, hours = step.outcome, case.timeline.step_hours
    named_eur = outcome.loss_eur + outcome.curtailment_eur + outcome.penalty_eur
    moved_mw = (outcome.potential_mw - outcome.delivered_mw, -outcome.modulation_mw, outcome.battery_mw)
    return (
        outcome.loss_eur,
        outcome.curtailment_eur,
        -outcome.reward - named_eur,
        outcome.penalty_eur,
        hours * sum(np.maximum(part, 0).sum() for part in moved_mw),
        hours * outcome.unsafe,
        hours * (outcome.unsafe and is_stubborn),
    )
