"""What one inverter makes of the power that it is offered, at the voltage that it sees."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import inner_loop

DISCONNECTED = -1e-100
"""An offer that is no power at all, and that takes the inverter off the grid. At an offer of 0 it still gives Q."""


class Curves(NamedTuple):
    """Arrays over inverters. A curve is (inverters, points, 2), straight between its points, and NaN for none."""

    outlet: Ints  # that takes the offer. The next one has the same legs, and takes what the inverter changes
    rating_pu: Floats
    volt_var: Floats
    volt_watt: Floats
    cos_phi: Floats  # against the active power's share of the rating. It absorbs
    keeps_active: Bools  # where both powers do not fit the rating
    var_of_spare: Bools  # volt-var is a share of what the active power leaves, and not of the rating
    watt_of_offer: Bools  # volt-watt is a share of the offer


@inner_loop
def output(curves: Curves, inverter: int, offer: complex, vm_pu: float) -> complex:
    if 1e50 * DISCONNECTED < offer.real < 0:  # in whatever unit it was given
        return 0j
    rating = curves.rating_pu[inverter]
    p = min(offer.real, rating)
    q = offer.imag
    if not np.isnan(curves.volt_watt[inverter, 0, 0]):
        whole = offer.real if curves.watt_of_offer[inverter] else rating
        p = min(p, max(whole, 0.0) * _read(curves.volt_watt[inverter], vm_pu))
    spare = np.sqrt(max(rating**2 - p**2, 0.0))
    if not np.isnan(curves.volt_var[inverter, 0, 0]):
        q = (spare if curves.var_of_spare[inverter] else rating) * _read(curves.volt_var[inverter], vm_pu)
    elif not np.isnan(curves.cos_phi[inverter, 0, 0]) and rating > 0:
        cos_phi = _read(curves.cos_phi[inverter], p / rating)
        if not curves.keeps_active[inverter]:
            p = min(p, rating * cos_phi)
        q = -p * np.sqrt(1 / cos_phi**2 - 1)
    most_q = spare if curves.keeps_active[inverter] else rating
    q = min(max(q, -most_q), most_q)
    if p**2 + q**2 > rating**2 * (1 + 1e-12):
        p = min(p, np.sqrt(rating**2 - q**2))
    return complex(p, q)


@inner_loop
def _read(points: Floats, x: float) -> float:
    """Flat beyond the ends."""
    if x <= points[0, 0]:
        return points[0, 1]
    for right in range(1, len(points)):
        if x < points[right, 0]:
            along = (x - points[right - 1, 0]) / (points[right, 0] - points[right - 1, 0])
            return points[right - 1, 1] + along * (points[right, 1] - points[right - 1, 1])
    return points[-1, 1]
