"""Chooses the cells that get a story and a drawing of their grid: a campaign has too many to draw them all."""

from collections.abc import Sequence
from dataclasses import dataclass

from anmctl.errors import InputError
from anmctl.studies.campaign.report.cells import Row, select
from anmctl.studies.campaign.report.pairing import best_cells
from anmctl.studies.campaign.report.story import Story
from anmctl.studies.campaign.results import Results

MOST_FEATURED = 12
_LONGEST_STORY = 384  # steps that one figure can tell apart


@dataclass(frozen=True)
class Focus:
    """What the user asked to see. Whatever is left out is chosen."""

    cells: Sequence[str] = ()  # KEY=VALUE
    run: int | None = None
    steps: tuple[int, int] | None = None  # the first and the last


def featured_cells(results: Results, focus: Focus) -> list[Row]:
    """By default, for each case, the cell with the highest penalty and the best policy in the same conditions."""
    cells, _ = select(results, focus.cells, "--cell")
    holding = results.runs[results.runs["status"] == "ok"]
    if focus.run is not None:
        holding = holding[holding["run"] == focus.run]
    cells = cells[cells["cell"].isin(holding["cell"]) & (cells["runs"] > 0)]
    if cells.empty and focus != Focus():
        wanted = "a finished run" if focus.run is None else f"finished run {focus.run}"
        cause = f"no cell{' with ' * bool(focus.cells)}{' and '.join(focus.cells)} has {wanted}"
        raise InputError(cause, "Choose a run whose status is ok in runs.csv; they count from 0.", results.folder)
    if focus.cells:
        if len(cells) > MOST_FEATURED:
            cause = f"{len(cells)} cells match, and a report draws at most {MOST_FEATURED}"
            raise InputError(cause, "Add another --cell KEY=VALUE.", results.folder, "--cell")
        return [*cells.to_dict("records")]
    best, chosen = best_cells(results), []
    for _, of_case in cells.groupby("case", sort=False):
        worst = of_case.loc[of_case["penalty_eur"].idxmax()]
        chosen += [worst["cell"], best.get(worst["group"])]
    records = {cell["cell"]: cell for cell in cells.to_dict("records")}
    return [records[cell] for cell in dict.fromkeys(chosen) if cell in records][:MOST_FEATURED]


def finished_runs(results: Results, cell: Row) -> list[int]:
    runs = results.runs
    return runs["run"][(runs["cell"] == cell["cell"]) & (runs["status"] == "ok")].tolist()


def story_of(
    results: Results, cell: Row, run: int, window: tuple[int, int] | None, longest: int = _LONGEST_STORY
) -> Story:
    """With no `window`, a long run is cut to the days with the most curtailment and penalty."""
    steps = results.steps(cell["cell"], run)
    steps.loc[steps["converged"] == 0, ["vm_min_pu", "vm_max_pu", "loading_max_pct"]] = float("nan")
    if window:
        if window[0] >= len(steps):
            cause = f"the runs of {cell['cell']} end at step {len(steps) - 1}"
            raise InputError(cause, "Start the range earlier.", results.folder, "--steps")
        steps = steps.iloc[window[0] : window[1] + 1]
    elif len(steps) > longest:
        trouble = (steps["curtailment_eur"] + steps["penalty_eur"]).rolling(longest).sum()
        end = int(trouble.argmax()) + 1
        steps = steps.iloc[end - longest : end]
    return Story(
        steps, results.grid(cell["cell"]), results.scenarios(cell["cell"], run), results.timeline(cell["cell"])
    )
