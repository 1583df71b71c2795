"""The outcomes that a run meets: wind, sun and demand, fixed before its first step."""

import zlib

import numpy as np

from anmctl.arrays import Floats
from anmctl.processes.local_clock import sample_by_clock
from anmctl.processes.model import ProcessModel
from anmctl.processes.seasonal import SeasonalModel
from anmctl.simulation.drivers import Drivers
from anmctl.timeline import DAYS_A_YEAR, Timeline

MAX_HORIZON = 96
"""How far past a run's last step the outcomes reach."""

_WEATHER_STREAM = 0
_MIDSUMMER = 171  # 21 June, in days from 1 January
_GOLDEN_SHARE = 0.381966  # of a year, from one run to the next: any number of successive runs then covers it evenly


def first_row_of_run(drivers: Drivers, steps: int, run: int) -> int:
    """Return the row at which a run starts if the user names none.

    It is 0, except for runs shorter than a year on a case that has seasons and no dates.
    """
    is_spread = drivers.has_nominal_year and not covers_a_year(drivers.timeline, steps)
    return spread_first_row(drivers.timeline, run) if is_spread else 0


def spread_first_row(timeline: Timeline, run: int) -> int:
    """Give each run a midnight, so that they cover the year. Run 0 has 21 June, so that a single run shows the sun."""
    return (_MIDSUMMER + round(run * _GOLDEN_SHARE * DAYS_A_YEAR)) % DAYS_A_YEAR * timeline.steps_a_day


def covers_a_year(timeline: Timeline, steps: int) -> bool:
    """Whether a run of so many steps from 1 January reaches 31 December."""
    return steps >= (DAYS_A_YEAR - 1) * timeline.steps_a_day


def draw_weather(
    drivers: Drivers, steps: int, seed: int, run: int, first_row: int = 0, horizon: int = MAX_HORIZON
) -> Floats:
    """(memory + steps + horizon, channels). Row `memory − 1` is the initial state.

    Each process has a random stream of its own, so its outcomes depend on neither the others nor the run's length.
    A series starts at `first_row`, and is held at its first and last value where history or horizon pass its ends.
    A seasonal model goes by the timeline's dates, or with none by a year that begins at row 0.
    """
    rows = np.arange(1 - drivers.memory, steps + horizon + 1)
    weather = np.empty((len(rows), drivers.width))
    for process, columns in zip(drivers.processes, drivers.channels, strict=True):
        if process.series is not None:
            weather[:, columns] = process.series.take(first_row + rows, mode="clip")[:, None]
        elif process.model is None:
            weather[:, columns] = process.value
        elif process.copies:
            rng = np.random.default_rng([seed, run, _WEATHER_STREAM, zlib.crc32(process.name.encode())])
            drawn = _draw(process.model, process.copies, drivers.timeline, first_row, steps + horizon, rng)
            weather[:, columns] = drawn[np.maximum(rows + process.model.memory - 1, 0)]
    return weather


def _draw(
    model: ProcessModel | SeasonalModel,
    copies: int,
    timeline: Timeline,
    first_row: int,
    steps: int,
    rng: np.random.Generator,
) -> Floats:
    """A stationary history and at least `steps` more values, drawn by whole days."""
    if isinstance(model, SeasonalModel):
        values = _draw(model.scores, copies, Timeline(timeline.step_minutes), 0, steps, rng)
        model.to_values(values, timeline, first_row + 1 - model.memory)
        return values
    day = model.season.day
    values = np.empty((model.memory + steps + -steps % day, copies))
    values[: model.memory] = model.start(timeline.slot_of_row(first_row), copies, rng)
    for row in range(model.memory, len(values), day):
        history = values[row - model.memory : row]
        present = first_row + row - model.memory
        values[row : row + day] = sample_by_clock(model, history, timeline, present, day, 1, rng)[0]
    return values
