"""What each regulator's relay sees: a voltage, less the drop that the branch's current would cause along a line."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.devices.meters import Voltmeter, Voltmeters, terminals_at
from anmctl.devices.section import Section
from anmctl.grid.phased import AnyNetwork, PhasedNetwork
from anmctl.grid.ratios import Ratios


class Relays(NamedTuple):
    """Arrays over the tap changers. One that takes orders is given a relay at its branch's to end."""

    voltmeters: Voltmeters
    terminal: Ints  # the place, among its branch's, of the one whose current it measures
    drop_pu: Complexes  # the impedance of that line, on the voltmeter's base

    @classmethod
    def read(cls, section: Section, branches: Ints) -> "Relays":
        network = section.network
        meters = []
        terminal = np.zeros(len(branches), np.int64)
        drop_pu = np.zeros(len(branches), complex)
        for index, (entry, branch) in enumerate(zip(section.entries, branches, strict=True)):
            meters.append(meter := _voltmeter(section, index, int(network.to_bus[branch])))
            if entry.regulator and (drop_ohm := complex(entry.regulator.r_ohm, entry.regulator.x_ohm)):
                measured = terminals_at(section, branch, meter.node, (index, "regulator"))[0]
                terminal[index] = measured - network.circuit.elements.first_terminal[branch]
                drop_pu[index] = drop_ohm * network.base_mva / network.vn_kv[meter.node] ** 2 / meter.nominal_pu
        return cls(Voltmeters.of(meters), terminal, drop_pu)

    def vm_pu(self, network: AnyNetwork, voltage: Complexes, ratios: Ratios) -> Floats:
        """(batch, tap changers), with their branches at these ratios."""
        seen = self.voltmeters.phasors(voltage)
        if self.drop_pu.any():
            windings = network.circuit.elements.windings(ratios.branch)
            admittance = windings.admittance_pu + windings.change(ratios.factor)
            rows = admittance[:, np.arange(len(self.terminal)), self.terminal]
            seen += self.drop_pu * (rows * voltage[:, windings.node]).sum(axis=2)  # a load's current leaves the branch
        return np.abs(seen)


def _voltmeter(section: Section, index: int, to_node: int) -> Voltmeter:
    regulator, network = section.entries[index].regulator, section.network
    if not regulator or not (regulator.bus or regulator.phases):
        return Voltmeter(to_node)
    if not isinstance(network, PhasedNetwork):
        if regulator.phases:
            cause = "`phases` is for a case with phases"
            raise section.error((index, "regulator", "phases"), cause, "Give the buses `phases`, or remove it.")
        return Voltmeter.read(section, regulator.bus, None, (index, "regulator", "bus"))
    bus = regulator.bus or network.site_names[network.site[to_node]]
    return Voltmeter.read(section, bus, regulator.phases or [network.phase[to_node]], (index, "regulator", "bus"))
