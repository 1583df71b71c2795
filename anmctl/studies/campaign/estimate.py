"""Estimates the time of an experiment without running it."""

import time
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from anmctl.errors import InputError
from anmctl.experiment.assembly import start_run
from anmctl.experiment.cells import Cell
from anmctl.experiment.experiment import Experiment
from anmctl.experiment.warm_up import compile_kernels
from anmctl.policies.rollout import rollout
from anmctl.runner.store import Store
from anmctl.simulation.state import Action
from anmctl.studies.campaign.campaign import Shard
from anmctl.studies.campaign.first_release import as_begun
from anmctl.studies.campaign.manifest import stored_manifest

_BUDGET_S = 20.0  # for all cells together
_CELL_BUDGET_S = 1.0
_STEPS_A_TRIAL = 4
_GOLDEN = 0.6180339887  # its multiples spread evenly over an interval, however few are taken


@dataclass(frozen=True)
class Cost:
    cell: Cell
    runs: int  # still to do
    run_s: float

    @property
    def total_s(self) -> float:
        return self.runs * self.run_s


def estimate(experiment: Experiment, folder: Path, shard: Shard) -> list[Cost]:
    """By the runs that the folder holds, and for a cell that has none, by a trial. It writes nothing."""
    experiment = as_begun(experiment, folder)
    stored_manifest(experiment, folder)
    store, costs = Store(folder), []
    budget_s = min(_CELL_BUDGET_S, _BUDGET_S / len(experiment.cells))
    for index, cell in enumerate(experiment.cells):
        records = ((run, store.record(cell.id, run)) for run in range(experiment.runs))
        seconds = {run: record["seconds"] for run, record in records if record and record["status"] == "ok"}
        owed = sum(run not in seconds for run in range(experiment.runs) if shard.holds(index, run, experiment.runs))
        run_s = sum(seconds.values()) / len(seconds) if seconds else _trial_s(cell, experiment.runs, budget_s)
        costs.append(Cost(cell, owed, run_s))
    return costs


def _trial_s(cell: Cell, runs: int, budget_s: float) -> float:
    """A run's time, from a few steps at scattered moments of several runs."""
    compile_kernels([cell])
    if cell.policy.name == "optimum":
        return _first_step_s(cell)
    steps, trials, timed_steps, timed_s = cell.conditions.steps, 0, 0, 0.0
    deadline = time.perf_counter() + budget_s
    with threadpool_limits(1):
        while not trials or time.perf_counter() < deadline:
            simulator, policy = start_run(cell, trials % runs)
            idle = Action.idle(simulator.case)
            for _ in range(int(min(steps, simulator.case.timeline.steps_a_day) * (trials * _GOLDEN % 1))):
                simulator.step(idle)
            start, trials = time.perf_counter(), trials + 1
            try:
                for taken, _ in enumerate(rollout(simulator, policy), 1):
                    timed_steps += 1
                    if taken == _STEPS_A_TRIAL or time.perf_counter() > deadline:
                        break
            except Exception as error:
                cause = f"{cell.label} on {cell.group} failed in a trial step: {type(error).__name__}: {error}"
                raise InputError(cause, "Run it without --dry-run to keep the traceback.") from None
            timed_s += time.perf_counter() - start
    return steps * timed_s / timed_steps


def _first_step_s(cell: Cell) -> float:
    """For a policy that plans its whole run at once."""
    with threadpool_limits(1):
        return next(rollout(*start_run(cell, 0))).decision_ms / 1e3
