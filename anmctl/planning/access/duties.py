"""Which limits each site answers for: those on which it has some share of its largest effect."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import kernel
from anmctl.grid.flows import terminal_currents
from anmctl.planning.access.steps import Sites, Steps
from anmctl.simulation.case import Case

_TINY = np.finfo(float).tiny


class Effects(NamedTuple):
    """Of a MW of each site, on the unloaded grid. Voltages and currents are each compared among themselves."""

    on_excess: Floats  # (sites, limits): in magnitude
    largest: Floats  # (sites, limits): the excess that its largest effect would be on this limit

    @classmethod
    def of(cls, case: Case, sites: Sites) -> "Effects":
        circuit, limits = case.network.circuit, case.limits
        unit_pu = np.zeros((len(sites.outlet), case.outlets), complex)
        unit_pu[np.arange(len(unit_pu)), sites.outlet] = (1 + 1j * sites.tan_phi) / circuit.base_mva
        voltage = circuit.factor.solve(circuit.no_load_currents(unit_pu))
        currents = terminal_currents(circuit, voltage)
        phasors = limits.phasors(voltage, currents)
        is_voltage = np.arange(len(limits)) < limits.first_current
        effect_pu = np.where(is_voltage, abs((phasors * limits.reference.conj()).real), abs(phasors))
        on_a_voltage = effect_pu[:, is_voltage].max(axis=1, keepdims=True)
        on_a_current = abs(currents[:, : circuit.branch_terminals]).max(axis=1, keepdims=True)
        return cls(effect_pu * abs(limits.slope), np.where(is_voltage, on_a_voltage, on_a_current) * abs(limits.slope))

    @property
    def share(self) -> Floats:
        return self.on_excess / np.maximum(self.largest, _TINY)


def duties(steps: Steps, rows: Ints, wanted_mw: Floats, without: Floats, effects: Effects, least: float) -> Bools:
    """(rows, sites, limits): where a site has the `least` share, unloaded or alone on that row's grid.

    `without` (rows, limits) is the excess with no site. So no site's duties depend on another site.
    """
    answers = np.tile(effects.share >= least, (len(rows), 1, 1))
    for site, own_mw in enumerate(wanted_mw.T):
        if not answers[0, site].all() and len(active := np.flatnonzero(own_mw)):
            alone_mw = wanted_mw[active] * (np.arange(wanted_mw.shape[1]) == site)
            alone = steps.excess(rows[active], alone_mw)
            _add_duties(answers, site, active, alone, without, least * abs(own_mw), effects.largest[site].copy())
    return answers


@kernel
def _add_duties(
    answers: Bools, site: int, rows: Ints, alone: Floats, without: Floats, least_mw: Floats, largest: Floats
) -> None:
    for index, row in enumerate(rows):
        for limit in range(len(largest)):
            answers[row, site, limit] |= alone[index, limit] - without[row, limit] >= least_mw[row] * largest[limit]


@kernel
def any_answers(answers: Bools, rows: Ints, chosen: Bools) -> Bools:
    """(rows, limits): whether any of the `chosen` sites (rows, sites) answers for a limit."""
    found = np.zeros((len(rows), answers.shape[2]), np.bool_)
    for index, row in enumerate(rows):
        for site in np.flatnonzero(chosen[index]):
            for limit in range(answers.shape[2]):
                found[index, limit] |= answers[row, site, limit]
    return found
