"""Generators that hold their voltage in the source, and whether the grid stays near it if their Q is fixed."""

import math

import numpy as np

from anmctl.arrays import Complexes, Floats
from anmctl.errors import InputError
from anmctl.formats.importing.draft import Device, Draft
from anmctl.formats.importing.options import ImportOptions
from anmctl.grid.network import Network, hanging_admittance
from anmctl.grid.powerflow import solve_power_flow

_NOTED_DRIFT_PU = 0.001
_REFUSED_DRIFT_PU = 0.2  # twice the width of a usual band: no longer the source's grid
_MEND = "Leave out --fixed-q."

QRange = tuple[float | None, float | None]


def hold_voltage(
    draft: Draft, device: Device, vm_pu: float | None, q_range_mvar: QRange, name: str, options: ImportOptions
) -> None:
    """For a generator that regulates its bus to `vm_pu` in the source."""
    if options.fixed_q:
        device.held_vm_pu = vm_pu
        draft.note("These generators keep the file's reactive power, and no longer hold their voltage", name)
        return
    device.power_mva = complex(device.power_mva.real)
    limits = zip(("q_min_mvar", "q_max_mvar"), q_range_mvar if options.q_limits else (None, None), strict=True)
    device.hold = {"vm_pu": vm_pu or 1.0} | {key: q for key, q in limits if q is not None and math.isfinite(q)}
    if len(device.hold) > 1:
        words = "within the file's reactive limits, which its own power flow may ignore (--no-q-limits, --fixed-q)"
    else:
        words = "with any reactive power that it takes (--fixed-q)"
    draft.note(f"These generators hold their voltage, {words}", name)


def settle_holds(draft: Draft) -> None:
    """In a reduced draft: a slack holds its own bus, and the first generator at another sets its voltage."""
    slacks = {bus for bus, _, _ in draft.slacks}
    set_points: dict[str, float] = {}
    for device in draft.devices:
        if device.hold and device.bus in slacks:
            device.hold = None
            draft.note("These generators are at a slack bus, which holds the voltage for them", device.name)
        elif device.hold and set_points.setdefault(device.bus, device.hold["vm_pu"]) != device.hold["vm_pu"]:
            device.hold["vm_pu"] = set_points[device.bus]
            draft.note("These generators take the set-point of the first one at their bus", device.name)


def check_held_voltages(draft: Draft) -> None:
    """Solves a reduced draft at the file's powers.

    The right Q is not enough. Where generators keep a grid stable, its operating point lies on the lower half of the
    P–V curve once their Q is fixed, and the power flow settles on the upper half, far away.
    """
    slacks = {bus for bus, _, _ in draft.slacks}
    held = [(device, device.held_vm_pu) for device in draft.devices if device.held_vm_pu and device.bus not in slacks]
    if not held:
        return
    position = {name: index for index, name in enumerate(draft.buses)}
    try:
        flow = solve_power_flow(_network(draft, position), _injection_pu(draft, position)[None])
    except np.linalg.LinAlgError:
        return  # reading the case back names this fault
    if not flow.converged[0]:
        cause = "with --fixed-q, its power flow has no solution: the grid needs the generators that hold their voltage"
        raise InputError(cause, f"Solve it before saving, so that it holds their Q. If it does: {_MEND}", draft.source)
    vm_pu = abs(flow.voltage[0])
    held.sort(key=lambda pair: -abs(vm_pu[position[pair[0].bus]] - pair[1]))
    for device, held_pu in held:
        found_pu = vm_pu[position[device.bus]]
        words = f"{device.name} is at {found_pu:.3f} p.u. instead of {held_pu:.3f}"
        if abs(found_pu - held_pu) > _REFUSED_DRIFT_PU:
            cause = f"with --fixed-q, {words}: the grid needs the generators that hold their voltage"
            raise InputError(cause, _MEND, draft.source)
        if abs(found_pu - held_pu) > _NOTED_DRIFT_PU:
            draft.note("With their reactive power fixed, the voltages are not the source's", words)


def _injection_pu(draft: Draft, position: dict[str, int]) -> Complexes:
    injection = np.zeros(len(position), complex)
    for device in draft.devices:
        injection[position[device.bus]] += device.power_mva if device.generates else -device.power_mva
    return injection


def _network(draft: Draft, position: dict[str, int]) -> Network:
    """With no limits, which a power flow does not read."""
    buses = draft.buses.values()
    branches = draft.branches
    shunt_pu = np.array([bus.shunt_pu for bus in buses], complex)
    for tie in (tie for tie in draft.ties if tie.open_at):
        bus = str(tie.from_bus if tie.open_at == "to" else tie.to_bus)
        shunt_pu[position[bus]] += hanging_admittance(tie.impedance_pu, tie.shunt_pu, tie.tap, tie.open_at == "to")
    return Network(
        base_mva=1.0,
        bus_names=tuple(position),
        vn_kv=np.array([bus.vn_kv for bus in buses]),
        vm_min_pu=np.zeros(len(buses)),
        vm_max_pu=np.full(len(buses), np.inf),
        bus_shunt_pu=shunt_pu,
        slack=np.array([position[bus] for bus, _, _ in draft.slacks]),
        slack_voltage_pu=_polar(np.array([(vm_pu, va_deg) for _, vm_pu, va_deg in draft.slacks])),
        branch_names=tuple(branch.name for branch in branches),
        from_bus=np.array([position[str(branch.from_bus)] for branch in branches]),
        to_bus=np.array([position[str(branch.to_bus)] for branch in branches]),
        impedance_pu=np.array([branch.impedance_pu for branch in branches], complex),
        branch_shunt_pu=np.array([branch.shunt_pu for branch in branches], complex),
        ratio=_polar(np.array([(branch.present_tap, branch.shift_deg) for branch in branches])),
        rating_mva=np.full(len(branches), np.inf),
    )


def _polar(magnitudes_and_degrees: Floats) -> Complexes:
    magnitude, degrees = magnitudes_and_degrees.T
    return np.asarray(magnitude * np.exp(1j * np.radians(degrees)), complex)
