"""Has OpenDSS solve its circuit as closely as it can, whatever mode and tolerance the script asks for."""

from typing import Any, NamedTuple

from anmctl.errors import InputError

# Where only stray admittance holds a winding to the ground, round-off keeps OpenDSS from the first few.
# The last is its own default.
TOLERANCES_PU = (1e-9, 1e-7, 1e-5, 1e-4)

_ITERATIONS = "set maxiterations=300 maxcontroliter=200"
_PAST_A_LOOSE_TOLERANCE = "set miniterations=30"  # so that the other nodes are as exact as ever
# As OpenDSS ships, its inverters stop some percent short of their curves.
_INVERTER_SETTINGS = (
    "batchedit invcontrol..* voltagechangetolerance=1e-8 varchangetolerance=1e-7 activepchangetolerance=1e-7",
    "batchedit invcontrol..* deltaq_factor=0.1 deltap_factor=0.1",
    "set maxcontroliter=1000",
)
_TOO_MANY_CONTROL_ROUNDS = 485  # OpenDSS's number for that warning


class Snapshot(NamedTuple):
    tolerance_pu: float | None  # None if it does not converge
    controls_hunt: bool

    def require_converged(self) -> None:
        if self.tolerance_pu is None:
            raise InputError("OpenDSS's own power flow does not converge", "Lighten the loads, or mend the script.")


def solve_snapshot(dss: Any) -> Snapshot:
    """OpenDSS keeps the tolerance that it reached, for later solutions."""
    dss.Text.Command(_ITERATIONS)
    dss.Text.Command("buildy")  # after `allocateloads`, OpenDSS would solve with the loads' old admittances
    if has_inverter_controls(dss):
        dss.Text.Commands(list(_INVERTER_SETTINGS))
    for tolerance_pu in TOLERANCES_PU:
        dss.Solution.Convergence(tolerance_pu)
        controls_hunt = not _solve_with_controls(dss)
        if dss.Solution.Converged():
            return Snapshot(tolerance_pu, controls_hunt)
        dss.Text.Command(_PAST_A_LOOSE_TOLERANCE)
    return Snapshot(None, controls_hunt=False)


def has_inverter_controls(dss: Any) -> bool:
    dss.Circuit.SetActiveClass("invcontrol")
    return bool(dss.ActiveClass.Count())


def _solve_with_controls(dss: Any) -> bool:
    """Says whether they came to rest. If not, they stay where OpenDSS gave up."""
    try:
        dss.Solution.SolveSnap()
    except dss.DSSException as error:
        if error.args[0] != _TOO_MANY_CONTROL_ROUNDS:
            raise
        dss.Solution.SolveNoControl()
        return False
    return True
