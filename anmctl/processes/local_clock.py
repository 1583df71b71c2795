"""Samples a model across a change of clock, so that its daily profile keeps to local time."""

import numpy as np

from anmctl.arrays import Floats
from anmctl.processes.model import ProcessModel
from anmctl.timeline import Timeline


def sample_by_clock(
    model: ProcessModel,
    history: Floats,
    timeline: Timeline,
    row: int,
    horizon: int,
    samples: int,
    rng: np.random.Generator,
) -> Floats:
    """As `ProcessModel.sample`, where the history (memory, copies) ends at this row of the timeline."""
    memory = len(history)
    if timeline.local_steps(row + horizon) - timeline.local_steps(row + 1 - memory) == memory + horizon - 1:
        return model.sample(history, timeline.slot_of_row(row), horizon, samples, rng)

    slots = timeline.slot_of_row(row + np.arange(1 - memory, horizon + 1))
    season = model.season
    values = np.empty((memory + horizon, samples * history.shape[1]))
    values[:memory] = np.tile(history, samples)
    jumps = np.flatnonzero(np.diff(slots[memory:]) % season.day != 1) + 1
    for first, end in zip([0, *jumps], [*jumps, horizon], strict=True):
        # The model takes its history to lead up to the next slot with no jump. Move it there, as unusual as it was.
        past = range(first, first + memory)
        z = np.vstack([season.standardise(values[each : each + 1], slots[each]) for each in past])
        next_slot = int(slots[first + memory])
        moved = season.restore(z, next_slot - memory)
        values[memory + first : memory + end] = model.sample(moved, next_slot - 1, end - first, 1, rng)[0]
    return values[memory:].reshape(horizon, samples, -1).transpose(1, 0, 2)
