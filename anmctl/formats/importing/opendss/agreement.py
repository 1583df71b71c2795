"""Holds an imported case against OpenDSS's own solutions, so that nothing is misread in silence."""

import numpy as np

from anmctl.errors import InputError
from anmctl.formats.importing.draft import Draft
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.opendss.description import Description
from anmctl.grid.phased import PhasedNetwork
from anmctl.grid.powerflow import solve_power_flow
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import run_devices

_AGREES_PU = 1e-5
_REFUSED_PU = 2e-3


def check_agreement(case: Case, description: Description, draft: Draft, options: ImportOptions) -> None:
    """At the snapshot and at a few hours of the shapes, with the controls as they stand. The draft notes the result."""
    if options.profiles not in (None, "snapshot") or options.powers or options.slack_vm or options.batteries:
        draft.note("The case is not compared with OpenDSS's solution, since the flags change its powers or its source")
        return
    network = case.network
    assert isinstance(network, PhasedNetwork)
    hours = list(description.volts) if draft.own_profiles else [0.0]
    values = np.tile(case.drivers.first_values(), (len(hours), 1))
    rows = [round(hour / case.timeline.step_hours) for hour in hours]
    for process, channels in zip(case.drivers.processes, case.drivers.channels, strict=True):
        if process.series is not None:
            values[:, channels] = process.series[rows, None]
    orders = (DeviceState.initial(case).repeated(len(hours)), Action.idle(case).repeated(len(hours)))
    injection_pu, after = run_devices(case, case.drivers.sources(values), *orders)
    ours = solve_power_flow(network, injection_pu, case.taps.ratios(after.tap_position)).voltage[
        :, : network.conductors
    ]

    nodes = [(network.site_names[network.site[node]], network.phase[node]) for node in range(network.conductors)]
    theirs = [
        [description.volts[hour][node] / (1e3 * description.base_kv[node[0]]) for node in nodes] for hour in hours
    ]
    apart_pu = abs(ours - theirs)
    when, where = np.unravel_index(apart_pu.argmax(), apart_pu.shape)
    moment = f"at hour {hours[when]:g} of the shapes" if when else "in the snapshot"
    words = f"{apart_pu.max():.2g} p.u., at {network.bus_names[where]} {moment}"
    if apart_pu.max() > _REFUSED_PU:
        mend = "Look there for a setting that the import does not read, such as a growth, a dispatch or a fixed kvar."
        raise InputError(f"the case would differ from OpenDSS's own solution by {words}", mend, draft.source)
    if apart_pu.max() > _AGREES_PU:
        draft.note(f"Warning: the voltages differ from OpenDSS's own by up to {words}")
    else:
        checked = f", in the snapshot and at {len(hours) - 1} hours of the shapes" if hours[1:] else " in the snapshot"
        draft.note(f"The voltages agree with OpenDSS's own to {_AGREES_PU:g} p.u.{checked}")
