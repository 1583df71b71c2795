"""A case's first state with no control, as `powerflow` and `check` show it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from anmctl.formats.case.schema import CaseEntries
from anmctl.grid.flows import loading_pct
from anmctl.grid.phased import PhasedNetwork
from anmctl.simulation.case import Case
from anmctl.simulation.state import Outcome
from anmctl.simulation.transition import first_snapshot

_RUNAWAY_PU = 1.5  # the equations may balance above it, but no grid runs there


@dataclass(frozen=True, eq=False)
class Snapshot:
    case: Case
    outcome: Outcome

    @classmethod
    def of(cls, case: Case) -> "Snapshot":
        return cls(case, first_snapshot(case))

    @property
    def converged(self) -> bool:
        """Whether the power flow found a state that a grid can be in."""
        return bool(self.outcome.converged) and not self._runs_away

    @property
    def _runs_away(self) -> bool:
        highest_pu = np.maximum(self.case.network.vm_max_pu, _RUNAWAY_PU)
        return bool((abs(self.outcome.voltage_pu) > highest_pu).any())

    @property
    def is_rated(self) -> bool:
        return bool(np.isfinite(self.case.network.rating_mva).any())

    def voltages(self, entries: CaseEntries) -> tuple[tuple[str, ...], list[tuple[Any, ...]]]:
        """A table's header and rows: a row for each bus and alias, or with phases for each conductor."""
        network, voltage = self.case.network, self.outcome.voltage_pu
        polar = list(zip(abs(voltage).tolist(), np.angle(voltage, deg=True).tolist(), strict=True))
        if isinstance(network, PhasedNetwork):
            places = zip(network.site[: network.conductors].tolist(), network.phase.tolist(), polar, strict=False)
            names = [(bus.name, *bus.aliases) for bus in entries.buses]
            rows = [(name, phase, *values) for site, phase, values in places for name in names[site]]
            return ("bus", "phase", "vm_pu", "va_deg"), rows
        solved = zip(entries.buses, polar, strict=True)
        return ("bus", "vm_pu", "va_deg"), [
            (name, *values) for bus, values in solved for name in (bus.name, *bus.aliases)
        ]

    def describe(self) -> list[str]:
        network, outcome = self.case.network, self.outcome
        if self._runs_away:
            return [
                f"The power flow has no usable solution: the voltage runs away, to {outcome.vm_max_pu:.2f} p.u. "
                "Check the units of the powers and shunts, the ratios, and whether the grid needs generators that "
                "hold their voltage."
            ]
        if not self.converged:
            return [
                "The power flow has no solution: the grid cannot carry this much. "
                f"Check that powers are in MW, and impedances per unit on the base of {network.base_mva:g} MVA."
            ]
        vm_pu = abs(outcome.voltage_pu)[network.free]
        lowest, highest = (network.bus_names[network.free[at]] for at in (vm_pu.argmin(), vm_pu.argmax()))
        (loading,) = loading_pct(network, outcome.current_pu[None])
        busiest = f"{loading.max():.1f}% on branch {network.branch_names[loading.argmax()]}"
        excess = f"{outcome.voltage_excess_pu:.4f} p.u. of voltage and {outcome.overload_mva:.3f} MVA in all"
        when = f"Time: {self.case.timeline.time_of_year(0)}, with each model at its mean for that season"
        return [
            *([when] if self.case.drivers.has_seasons else []),
            f"Voltages: {vm_pu.min():.4f} p.u. at bus {lowest} to {vm_pu.max():.4f} p.u. at bus {highest}",
            f"Highest loading: {busiest if self.is_rated else 'no branch has a rating'}",
            *self._unbalance(),
            f"Losses: {outcome.loss_mw:.{4 if outcome.loss_mw >= 0.01 else 6}f} MW",
            f"Limits are passed, by {excess}" if outcome.unsafe else "Every limit is met",
        ]

    def _unbalance(self) -> list[str]:
        network = self.case.network
        if not isinstance(network, PhasedNetwork) or not len(network.three_phase_nodes):
            return []
        (unbalance_pct,) = network.unbalance_pct(self.outcome.voltage_pu[None])
        site = network.site[network.three_phase_nodes[unbalance_pct.argmax(), 0]]
        return [f"Highest unbalance: {unbalance_pct.max():.2f}% at bus {network.site_names[site]}"]
