"""Does a stored run of the first release again, to show that new runs may join it in its cell."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from anmctl.experiment.cells import Cell
from anmctl.policies.rollout import rollout
from anmctl.runner.store import Store
from anmctl.studies.campaign.figures import run_figures
from anmctl.studies.campaign.recorder import record
from anmctl.studies.campaign.release_marks import is_added_later
from anmctl.studies.campaign.run import begin_run

_COMPARED = ("return", "cost_eur", "penalty_eur", "unsafe_steps", "curtailed_mwh", "loss_mwh", "activations")
_ROUND_OFF = 1e-6  # relative, and absolute for figures near zero


@dataclass(frozen=True)
class Repeat:
    cell: Cell
    run: int
    stored: dict[str, float]


def repeats_owed(store: Store, cells: Iterable[Cell]) -> Iterator[Repeat]:
    """Of each cell, the run that troubled its solver most. A cell that has taken new runs has passed already."""
    planned_runs = store.manifest()["spec"]["runs"]
    for cell in cells:
        records = ((run, store.record(cell.id, run)) for run in range(planned_runs))
        finished = {run: stored for run, stored in records if stored and stored["status"] == "ok"}
        if not finished or any(map(is_added_later, finished.values())):
            continue
        hardest = max(finished, key=lambda run: (finished[run]["fallbacks"], finished[run]["solver_ms_mean"]))
        yield Repeat(cell, hardest, {name: finished[hardest][name] for name in _COMPARED})


def difference(repeat: Repeat) -> str | None:
    """How the run differs from the stored one, if it does. Nothing is written."""
    try:
        simulator, policy = begin_run(repeat.cell, repeat.run)
        recording = record(simulator.case, rollout(simulator, policy), simulator.steps, detailed=False)
    except (Exception, SystemExit) as failure:
        return f"it now fails with {type(failure).__name__}: {failure}"
    figures = run_figures(simulator.case, recording, repeat.cell.conditions.discount)
    for name, then in repeat.stored.items():
        now = figures[name] or 0.0
        if not math.isclose(then, now, rel_tol=_ROUND_OFF, abs_tol=_ROUND_OFF):
            return f"its {name} was {then:.8g} and is now {now:.8g}"
    return None
