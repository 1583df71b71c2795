"""The visits of cars to one charger."""

from typing import NamedTuple

from anmctl.arrays import Floats


class Visits(NamedTuple):
    """In order. They do not overlap, and no two begin in one step. Hours count from the start of row 0."""

    arrival_h: Floats
    departure_h: Floats
    energy_mwh: Floats
