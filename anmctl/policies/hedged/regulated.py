"""Slopes of the limits once the regulators have answered.

A regulator that moves from one sample to the next holds its voltage, give or take its band. So it also undoes what
orders do to that voltage, and slopes at fixed taps would promise relief that never comes.
"""

import numpy as np

from anmctl.arrays import Ints
from anmctl.grid.limits import phasor_weights
from anmctl.grid.outlets import GROUND
from anmctl.planning.fast.model import Gradients
from anmctl.policies.hedged.outcomes import MEAN, Flows
from anmctl.simulation.case import Case

_OFTEN = 0.1  # of the samples


def with_regulators_answering(case: Case, flows: Flows, at_fixed_taps: Gradients) -> Gradients:
    if not len(holding := _holding(case, flows)):
        return at_fixed_taps
    seen = _seen_gradients(case, flows, holding)
    lever = flows.model.levers.tap[holding]
    follows_seen = at_fixed_taps.by_lever[:, lever] @ np.linalg.pinv(seen.by_lever[:, lever], 1e-6)
    return Gradients(
        by_lever=at_fixed_taps.by_lever - follows_seen @ seen.by_lever,
        by_injection=at_fixed_taps.by_injection - follows_seen @ seen.by_injection,
    )


def _holding(case: Case, flows: Flows) -> Ints:
    """The regulators that often end away from their usual position."""
    if not case.network.circuit.phasing:
        return np.zeros(0, np.int64)
    moves = flows.model.idle_taps[flows.first_sample :]
    return np.flatnonzero((moves != np.median(moves, axis=0)).mean(axis=0) > _OFTEN)


def _seen_gradients(case: Case, flows: Flows, regulators: Ints) -> Gradients:
    """Of the voltages that their relays see, in the mean outcome."""
    circuit = case.network.circuit
    meters = [case.taps.meters[each] for each in regulators]
    phasors = np.concatenate([flows.point.voltage[MEAN], flows.point.currents[MEAN].ravel()])

    # Each sees a sum of three phasors: two voltages and a current.
    phasor = np.zeros((3, len(meters)), np.int64)
    factor = np.zeros((3, len(meters)), complex)
    for index, meter in enumerate(meters):
        phasor[0, index] = meter.node
        factor[0, index] = 1 / meter.nominal_pu
        if meter.other != GROUND:
            phasor[1, index] = meter.other
            factor[1, index] = -1 / meter.nominal_pu
        if meter.terminals:
            phasor[2, index] = circuit.nodes + meter.terminals[0]
            factor[2, index] = case.taps.drop_pu[regulators[index]]
    along = np.exp(-1j * np.angle((factor * phasors[phasor]).sum(axis=0)))
    model = flows.model
    parts = [phasor_weights(circuit, phasor[part], factor[part] * along, model.levers.adjustable) for part in range(3)]
    on_voltage, on_changed = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
    return model.gradients(flows.point, np.full(len(meters), MEAN), on_voltage, on_changed)
