"""A register is a meter's running total. The energy of a step is the rise from one reading to the next."""

import re
from typing import Literal, NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats

NAMED_AS_REGISTER = re.compile(
    r"register|cumul|kumul|counter|lifetime|z(ä|ae)hlerstand|meterstand|(?<![a-z])index|\b[12]\.8\.\d"
    r"|(daily|day|total).?yield|today",
    re.IGNORECASE,
)

_SURE_RISES = 12  # fewer in a row may be a morning's rising demand
_DOUBTFUL_RISES = 6
_RISES_A_RESET = 5  # at the least: a counter of a day's solar yield rises in few hours
_RISES_A_RARE_RESET = 200
_HIGH_LEVEL = 50  # times the usual rise. Energy a step is not so far above its own changes
_LARGEST_RISE = 1000  # times a high one. Beyond it, the meter was exchanged
_ROLLOVER_RISE = 3  # times the largest rise, at the most
_DIGITS = 14


class Rises(NamedTuple):
    energy: Floats  # (readings - 1,), NaN where it is not known
    breaks: Bools  # (readings - 1,), where the register was reset or exchanged
    rollovers: int


def is_register(readings: Floats, title: str) -> Literal["yes", "no", "perhaps"]:
    """Whether values in the order of time are a running total, by how rarely they fall."""
    known = readings[~np.isnan(readings)]
    known = known[~_dropouts(known)]
    changes = np.diff(known)
    rises = changes[changes > 0]
    falls = np.count_nonzero(changes < 0)
    named = bool(NAMED_AS_REGISTER.search(title))
    if not len(changes) or known.min() < 0 or _RISES_A_RESET * falls > len(rises):
        return "no"
    if named:
        return "yes"
    if len(rises) >= 2 and known[0] > _HIGH_LEVEL * np.median(rises) and (not falls or _falls_are_deep(known)):
        return "yes"
    if not falls and len(rises) < 2 and len(known) >= _SURE_RISES and _is_long_reading(known[0]):
        return "perhaps"  # a tariff that was not in use, or a steady demand
    if len(rises) >= _SURE_RISES and (falls <= 1 or _RISES_A_RARE_RESET * falls <= len(rises)):
        return "yes"
    return "perhaps" if len(rises) >= _DOUBTFUL_RISES and _falls_are_deep(known) else "no"


def without_dropouts(readings: Floats) -> Floats:
    """Blanks the readings of a logger that lost the meter for a while, and wrote zeros."""
    places = np.flatnonzero(~np.isnan(readings))
    readings[places[_dropouts(readings[places])]] = np.nan
    return readings


def rises_of(readings: Floats) -> Rises:
    """The energy between readings at successive steps."""
    energy = np.diff(readings)
    positive = energy[energy > 0]
    high = np.quantile(positive, 0.9, method="lower") if len(positive) else 0.0
    exchanged = energy > _LARGEST_RISE * high
    largest = positive[positive <= _LARGEST_RISE * high].max(initial=0.0)

    falls = np.flatnonzero(energy < 0)
    full_dial = 10.0 ** np.ceil(np.log10(np.maximum(readings[falls], 1)))
    past_zero = energy[falls] + full_dial
    rolled = (past_zero <= _ROLLOVER_RISE * largest) & (full_dial > _HIGH_LEVEL * largest)
    energy[falls[rolled]] = past_zero[rolled]

    breaks = exchanged | (energy < 0)
    energy[breaks] = np.nan
    # A difference of large readings shows their binary rounding, which is no part of the data.
    whole_digits = int(np.log10(np.fmax.reduce(np.abs(readings), initial=1.0)))
    return Rises(energy.round(_DIGITS - 1 - whole_digits), breaks, int(rolled.sum()))


def _is_long_reading(value: float) -> bool:
    """A meter's dial shows many digits, where a steady demand is a round figure."""
    return bool(value > _HIGH_LEVEL and float(f"{value:.3g}") != value)


def _falls_are_deep(known: Floats) -> bool:
    """A reset goes back to nearly nothing, where demand eases off."""
    falls = np.flatnonzero(np.diff(known) < 0)
    return bool(np.all(known[falls + 1] <= known[falls] / 2))


def _dropouts(known: Floats) -> Bools:
    """Zeros between two readings of which the later carries on from the earlier."""
    flags = np.zeros(len(known), bool)
    places = np.flatnonzero(known != 0)
    before, after = known[places[:-1]], known[places[1:]]
    carries_on = (np.diff(places) > 1) & (after >= before) & (after < 2 * before)
    for gap in np.flatnonzero(carries_on):
        flags[places[gap] + 1 : places[gap + 1]] = True
    return flags
