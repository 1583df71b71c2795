"""The AC power flow (5.6), for a batch of injections at once."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import MatrixRankWarning, spsolve

from anmctl.arrays import Bools, Complexes, Ints, all_of
from anmctl.compiled import kernel
from anmctl.grid.circuit import Grid
from anmctl.grid.factor import iterate_voltages
from anmctl.grid.outlet_flow import solve_with_outlets
from anmctl.grid.ratios import Ratios

TOLERANCE_PU = 1e-10
_FIXED_POINT_ITERATIONS = 60
_NEWTON_ITERATIONS = 20
_DENSE_NODES = 150  # up to here, a dense Newton step costs less than SciPy takes to assemble a sparse one
_NOWHERE = np.zeros((0, 2), np.int64)
_NO_CHANGE = np.zeros((0, 0), complex)


class PowerFlow(NamedTuple):
    voltage: Complexes  # (batch, nodes) p.u.; the no-load voltage where there is no solution
    converged: Bools  # (batch,)
    injection_pu: Complexes  # (batch, outlets): with what held voltages and inverters' curves add


def solve_power_flow(
    grid: Grid,
    injection_pu: Complexes,
    ratios: Ratios | None = None,
    start: Complexes | None = None,
    tolerance: float = TOLERANCE_PU,
    needs_all: bool = False,
) -> PowerFlow:
    """Voltages for injections (batch, outlets). A fixed point goes first, and Newton takes what it leaves.

    A caller that `needs_all` rows solved has no use for the rest once one has failed, so they may be left unsolved.
    """
    circuit = grid.circuit
    if circuit.outlets:
        return PowerFlow(*solve_with_outlets(circuit, injection_pu, ratios, start, tolerance, needs_all))
    voltage = np.empty(injection_pu.shape, complex)
    voltage[:] = circuit.no_load_voltage if start is None else start
    change_at = _NOWHERE
    change = _NO_CHANGE
    if ratios is not None:
        windings = circuit.elements.windings(ratios.branch)
        change_at = windings.entry_nodes
        change = np.ascontiguousarray(windings.change(ratios.factor).reshape(len(voltage), -1))
    converged = iterate_voltages(
        *circuit.factor,
        circuit.no_load_voltage,
        change_at,
        change,
        np.ascontiguousarray(injection_pu),
        voltage,
        tolerance,
        _FIXED_POINT_ITERATIONS,
    )
    if not all_of(converged):
        for row in np.flatnonzero(~converged):
            own = grid if ratios is None else grid.with_ratios(ratios.branch, ratios.factor[row])
            solution = newton(own, injection_pu[row], tolerance)
            converged[row] = solution is not None
            voltage[row] = own.circuit.no_load_voltage if solution is None else solution
            if needs_all and solution is None:
                break
    return PowerFlow(voltage, converged, injection_pu)


def newton(grid: Grid, injection_pu: Complexes, tolerance: float = TOLERANCE_PU) -> Complexes | None:
    """One power flow by Newton's method in rectangular coordinates, or None if it finds no solution."""
    circuit = grid.circuit
    free = circuit.free
    voltage = circuit.no_load_voltage.copy()
    if circuit.nodes <= _DENSE_NODES:
        try:
            solved = _dense_newton(circuit.admittance.toarray(), free, injection_pu, voltage, tolerance)
        except np.linalg.LinAlgError:
            return None
        return voltage if solved else None
    admittance = circuit.admittance[free][:, free]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", MatrixRankWarning)
        for _ in range(_NEWTON_ITERATIONS):
            current = (circuit.admittance @ voltage)[free]
            mismatch = injection_pu[free] - voltage[free] * current.conj()
            direct = sparse.diags_array(current.conj())
            coupled = sparse.diags_array(voltage[free]) @ admittance.conj()
            by_real, by_imaginary = direct + coupled, 1j * (direct - coupled)
            jacobian = sparse.block_array(
                [[by_real.real, by_imaginary.real], [by_real.imag, by_imaginary.imag]], format="csc"
            )
            step = spsolve(jacobian, np.r_[mismatch.real, mismatch.imag])
            if not np.isfinite(step).all():
                return None
            voltage[free] += step[: len(free)] + 1j * step[len(free) :]
            if abs(step).max() < tolerance:
                return voltage
    return None


@kernel
def _dense_newton(
    admittance: Complexes, free: Ints, injection: Complexes, voltage: Complexes, tolerance: float
) -> bool:
    """The same steps on `voltage`, in place. An exploring agent meets many states that have no solution."""
    size = len(free)
    jacobian, mismatch = np.empty((2 * size, 2 * size)), np.empty(2 * size)
    for _ in range(_NEWTON_ITERATIONS):
        for i, node in enumerate(free):
            current = 0j
            for other in range(len(voltage)):
                current += admittance[node, other] * voltage[other]
            missing = injection[node] - voltage[node] * current.conjugate()
            mismatch[i], mismatch[size + i] = missing.real, missing.imag
            for j, other in enumerate(free):
                direct = current.conjugate() if i == j else 0j
                coupled = voltage[node] * admittance[node, other].conjugate()
                jacobian[i, j], jacobian[size + i, j] = (direct + coupled).real, (direct + coupled).imag
                jacobian[i, size + j], jacobian[size + i, size + j] = (coupled - direct).imag, (direct - coupled).real
        step, largest = np.linalg.solve(jacobian, mismatch), 0.0
        for i, node in enumerate(free):
            voltage[node] += complex(step[i], step[size + i])
            largest += abs(step[i]) + abs(step[size + i])
        if largest < tolerance * size:
            return True
    return False
