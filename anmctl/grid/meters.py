"""What the controls of regulators and capacitors measure: a voltage, and the currents into one element."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Complexes, Floats, Ints
from anmctl.compiled import inner_loop
from anmctl.grid.circuit import Circuit
from anmctl.grid.outlets import GROUND

NO_TAP_CHANGER = -1
_NO_TERMINAL = -1


class Meter(NamedTuple):
    node: int
    other: int = GROUND  # it reads the voltage between the two
    nominal_pu: float = 1.0  # of that voltage
    terminals: tuple[int, ...] = ()  # of one element: those whose inflow it reads, its own phase first


class Meters(NamedTuple):
    """The same, as arrays. The elements are padded to the width of the one with the most terminals."""

    node: Ints
    other: Ints
    nominal_pu: Floats
    measured: Ints  # (meters, width): the places of its terminals among the element's
    element_node: Ints  # (meters, width)
    tapped: Bools  # (meters, width)
    admittance_pu: Complexes  # (meters, width, width)
    tap_changer: Ints  # that of the element

    @classmethod
    def of(cls, circuit: Circuit, meters: Sequence[Meter], tapped_elements: Ints) -> "Meters":
        """`tapped_elements` has the element of each tap changer."""
        elements = circuit.elements
        element = elements.owner[[meter.terminals[0] if meter.terminals else 0 for meter in meters]]
        windings = elements.windings(element)
        measured = np.full(windings.node.shape, _NO_TERMINAL)
        for places, meter, first in zip(measured, meters, elements.first_terminal[element], strict=True):
            places[: len(meter.terminals)] = np.array(meter.terminals) - first
        tap_changer_of = {tapped: index for index, tapped in enumerate(tapped_elements.tolist())}
        return cls(
            node=np.array([meter.node for meter in meters], np.int64),
            other=np.array([meter.other for meter in meters], np.int64),
            nominal_pu=np.array([meter.nominal_pu for meter in meters], float),
            measured=measured,
            element_node=windings.node,
            tapped=windings.tapped,
            admittance_pu=windings.admittance_pu,
            tap_changer=np.array([tap_changer_of.get(each, NO_TAP_CHANGER) for each in element.tolist()], np.int64),
        )


@inner_loop
def metered_voltage(meters: Meters, meter: int, voltage: Complexes) -> complex:
    """Per unit of its nominal voltage, from the voltages (nodes,)."""
    other = meters.other[meter]
    across = voltage[meters.node[meter]] - (0j if other == GROUND else voltage[other])
    return across / meters.nominal_pu[meter]


@inner_loop
def metered_flow(meters: Meters, meter: int, voltage: Complexes, ratio: float) -> tuple[complex, complex]:
    """The current into its first terminal, and the power into them all, with this factor on the element's ratio."""
    own_current = 0j
    power = 0j
    for rank, place in enumerate(meters.measured[meter]):
        if place == _NO_TERMINAL:
            break
        current = 0j
        for other, node in enumerate(meters.element_node[meter]):
            behind_tap = voltage[node] / ratio if meters.tapped[meter, other] else voltage[node]
            current += meters.admittance_pu[meter, place, other] * behind_tap
        if meters.tapped[meter, place]:
            current /= ratio
        if rank == 0:
            own_current = current
        power += voltage[meters.element_node[meter, place]] * current.conjugate()
    return own_current, power
