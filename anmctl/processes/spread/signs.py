"""The signs by which a row tells of later ones, and the regression on them at each lead.

A *departure* is a series' distance from its usual value, over the usual size of that distance.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import inner_loop, kernel

# The signs. The regressions use the first three.
DEPARTURE = 0
_TREND = 1  # its last change
_LASTING = 2  # its mean over some hours
UNREST = 3  # the mean size of its changes
SIGNS = 4
_REGRESSORS = 3
_LASTING_HOURS = 8.0
_UNREST_HOURS = 1.5

_LEADS = 14  # that are fitted, in geometric steps up to a day; the others lie between them
_ORIGINS_A_DAY = 32
_DOUBT_DAYS = 3.0  # of evidence against a regression a day ahead, and less at shorter leads


class Scaled(NamedTuple):
    """Rows, or the places of a week. Each array is (rows, series)."""

    usual: Floats
    size: Floats  # of a departure; above 0
    liveliness: Floats  # near 1, but 0 where a series never departs, as the sun at night

    def at(self, places: Ints) -> "Scaled":
        """From a week's places to rows (rows, series)."""
        cells = places * places.shape[1] + np.arange(places.shape[1])
        return Scaled(*(array.take(cells) for array in self))


@inner_loop
def advance(before: Floats, values: Floats, scaled: Scaled, row: int, day: int, after: Floats) -> None:
    """The signs (SIGNS, series) after one more row of values. A gap holds the last departure."""
    lasting_rate = min(24 / (day * _LASTING_HOURS), 1.0)
    unrest_rate = min(24 / (day * _UNREST_HOURS), 1.0)
    for series in range(len(values)):
        departure = (values[series] - scaled.usual[row, series]) / scaled.size[row, series]
        departure = before[DEPARTURE, series] if np.isnan(departure) else departure
        trend = departure - before[DEPARTURE, series]
        liveliness = scaled.liveliness[row, series]
        lasting = before[_LASTING, series]
        unrest = before[UNREST, series]
        after[DEPARTURE, series] = departure
        after[_TREND, series] = trend
        after[_LASTING, series] = lasting + lasting_rate * liveliness * (departure - lasting)
        after[UNREST, series] = unrest + unrest_rate * liveliness * (abs(trend) - unrest)


@kernel
def trace_signs(values: Floats, scaled: Scaled, before: Floats, day: int) -> Floats:
    """(rows + 1, SIGNS, series): the signs `before` the `values` (rows, series), and after each row of them."""
    signs = np.empty((len(values) + 1, SIGNS, values.shape[1]))
    signs[0] = before
    for row in range(len(values)):
        advance(signs[row], values[row], scaled, row, day, signs[row + 1])
    return signs


def fit_slopes(signs: Floats, liveliness: Floats, day: int) -> Floats:
    """(day + 1, _REGRESSORS, series): by lead, from the signs of successive rows."""
    leads = np.unique(np.geomspace(1, day, _LEADS).round().astype(np.int64))
    stride = day // _ORIGINS_A_DAY | 1  # odd, so that it meets every part of the hour
    products, evidence = _normal_equations(signs, liveliness, leads, stride)
    doubt = _DOUBT_DAYS * leads[:, None, None] / len(signs)
    diagonal = np.arange(_REGRESSORS)
    products[..., diagonal, diagonal] = products[..., diagonal, diagonal] * (1 + doubt) + 1e-9
    fitted = np.linalg.solve(products, evidence[..., None])[..., 0]
    between = np.column_stack([np.interp(np.arange(day + 1), leads, row) for row in np.eye(len(leads))])
    return np.ascontiguousarray(np.tensordot(between, fitted, 1).transpose(0, 2, 1))


@kernel
def _normal_equations(signs: Floats, liveliness: Floats, leads: Ints, stride: int) -> tuple[Floats, Floats]:
    """Of the departure at each lead, with shapes (leads, series, _REGRESSORS, _REGRESSORS) and one axis less."""
    count = signs.shape[2]
    products = np.zeros((len(leads), _REGRESSORS, _REGRESSORS, count))
    evidence = np.zeros((len(leads), _REGRESSORS, count))
    for index, lead in enumerate(leads):
        for row in range(0, len(signs) - lead, stride):
            lively = liveliness[row + lead]
            for one in range(_REGRESSORS):
                for series in range(count):
                    outcome = signs[row + lead, DEPARTURE, series]
                    evidence[index, one, series] += lively[series] * signs[row, one, series] * outcome
                for other in range(_REGRESSORS):
                    for series in range(count):
                        product = signs[row, one, series] * signs[row, other, series]
                        products[index, one, other, series] += lively[series] * lively[series] * product
    return products.transpose(0, 3, 1, 2), evidence.transpose(0, 2, 1)


@inner_loop
def regress(slopes: Floats, lead: int, signs: Floats, liveliness: Floats, departures: Floats) -> None:
    """Write the `departures` (series,) that are expected this many steps after the `signs`."""
    own = slopes[min(lead, len(slopes) - 1)]
    for series in range(len(departures)):
        total = 0.0
        for sign in range(_REGRESSORS):
            total += own[sign, series] * signs[sign, series]
        departures[series] = liveliness[series] * total
