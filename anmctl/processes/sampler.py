"""The compiled loop that samples trajectories from a conditional Gaussian mixture."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from anmctl.arrays import Floats, Ints
from anmctl.compiled import kernel

Singles = NDArray[np.float32]

_ONE = np.float32(1)
_LANES = 1024  # trajectories advanced together: every inner loop runs over them, so it vectorises and stays in cache


def standard_normal(shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    """As `rng.standard_normal`. Compiled, the numbers come twice as fast, after 10 µs to hand over `rng`."""
    return rng.standard_normal(shape) if shape[0] * shape[1] < 2500 else _standard_normal(shape, rng)


@kernel
def _standard_normal(shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    return rng.standard_normal(shape)


@kernel
def roll_forward(
    rows: Ints,
    log_scale: Singles,
    whitening: Singles,
    intercept: Floats,
    slope: Floats,
    deviation: Floats,
    differenced: bool,
    start: Floats,
    first_slot: int,
    mean: Floats,
    std: Floats,
    lower: float,
    upper: float,
    picks: Singles,
    values: Floats,
) -> None:
    """Turn standard normal `values` (horizon, trajectories) into the process, in place. `picks` are uniform.

    Past value i stands at `rows[i]` of a history. Component n has the log weight `log_scale[slot, n]` less the squared
    length of `whitening[n]` × (past values, 1). Trajectories take the histories of z in `start` in turn.
    """
    components, order = slope.shape
    horizon, trajectories = values.shape
    carried = 1.0 if differenced else 0.0
    span = len(start) - int(differenced)
    width = min(_LANES, trajectories)
    past = np.empty((span + horizon, width))  # z, or its changes
    level = np.empty(width)  # what the next draw is added to: 0, or the last z
    rounded = np.empty(past.shape, np.float32)
    work = np.empty((components + 3, width), np.float32)
    chosen = np.zeros(width, np.uint32)
    for first in range(0, trajectories, _LANES):
        lanes = min(_LANES, trajectories - first)
        for k in range(lanes):
            history = start[:, (first + k) % start.shape[1]]
            level[k] = carried * history[-1]
            for i in range(span):
                rounded[i, k] = past[i, k] = history[i + 1] - history[i] if differenced else history[i]
        for t in range(horizon):
            value = values[t, first : first + lanes]
            if components == 1:
                for k in range(lanes):
                    value[k] = intercept[0] + deviation[0] * value[k]
                for i in range(order):
                    coefficient, z = slope[0, i], past[t + rows[i]]
                    for k in range(lanes):
                        value[k] += coefficient * z[k]
            else:
                pick = picks[t, first : first + lanes]
                slot = (first_slot + t) % len(log_scale)
                _choose_components(rows, log_scale[slot], whitening, rounded[t:], pick, work, chosen)
                for k in range(lanes):
                    value[k] = intercept[chosen[k]] + deviation[chosen[k]] * value[k]
                for i in range(order):
                    z = past[t + rows[i]]
                    for k in range(lanes):
                        value[k] += slope[chosen[k], i] * z[k]
            middle, spread, newest = mean[t], std[t], past[t + span]
            per_spread = 1.0 / spread if spread > 0 else 0.0
            for k in range(lanes):
                value[k] = min(max(middle + spread * (level[k] + value[k]), lower), upper)
                newest[k] = (value[k] - middle) * per_spread - level[k]
                level[k] += carried * newest[k]
            for k in range(lanes):
                rounded[t + span, k] = newest[k]


@kernel
def _choose_components(
    rows: Ints, log_scale: Singles, whitening: Singles, past: Singles, picks: Singles, work: Singles, chosen: Any
) -> None:
    """Draw each lane's component by its weight given the past: (4.3), in log space.

    This is most of the sampler's work. Single precision doubles its speed, and moves a weight by under a thousandth.
    """
    components, order, lanes = len(log_scale), len(rows), len(picks)
    white, highest, total = work[components], work[components + 1], work[components + 2]
    highest[:] = -math.inf
    for n in range(components):
        log_weight = work[n]
        offset, factor, z = whitening[n, 0, order], whitening[n, 0, 0], past[rows[0]]
        scale = log_scale[n]
        for k in range(lanes):
            log_weight[k] = scale - (offset + factor * z[k]) * (offset + factor * z[k])
        for i in range(1, order):
            offset, factor, z = whitening[n, i, order], whitening[n, i, 0], past[rows[0]]
            for k in range(lanes):
                white[k] = offset + factor * z[k]
            for j in range(1, i):
                factor, z = whitening[n, i, j], past[rows[j]]
                for k in range(lanes):
                    white[k] += factor * z[k]
            factor, z = whitening[n, i, i], past[rows[i]]
            for k in range(lanes):
                log_weight[k] -= (white[k] + factor * z[k]) * (white[k] + factor * z[k])
        for k in range(lanes):
            highest[k] = log_weight[k] if log_weight[k] > highest[k] else highest[k]
    total[:] = 0.0
    for n in range(components):
        row = work[n]
        for k in range(lanes):
            total[k] += _exp_of_negative(row[k] - highest[k])
            row[k] = total[k]
    for k in range(lanes):
        total[k] *= _ONE - picks[k]  # never 0, so a component of no weight is never drawn
    chosen[:] = 0
    for n in range(components - 1):
        row = work[n]
        for k in range(lanes):
            chosen[k] += np.uint32(row[k] < total[k])


@kernel
def _exp_of_negative(x: np.float32) -> np.float32:
    """exp(x) for x ≤ 0, within 1e-5. The library's exp is a call, which would stop the loop from vectorising."""
    y = x * np.float32(1 / 32)
    e = _ONE + y * (_ONE + y * (np.float32(1 / 2) + y * (np.float32(1 / 6) + y * np.float32(1 / 24))))
    e = e if x > np.float32(-20) else np.float32(0)
    for _ in range(5):
        e *= e
    return e
