"""What each regulator's relay sees: a voltage, less the drop that the branch's current would cause along a line."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anmctl.devices.meters import read_voltmeter, terminals_at
from anmctl.devices.section import Section
from anmctl.grid.meters import Meter
from anmctl.grid.outlets import GROUND
from anmctl.grid.phased import AnyNetwork, PhasedNetwork

_LEAST_EFFECT = 1e-3  # of a regulator's step, on the voltage that it is to hold


class Relay(NamedTuple):
    """A tap changer that takes orders is given one at its branch's to end."""

    meter: Meter
    drop_pu: complex  # the impedance of that line, on the meter's base
    raising: int  # the move, 1 or −1, that raises the meter's voltage
    is_automatic: (
        bool  # a regulator stays where it is if it cannot move that voltage, as when a tie feeds it from behind
    )

    @classmethod
    def read(cls, section: Section, index: int, branch: int) -> "Relay":
        network = section.network
        regulator = section.entries[index].regulator
        meter = _voltmeter(section, index, int(network.to_bus[branch]))
        drop_pu = 0j
        if regulator and (drop_ohm := complex(regulator.r_ohm, regulator.x_ohm)):
            meter = meter._replace(terminals=terminals_at(section, branch, meter.node, (index, "regulator"))[:1])
            drop_pu = drop_ohm * network.base_mva / network.vn_kv[meter.node] ** 2 / meter.nominal_pu
        ratio_step = section.entries[index].step_pct / 100
        rise_pu = _rise_pu(network, branch, ratio_step, meter)
        is_automatic = regulator is not None and abs(rise_pu) >= _LEAST_EFFECT * abs(ratio_step)
        return cls(meter, drop_pu, 1 if rise_pu > 0 else -1, is_automatic)


def _voltmeter(section: Section, index: int, to_node: int) -> Meter:
    regulator, network = section.entries[index].regulator, section.network
    if not regulator or not (regulator.bus or regulator.phases):
        return Meter(to_node)
    if not isinstance(network, PhasedNetwork):
        if regulator.phases:
            cause = "`phases` is for a case with phases"
            raise section.error((index, "regulator", "phases"), cause, "Give the buses `phases`, or remove it.")
        return read_voltmeter(section, regulator.bus, None, (index, "regulator", "bus"))
    bus = regulator.bus or network.site_names[network.site[to_node]]
    return read_voltmeter(section, bus, regulator.phases or [network.phase[to_node]], (index, "regulator", "bus"))


@lru_cache(maxsize=128)
def _rise_pu(network: AnyNetwork, branch: int, ratio_step: float, meter: Meter) -> float:
    """Return how far one step raises the meter's voltage with no load. A study builds many cases on one network."""
    moved = network.with_ratios(np.array([branch]), np.array([1 + ratio_step], complex))
    return _no_load_pu(moved, meter) - _no_load_pu(network, meter)


def _no_load_pu(network: AnyNetwork, meter: Meter) -> float:
    voltage = network.no_load_voltage
    return abs(voltage[meter.node] - (0 if meter.other == GROUND else voltage[meter.other])) / meter.nominal_pu
