"""One run of one cell, from its inputs to its stored files. This is all that a worker does."""

import random
import time
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from anmctl.errors import InputError
from anmctl.experiment.assembly import start_run
from anmctl.experiment.cells import Cell
from anmctl.experiment.protocol import learning_results
from anmctl.experiment.warm_up import compile_kernels
from anmctl.formats.step_columns import TIME_OF_YEAR
from anmctl.policies.policy import Policy
from anmctl.policies.rollout import rollout
from anmctl.runner.store import Store
from anmctl.simulation.simulator import Simulator
from anmctl.studies.campaign.figures import run_figures
from anmctl.studies.campaign.recorder import record


@dataclass(frozen=True)
class Task:
    store: Store
    cell: Cell
    run: int
    detailed: bool

    def fail(self, error: str, trace: str = "") -> None:
        """Keep the error, unless the run was stored before its worker was lost."""
        if self.store.status(self.cell.id, self.run) != "ok":
            self.store.write_record(self.cell.id, self.run, {"status": "failed", "error": error, "traceback": trace})


def perform(task: Task) -> str | None:
    """Run and store. Returns the error of a run that failed; raises only if nothing can be stored."""
    cell, store = task.cell, task.store
    if not store.manifest_file.is_file():
        mend = "Keep the folder in place, and on a file system that every worker sees at this path."
        raise InputError("a worker cannot find this results folder", mend, store.folder)
    compile_kernels([cell], task.run)
    began, simulator = time.perf_counter(), None
    try:
        simulator, policy = begin_run(cell, task.run)
        recording = record(simulator.case, rollout(simulator, policy), simulator.steps, task.detailed)
        figures = run_figures(simulator.case, recording, cell.conditions.discount)
        drift, learned = learning_results(cell, task.run, simulator.case, policy)
    except (Exception, SystemExit) as failure:
        error = str(failure) if isinstance(failure, InputError) else f"{type(failure).__name__}: {failure}"
        error = error if simulator is None else f"step {simulator.state.step}: {error}"
        task.fail(error, traceback.format_exc())
        return error
    row: dict[str, Any] = {"status": "ok", **figures, **drift, "seconds": time.perf_counter() - began}
    if TIME_OF_YEAR in recording.columns:
        row[TIME_OF_YEAR] = recording.columns[TIME_OF_YEAR][0]
    try:
        store.write_run(cell.id, task.run, row, recording.columns, recording.detail | learned)
    except OSError as fault:
        mend = "Free some space, or mend its rights. Finished runs are kept, and the same command does the rest."
        raise InputError(f"cannot be written: {fault.strerror}", mend, store.folder) from None
    return None


def begin_run(cell: Cell, run: int) -> tuple[Simulator, Policy]:
    """The run at its first step, the same in whichever process and at whatever time it begins."""
    _seed_global_streams(cell.conditions.seed, run)
    return start_run(cell, run)


def _seed_global_streams(seed: int, run: int) -> None:
    """anmctl draws from neither, but a user's policy may, and its results should not depend on --jobs."""
    entropy = np.random.SeedSequence([seed, run]).generate_state(1)
    random.seed(int(entropy[0]))
    np.random.seed(entropy)  # noqa: NPY002
