"""Courses beyond the next step: a regression for each lead, plus the errors that it made on one past day.

Errors of single steps, drawn one by one, miss what lasts: a dull day, a holiday, a late dawn. A past day has them all,
and has them together in every series.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import inner_loop, kernel
from anmctl.processes.spread.signs import DEPARTURE, SIGNS, UNREST, Scaled, advance, fit_slopes, regress, trace_signs
from anmctl.processes.spread.week import DAYS

_SMOOTHED_HOURS = 1.0  # sizes are averaged over this much of the day
_LEAST_SIZE = 0.1  # of the day's mean size, added before dividing by a size
_FAINT = 0.4  # of that mean size: a daily pattern that varies less is none

_UNREST_FADES_HOURS = 10.0  # over which the present's unrest stops telling the size of errors
_LEAST_UNREST = 0.2  # of the mean unrest
# An error that ended at 0 was cut short there. Without this factor, an idle series would seldom be drawn idle.
_OVERSHOOT = 2.5
_WIDENING_DAYS = 1.5  # errors grow by this over the number of past days, which the regressions have been fitted on
_WIDENING_SPREAD = 0.2  # of its logarithm, so that courses can pass the worst of a few weeks


class _Dealt(NamedTuple):
    """What each course follows. Each array is (samples,)."""

    origins: Ints  # rows of the past
    timeless_origins: Ints
    widening: Floats  # a factor on the errors


class Precedents(NamedTuple):
    week: Scaled
    signs: Floats  # (rows, SIGNS, series) of the past
    liveliness: Floats  # (rows, series) of the past
    overshoot: Floats  # (rows, series) of the past: a factor on the error at that row
    slopes: Floats  # (steps of a day + 1, regressors, series), by lead; the last serves for longer ones
    least_unrest: Floats  # (series,)
    is_timeless: Bools  # (series,): it has no daily pattern, as the wind, so any time of day is a precedent

    @classmethod
    def of(cls, values: Floats, usual: Floats, places: Ints, usual_week: Floats) -> "Precedents":
        """From rows (rows, series) in which NaN is a gap, and the coming week's usual values (places, series)."""
        day = len(usual_week) // DAYS
        slots = places % day
        sizes = _by_slot(abs(values - usual), slots, day)
        levels = _by_slot(abs(usual), slots, day)
        daily_pattern = np.maximum(sizes.std(axis=0), levels.std(axis=0))
        is_timeless = daily_pattern < _FAINT * sizes.mean(axis=0)
        sizes = np.where(is_timeless, sizes.mean(axis=0), sizes)
        least = _LEAST_SIZE * sizes.mean(axis=0) + np.finfo(np.float32).tiny

        def scaled(usual: Floats, slots: Ints) -> Scaled:
            # Errors grow with the usual value, which sets a weekend or a brighter month apart.
            size = np.take_along_axis(sizes, slots, axis=0)
            size *= (np.nan_to_num(abs(usual)) + size + least) / (np.take_along_axis(levels, slots, 0) + size + least)
            return Scaled(np.ascontiguousarray(usual), size + least, size / (size + least))

        past = scaled(usual, slots)
        signs = trace_signs(values, past, np.zeros((SIGNS, values.shape[1])), day)[1:]
        least_unrest = _LEAST_UNREST * signs[:, UNREST].mean(axis=0) + np.finfo(np.float32).tiny
        week = scaled(usual_week, np.arange(len(usual_week))[:, None] % day)
        overshoot = np.where((values == 0) & (np.fmin.reduce(values) == 0), _OVERSHOOT, 1.0)
        slopes = fit_slopes(signs, past.liveliness, day)
        return cls(week, signs, past.liveliness, overshoot, slopes, least_unrest, is_timeless)

    def extend(
        self, first: Floats, signs: Floats, ahead: Scaled, origins: Ints, bounds: Floats, rng: np.random.Generator
    ) -> Floats:
        """(samples, horizon, series): courses that begin with the values `first` (samples, series).

        `signs` are the present's, and `ahead` has the coming rows. Each course follows one of the past rows `origins`.
        """
        samples = len(first)
        day = len(self.slopes) - 1
        chosen = np.resize(rng.permutation(origins), samples)  # no day twice before each has had its turn
        nearby = np.maximum(chosen + rng.integers(-day // 2, day // 2, samples), origins[0])
        widening = (1 + _WIDENING_DAYS / len(origins)) * np.exp(_WIDENING_SPREAD * rng.standard_normal(samples))
        return _follow(self, first, signs, ahead, _Dealt(chosen, nearby, widening), bounds)


def _by_slot(sizes: Floats, slots: Ints, day: int) -> Floats:
    """(slots, series): the means of (rows, series) around each time of day, past any gaps."""
    series = sizes.shape[1]
    cells = (slots * series + np.arange(series)).ravel()
    known = np.isfinite(sizes).ravel()
    sums = np.bincount(cells, np.where(known, sizes.ravel(), 0), day * series)
    means = (sums / np.maximum(np.bincount(cells, known, day * series), 1)).reshape(day, series)
    width = 2 * round(_SMOOTHED_HOURS * day / 48) + 1
    return np.where(means > 0, abs(uniform_filter1d(means, width, axis=0, mode="wrap")), 0.0)


@kernel
def _follow(past: Precedents, first: Floats, signs: Floats, ahead: Scaled, dealt: _Dealt, bounds: Floats) -> Floats:
    horizon, count = ahead.usual.shape
    day = len(past.slopes) - 1
    courses = np.empty((len(first), horizon, count))
    now = np.empty(signs.shape)
    errors = np.empty((horizon, count))
    timeless_errors = np.empty((horizon, count))
    has_timeless = past.is_timeless.any()
    for sample in range(len(first)):
        origin = dealt.origins[sample]
        unrest_then = past.signs[origin, UNREST]
        _errors_from(past, origin, errors)
        if has_timeless:
            origin = dealt.timeless_origins[sample]
            unrest_then = np.where(past.is_timeless, past.signs[origin, UNREST], unrest_then)
            _errors_from(past, origin, timeless_errors)
            for series in np.flatnonzero(past.is_timeless):
                errors[:, series] = timeless_errors[:, series]
        advance(signs, first[sample], ahead, 0, day, now)
        unrest_ratio = (now[UNREST] + past.least_unrest) / (unrest_then + past.least_unrest)
        _stretch(errors, unrest_ratio, round(_UNREST_FADES_HOURS * day / 24))
        courses[sample, 0] = first[sample]
        _add_to_expected(past.slopes, now, ahead, errors, dealt.widening[sample], bounds, courses[sample])
    return courses


@inner_loop
def _errors_from(past: Precedents, origin: int, errors: Floats) -> None:
    """Write the `errors` (leads, series) of the regressions from a past row. Past the last row, the week repeats."""
    row = origin
    week = DAYS * (len(past.slopes) - 1)
    for lead in range(1, len(errors)):
        row += 1 if row + 1 < len(past.signs) else 1 - week
        error = errors[lead]
        departure = past.signs[row, DEPARTURE]
        regress(past.slopes, lead, past.signs[origin], past.liveliness[row], error)
        for series in range(len(error)):
            error[series] = past.overshoot[row, series] * (departure[series] - error[series])


@kernel
def _stretch(errors: Floats, ratio: Floats, leads: int) -> None:
    """Multiply `errors` (leads, series) by a factor that fades from `ratio` to 1 over so many `leads`."""
    fading = ratio ** (-1 / leads)
    factor = ratio.copy()
    for lead in range(1, min(leads, len(errors))):
        for series in range(len(ratio)):
            factor[series] *= fading[series]
            errors[lead, series] *= factor[series]


@inner_loop
def _add_to_expected(
    slopes: Floats, signs: Floats, ahead: Scaled, errors: Floats, widening: float, bounds: Floats, course: Floats
) -> None:
    """Write the values of a `course` (leads, series) after its first."""
    for lead in range(1, len(course)):
        values = course[lead]
        regress(slopes, lead, signs, ahead.liveliness[lead], values)
        for series in range(len(values)):
            departure = values[series] + widening * errors[lead, series]
            values[series] = ahead.usual[lead, series] + ahead.size[lead, series] * departure
        for series in range(len(values)):
            values[series] = min(max(values[series], bounds[0, series]), bounds[1, series])
