"""Finds the recorded series that a policy forecasts with no model, and words the note that says so."""

from collections.abc import Iterable, Mapping, Sequence

from anmctl.experiment.assembly import case_of
from anmctl.experiment.cells import Cell
from anmctl.experiment.protocol import forecasts

_SERIES_NAMED = 4


def unmodelled_series(cells: Iterable[Cell]) -> dict[str, list[str]]:
    """The names of their processes, by case. Under `learn` every series gets a model."""
    forecasting = (cell for cell in cells if forecasts(cell) and not cell.conditions.learn)
    by_case = {cell.columns["case"]: cell.conditions for cell in forecasting}
    found = {case: list(case_of(conditions).drivers.unmodelled) for case, conditions in by_case.items()}
    return {case: names for case, names in found.items() if names}


def forecast_notes(unmodelled: Mapping[str, Sequence[str]]) -> list[str]:
    return [
        f"Case {case} has recorded series with no model ({_listed(names)}). A policy that forecasts them learns their "
        "spread from the rows seen so far, so it knows least at the start of a run. For better forecasts, give each a "
        "`model` from `fit-models`, or set `learn`."
        for case, names in unmodelled.items()
    ]


def _listed(names: Sequence[str]) -> str:
    unnamed = len(names) - _SERIES_NAMED
    return ", ".join(names[:_SERIES_NAMED]) + (f" and {unnamed:,} more" if unnamed > 0 else "")
