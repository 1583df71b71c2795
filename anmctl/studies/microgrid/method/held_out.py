"""Scores the controller on years that it was not tuned on: the odd years' thresholds run the even years, and back."""

from collections.abc import Sequence
from dataclasses import replace

from anmctl.arrays import Floats
from anmctl.studies.microgrid.method.controller import run_in_turns, tune
from anmctl.studies.microgrid.method.equipment import Equipment
from anmctl.studies.microgrid.method.horizon import Horizon


def held_out_lec(scenarios: Sequence[Horizon], equipment: Equipment, sizes: Floats) -> float | None:
    """The worst LEC of scenarios that span the same years. None if they span one, which leaves nothing to hold out."""
    years = len(scenarios[0].profile.year_steps)
    if years == 1:
        return None
    halves = [[replace(each, profile=each.profile.alternate_years(first)) for each in scenarios] for first in (0, 1)]
    tuned = [tune(half, equipment, sizes)[0] for half in halves]
    turns = [tuned[1 - year % 2] for year in range(years)]
    return max(run_in_turns(turns, horizon, equipment, sizes).lec for horizon in scenarios)


def held_out_lec_of_years(years: Sequence[Horizon], equipment: Equipment, sizes: Floats) -> float:
    """The worst LEC of two scenarios or more, each of which is another year of the series."""
    tuned = [tune(years[first::2], equipment, sizes)[0] for first in (0, 1)]
    return max(tuned[1 - year % 2].run(horizon, equipment, sizes).lec for year, horizon in enumerate(years))
