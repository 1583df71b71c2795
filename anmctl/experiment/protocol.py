"""The protocol of section 6.4: runs that follow each other through recorded series, each with models of its past."""

from collections.abc import Callable

import numpy as np

from anmctl.experiment.cells import Cell, Conditions
from anmctl.formats.document import Document
from anmctl.policies.learning import Learner, Models, Refitting, learned_processes, with_models
from anmctl.policies.policy import Policy
from anmctl.processes.drift import distribution_gap
from anmctl.runner.input_file import InputFile
from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Drivers
from anmctl.simulation.simulator import Simulator

_NEVER_FORECAST = ("none", "replay", "curves", "curtail", "dim", "optimum")
_LEVELS = np.linspace(0, 1, 101)
_KEPT_FITS = 512
_fits: dict[tuple[tuple[InputFile, ...], Learner, int], Models] = {}  # shared by the cells of a case


def learner_of(conditions: Conditions) -> Learner:
    assert conditions.learn
    learn = conditions.learn
    return Learner(learn.days, learn.order, tuple(sorted(set(learn.components))), conditions.seed)


def first_row(conditions: Conditions, run: int) -> int:
    """With `learn`, runs follow each other. Without, those on recorded series all start together."""
    return conditions.first_row + (run * conditions.steps if conditions.learn else 0)


def forecasts(cell: Cell) -> bool:
    """Whether the policy may sample the future, and so needs models."""
    return cell.policy.name not in _NEVER_FORECAST and cell.policy.keys.get("scenarios") != "perfect"


def require_runnable(document: Document, cell: Cell, runs: int, case: Case) -> None:
    learn, steps, rows = cell.conditions.learn, cell.conditions.steps, case.rows
    day = case.timeline.steps_a_day
    if not learn:
        if cell.policy.keys.get("refit"):
            raise document.error(("refit",), "there is nothing to refit without `learn`", "Add `learn: {days: 42}`.")
    elif rows is None or case.drivers.rows is None:
        mend = "Import it with --profiles simbench or --profiles FILE, or set `learn` to null to sample its models."
        raise document.error(("learn",), f"case {case.name!r} has no recorded series to learn from", mend)
    elif (room := (rows - 1 - cell.conditions.first_row) // steps) < runs:
        later = " and from `start`" if cell.conditions.first_row > learn.days * day else ""
        cause = (
            f"the series of case {case.name!r} cover {rows / day:g} days, and {runs} runs of {steps} steps "
            f"after {learn.days} days of learning{later} need {(first_row(cell.conditions, runs) + 1) / day:.2f}"
        )
        mend = f"Set runs to {room} or fewer." if room > 0 else "Lower learn.days or steps, or give longer series."
        raise document.error(("runs",), cause, mend)


def start_learning_run(
    cell: Cell, run: int, case: Case, policy_of: Callable[[Case], Policy]
) -> tuple[Simulator, Policy]:
    conditions = cell.conditions
    learner, row = learner_of(conditions), first_row(conditions, run)
    models = _models(conditions.case_files, case.drivers, learner, row) if forecasts(cell) else {}
    case = with_models(case, models)
    simulator = Simulator(case, conditions.steps, seed=conditions.seed, run=run, first_row=row)
    policy = policy_of(case.without_future())
    return simulator, Refitting(policy, case, learner, models, row) if cell.policy.keys.get("refit") else policy


def _models(files: tuple[InputFile, ...], drivers: Drivers, learner: Learner, row: int) -> Models:
    key = (files, learner, row)
    if key not in _fits:
        if len(_fits) >= _KEPT_FITS:
            del _fits[next(iter(_fits))]
        _fits[key] = learner.learn(drivers, row)
    return _fits[key]


def learning_results(
    cell: Cell, run: int, case: Case, policy: Policy
) -> tuple[dict[str, float | None], dict[str, np.ndarray]]:
    """How far the run's values lie from those learned from: its further figures, and arrays for the report."""
    conditions = cell.conditions
    if not conditions.learn:
        return {}, {}
    row, processes = first_row(conditions, run), learned_processes(case.drivers)
    gaps, above, quantiles = {}, {}, []
    for process in processes:
        assert process.series is not None
        before = learner_of(conditions).past(case.drivers, process, row)[0]
        during = process.series[row + 1 : row + 1 + conditions.steps]
        gaps[f"{process.name}.drift"] = distribution_gap(before, during)
        above[f"{process.name}.above_history_pct"] = 100 * float(np.mean(during > before.max()))
        quantiles.append(np.quantile(before, _LEVELS).tolist() + np.quantile(during, _LEVELS).tolist())
    refits = policy.refits if isinstance(policy, Refitting) else []
    figures = {
        "first_day": row / case.timeline.steps_a_day,
        "refits": len(refits),
        "drift_max": max(gaps.values(), default=None),
    }
    detail = {
        "learned_processes": np.array([process.name for process in processes], str),
        "learned_quantiles": np.reshape(quantiles, (len(processes), 2, len(_LEVELS))),  # of the past, then the run
        "refit_steps": np.array([step for step, _ in refits], np.int64),
    }
    return figures | gaps | above, detail
