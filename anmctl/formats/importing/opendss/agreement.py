"""Holds an imported case against OpenDSS's own solutions, so that nothing is misread in silence."""

import numpy as np

from anmctl.arrays import Complexes, Ints
from anmctl.errors import InputError
from anmctl.formats.importing.draft import Draft, listed
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.opendss.description import Description, Node
from anmctl.grid.circuit import Circuit
from anmctl.grid.phased import PhasedNetwork
from anmctl.grid.powerflow import solve_power_flow
from anmctl.grid.ungrounded import Ungrounded
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import run_devices

_AGREES_PU = 1e-5
_REFUSED_PU = 2e-3
_NAMES_SHOWN = 8


def check_agreement(case: Case, description: Description, draft: Draft, options: ImportOptions) -> None:
    """At the snapshot and at a few hours of the shapes, with the controls as they stand. The draft notes the result."""
    if options.profiles not in (None, "snapshot") or options.powers or options.slack_vm or options.batteries:
        draft.note("The case is not compared with OpenDSS's solution, since the flags change its powers or its source")
        return
    network = case.network
    assert isinstance(network, PhasedNetwork)
    hours = list(description.volts) if draft.own_profiles else [0.0]
    injection_pu, tap_position = _states_at(case, hours)
    ratios = case.taps.ratios(tap_position)
    ours = solve_power_flow(network, injection_pu, ratios)

    nodes = [(network.site_names[network.site[node]], network.phase[node]) for node in range(network.conductors)]
    theirs = ours.voltage.copy()
    theirs[:, : len(nodes)] = [_voltages_pu(description, nodes, hour) for hour in hours]
    apart_pu = ours.voltage - theirs
    ungrounded = Ungrounded.of(network)
    if len(held := ungrounded.grounded_by_devices(network.circuit)) and abs(apart_pu).max() > _REFUSED_PU:
        cause = f"devices are in wye where no winding holds the grid to the ground: {_devices_at(draft, network, held)}"
        raise InputError(cause, "Give them conn=delta, or ground their transformer's winding.", draft.source)
    if not ours.converged.all():
        cause = f"OpenDSS solves it {_moment(hours[ours.converged.argmin()])}, and the case would find no solution"
        raise InputError(cause, "Lighten the loads, or raise their vminpu.", draft.source)

    rest_pu = ungrounded.without_shifts(apart_pu)
    if abs(apart_pu - rest_pu).max() > _AGREES_PU:
        words = _largest(apart_pu - rest_pu, network, hours)
        draft.note(f"On ungrounded windings, round-off shifts all voltages alike from OpenDSS's, by up to {words}")
    words = _largest(rest_pu, network, hours)
    if abs(rest_pu).max() > _REFUSED_PU:
        when = abs(rest_pu).max(axis=1).argmax()
        circuit = network.circuit.with_ratios(ratios.branch, ratios.factor[when]) if ratios else network.circuit
        suspects = _devices_at(draft, network, _most_at_odds(circuit, ours.injection_pu[when], theirs[when]))
        mend = (
            f"Look for a setting that the import does not read, such as a growth or a dispatch, first on: {suspects}."
        )
        raise InputError(f"the case would differ from OpenDSS's own solution by {words}", mend, draft.source)
    if abs(rest_pu).max() > _AGREES_PU:
        draft.note(f"Warning: the voltages differ from OpenDSS's own by up to {words}")
    else:
        checked = f", in the snapshot and at {len(hours) - 1} hours of the shapes" if hours[1:] else " in the snapshot"
        draft.note(f"The voltages agree with OpenDSS's own to {_AGREES_PU:g} p.u.{checked}")


def _states_at(case: Case, hours: list[float]) -> tuple[Complexes, Ints]:
    """The injections (hours, outlets), and the positions of the taps."""
    values = np.tile(case.drivers.first_values(), (len(hours), 1))
    rows = [round(hour / case.timeline.step_hours) for hour in hours]
    for process, channels in zip(case.drivers.processes, case.drivers.channels, strict=True):
        if process.series is not None:
            values[:, channels] = process.series[rows, None]
    devices = DeviceState.initial(case).repeated(len(hours))
    injection_pu, after = run_devices(
        case, case.drivers.sources(values), devices, Action.idle(case).repeated(len(hours))
    )
    return injection_pu, after.tap_position


def _voltages_pu(description: Description, nodes: list[Node], hour: float) -> list[complex]:
    return [description.volts[hour][node] / (1e3 * description.base_kv[node[0]]) for node in nodes]


def _largest(apart_pu: Complexes, network: PhasedNetwork, hours: list[float]) -> str:
    when, where = np.unravel_index(abs(apart_pu).argmax(), apart_pu.shape)
    return f"{abs(apart_pu).max():.2g} p.u., at {network.bus_names[where]} {_moment(hours[when])}"


def _moment(hour: float) -> str:
    return f"at hour {hour:g} of the shapes" if hour else "in the snapshot"


def _most_at_odds(circuit: Circuit, injection_pu: Complexes, voltage: Complexes) -> Ints:
    """(1,): the devices' node at which these voltages are furthest from balancing the case's currents."""
    assert circuit.outlets
    missing_pu = abs(circuit.admittance @ voltage - circuit.outlets.currents(injection_pu[None], voltage[None])[0])
    nodes = np.intersect1d(circuit.outlets.legs.node, circuit.free)
    return nodes[np.argsort(missing_pu[nodes])[-1:]]


def _devices_at(draft: Draft, network: PhasedNetwork, nodes: Ints) -> str:
    buses = {network.site_names[site] for site in network.site[nodes]}
    names = [device.row for device in draft.devices if device.bus in buses]
    return listed(names or [f"bus {bus}" for bus in sorted(buses)] or ["the source"], _NAMES_SHOWN)
