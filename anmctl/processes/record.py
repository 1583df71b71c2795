"""Measurements made ready for fitting: cleaned, standardised, and cut into tuples and weeks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.errors import InputError
from anmctl.processes.season import QUARTERS, Season
from anmctl.timeline import MINUTES_A_DAY, Timeline

_LONGEST_DAYS_AT_LIMIT = 3  # a calm, a night or a gale holds the output at one end of its range


@dataclass(frozen=True, eq=False)
class Record:
    """Values a step apart, NaN in gaps, and the season that standardises them."""

    values: Floats
    first_slot: int
    season: Season
    daylit: bool = False  # it is the sun's, and is fitted as such

    @classmethod
    def of(
        cls, values: Floats, first_slot: int, bounds: tuple[float, float] | None = None, day: int = QUARTERS
    ) -> "Record":
        """With the mean and deviation of each of the `day` slots of a day, (5.44) and (5.45)."""
        for slot in np.flatnonzero(np.isfinite(by_day(values, first_slot, day)).sum(axis=0) < 2)[:1]:
            cause = f"fewer than two days have a value at {Timeline(MINUTES_A_DAY // day).clock(slot)}"
            raise InputError(cause, "Give several whole days, and better some weeks. Nights need their zeros.")
        lower, upper = bounds or evident_bounds(values)
        values = np.clip(values, lower, upper).astype(float)
        mean, std = _daily_moments(values, first_slot, day)
        for bound in (lower, upper):
            if std.all() and (piled := _piled_at(bound, values)).any():
                values[piled] = bound  # a meter's noise at night, or around rated power, is not the process's
                mean, std = _daily_moments(values, first_slot, day)
        if not std.any():
            raise InputError("every day is the same, so there is nothing random to fit", "Use it as a recorded series.")
        return cls(values, first_slot, Season(mean, std, lower, upper))

    def as_sun(self) -> "Record":
        """Marked as daylit, if it has nights: times of day at which it is always at its lower bound."""
        is_night = (self.season.std == 0) & np.isclose(self.season.mean, self.season.lower)
        return replace(self, daylit=bool(is_night.any()))

    def without(self, hidden: Bools) -> "Record":
        """With gaps at the hidden steps. The season stays, so that z means the same in both."""
        return replace(self, values=np.where(hidden, np.nan, self.values))

    @cached_property
    def z(self) -> Floats:
        z = self.season.standardise(self.values[:, None], self.first_slot)[:, 0]
        return np.where(np.isnan(self.values), np.nan, z)

    @cached_property
    def slots(self) -> Ints:
        return (self.first_slot + np.arange(len(self.values))) % self.season.day

    @cached_property
    def varies(self) -> Bools:
        """The steps at which the process is random. A solar night is not."""
        return self.season.span(self.first_slot, len(self.values))[1] > 0

    @cached_property
    def sides(self) -> Ints:
        """−1 or 1 at the steps that lie in a mass at the lower or upper bound, and 0 elsewhere.

        The zeros around a solar night end with the dawn, so they count only in a daylit fit, which knows the time.
        """
        if self.daylit:
            return -((self.values <= self.season.lower) & self.varies).astype(np.int64)
        if not self.season.std.all():
            return np.zeros(len(self.values), np.int64)
        return _piled_at(self.season.upper, self.values).astype(np.int64) - _piled_at(self.season.lower, self.values)

    @cached_property
    def known_run(self) -> Ints:
        """The number of values since the last gap, this one included."""
        steps = np.arange(len(self.values))
        return steps - np.maximum.accumulate(np.where(np.isnan(self.values), steps, -1))

    @cached_property
    def bridged_z(self) -> Floats:
        """z with the last value held across gaps. It stands in for the faint, far end of an ARMA history."""
        last_known = np.maximum.accumulate(np.where(np.isnan(self.values), 0, np.arange(len(self.values))))
        return np.nan_to_num(self.z[last_known])

    def targets(self, memory: int) -> Ints:
        """The random steps that follow `memory` values with no gap."""
        return np.flatnonzero((self.known_run > memory) & self.varies)

    def tuples(self, targets: Ints, lags: tuple[int, ...], differenced: bool) -> Floats:
        """A row a target: z, or its change, at each lag, oldest first, and then at the target. Section 4.3, step 1."""
        series = np.diff(self.bridged_z, prepend=self.bridged_z[0]) if differenced else self.bridged_z
        return series[np.maximum(targets[:, None] - [*lags[::-1], 0], 0)]

    @cached_property
    def block_steps(self) -> int:
        """What is left out whole to test a model: a week, or a day where there are under two weeks of values."""
        day, week = self.season.day, self.season.week
        return week if np.isfinite(self.values).sum() >= 2 * week - day else day

    @cached_property
    def blocks(self) -> Ints:
        """Each step's block, numbered from 0. One that is mostly gaps joins its neighbour."""
        block = np.arange(len(self.values)) // self.block_steps
        known = np.bincount(block, np.isfinite(self.values))
        return np.maximum(np.cumsum(known >= known.max() / 3) - 1, 0)[block]


def by_day(values: Floats, first_slot: int, day: int) -> Floats:
    """(days, slots), with NaN before the first value and after the last."""
    padding = first_slot % day, -(first_slot + len(values)) % day
    return np.pad(np.asarray(values, float), padding, constant_values=np.nan).reshape(-1, day)


def _daily_moments(values: Floats, first_slot: int, day: int) -> tuple[Floats, Floats]:
    days = by_day(values, first_slot, day)
    std = np.nanstd(days, axis=0)
    return np.nanmean(days, axis=0), np.where(std > 1e-9 * np.nanmax(np.abs(days)), std, 0.0)


def _piled_at(bound: float, values: Floats) -> Bools:
    """The values within 1% of their range from the bound, if they are a mass; otherwise none.

    A mass is over 2% of all values, and four times those in the next 1%, which a merely skewed demand is not.
    """
    distance, width = np.abs(values - bound), 0.01 * (np.nanmax(values) - np.nanmin(values))
    near = distance <= width
    return near & (near.sum() > max(0.02 * np.isfinite(values).sum(), 4 * np.sum(~near & (distance <= 2 * width))))


def evident_bounds(values: Floats) -> tuple[float, float]:
    """The measured range and a tenth more, but not past zero, nor past a mass at either end, as at rated power.

    Without bounds, a rare large z of a quiet hour would now and then meet the large deviation of a busy one.
    """
    lowest, highest = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.1 * (highest - lowest)
    at_foot, at_top = (values[_piled_at(end, values)] for end in np.nanquantile(values, [0.001, 0.999]))
    lower = float(np.median(at_foot)) if len(at_foot) else lowest - margin
    upper = float(np.median(at_top)) if len(at_top) else highest + margin
    return max(lower, 0.0) if lowest >= 0 else lower, min(upper, 0.0) if highest <= 0 else upper


def stuck_steps(values: Floats, shortest: int = 24, day: int = QUARTERS) -> Bools:
    """Where one value repeats for at least `shortest` steps, or for three days at zero or an end of the range."""
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(values))
    if not np.isfinite(values).any():
        return np.zeros(len(values), bool)
    low, high = np.nanquantile(values, [0.001, 0.999])
    level, near = values[starts], 0.02 * (high - low)
    at_limit = (level == 0) | (level <= low + near) | (level >= high - near)
    return np.repeat(
        lengths >= np.where(at_limit, max(_LONGEST_DAYS_AT_LIMIT * day, shortest), max(shortest, 2)), lengths
    )
