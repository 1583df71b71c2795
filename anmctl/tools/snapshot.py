"""A case's first state with no control, as `powerflow` and `check` show it."""

from dataclasses import dataclass

import numpy as np

from anmctl.grid.flows import loading_pct
from anmctl.simulation.case import Case
from anmctl.simulation.state import Outcome
from anmctl.simulation.transition import first_snapshot

BUS_COLUMNS = ("bus", "vm_pu", "va_deg")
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

    def buses(self) -> list[tuple[str, float, float]]:
        voltage = self.outcome.voltage_pu
        angles = np.angle(voltage, deg=True)
        return list(zip(self.case.network.bus_names, abs(voltage).tolist(), angles.tolist(), strict=True))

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
        return [
            f"Voltages: {vm_pu.min():.4f} p.u. at bus {lowest} to {vm_pu.max():.4f} p.u. at bus {highest}",
            f"Highest loading: {busiest if self.is_rated else 'no branch has a rating'}",
            f"Losses: {outcome.loss_mw:.4f} MW",
            f"Limits are passed, by {excess}" if outcome.unsafe else "Every limit is met",
        ]
