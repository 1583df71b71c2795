"""States what cars and buildings need, in the program of the day ahead. Each function gives the powers' variables.

Those are (blocks, devices), each a share of the device's `max_mw`. `weight` (devices,) multiplies a shortfall's price.
"""

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.chargers.device import Chargers
from anmctl.devices.heat_pumps.device import HeatPumps
from anmctl.planning.solvers.sparse_lp import SparseLp
from anmctl.policies.hedged.demands.blocks import Blocks
from anmctl.record import Record

_EAGER_EUR_PER_MWH = 1.0  # what energy is worth now, over what it is at the end of the day ahead
_ADRIFT_SHARE = 0.02  # of the price of discomfort, for leaving the thermostat's set-point within the band
_SHORT_H = np.array([0.25, 0.5, 1, 1.5, 2, 3, 5, np.inf])  # of full power: with fairness, each further part is dearer


def state_cars(
    lp: SparseLp, chargers: Chargers, state: Record, blocks: Blocks, weight: Floats, fairness: float
) -> Ints:
    """Each is to have by its departure what it needs, and the sooner the better."""
    present_h = (state.hours_left - blocks.start_h).clip(0, blocks.hours) * (state.need_mwh > 0)
    full_mwh = chargers.max_mw * present_h
    soon = 1 - blocks.start_h / blocks.span_h
    power = lp.variables(-_EAGER_EUR_PER_MWH * soon * full_mwh, 0, present_h > 0)

    parts_h = np.diff(_SHORT_H, prepend=0)[:, None] if fairness else np.inf
    dearer = np.arange(1, np.size(parts_h) + 1)[:, None] ** fairness
    short = lp.variables(weight * dearer * chargers.unserved_eur_per_mwh * chargers.max_mw, 0, parts_h)
    later_mwh = chargers.max_mw * np.maximum(state.hours_left - blocks.span_h, 0)
    served = lp.rows((state.need_mwh - later_mwh) / chargers.max_mw, state.need_mwh / chargers.max_mw)
    lp.add(served, power, present_h)
    lp.add(served, short, 1)
    return power


def state_homes(lp: SparseLp, pumps: HeatPumps, state: Record, blocks: Blocks, weight: Floats, sources: Floats) -> Ints:
    """Each is to end every block near its set-point. `sources` are (blocks, sources)."""
    warming = pumps.warming(sources, blocks.hours)
    unheated_c = np.empty(warming.kept.shape)
    for block in range(len(unheated_c)):
        before_c = unheated_c[block - 1] if block else state.indoor_c
        unheated_c[block] = warming.kept[block] * before_c + warming.from_outdoor_c[block]

    # The rows are the recursion of the temperature, less the set-point.
    given_k = warming.from_outdoor_c - (1 - warming.kept) * pumps.thermostat_c
    given_k[0] = unheated_c[0] - pumps.thermostat_c
    balance = lp.rows(given_k, given_k)
    power = lp.variables(0 * given_k, 0, 1)
    lp.add(balance, power, -warming.k_per_mw * pumps.max_mw)

    eur_per_k = blocks.hours * pumps.discomfort_eur_per_kh
    warmest_c = np.maximum(pumps.highest_c, unheated_c)
    above = lp.variables(_ADRIFT_SHARE * eur_per_k, 0, warmest_c - pumps.thermostat_c)
    below = lp.variables(_ADRIFT_SHARE * eur_per_k, 0, pumps.thermostat_c - pumps.lowest_c)
    cold = lp.variables(np.maximum(weight, 2 * _ADRIFT_SHARE) * eur_per_k, 0, np.inf)
    for part, sign in ((above, 1), (below, -1), (cold, -1)):
        lp.add(balance, part, sign)
        lp.add(balance[1:], part[:-1], -sign * warming.kept[1:])
    return power
