"""The power flow of a circuit with outlets: the fixed point, then Newton's method for the states that it leaves."""

import hashlib
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve
from scipy.sparse.linalg import MatrixRankWarning, spsolve

from anmctl.arrays import Bools, Complexes, Floats
from anmctl.grid.circuit import Circuit
from anmctl.grid.compensation import Compensation
from anmctl.grid.holding import holding_of
from anmctl.grid.inverters import answering_of
from anmctl.grid.outlet_iteration import iterate_outlets
from anmctl.grid.outlets import Outlets
from anmctl.grid.ratios import Ratios

_HOLDING_ROUNDS = 30
_ANSWERING_ROUNDS = 60
_NEWTON_ITERATIONS = 20
_MOST_SETBACKS = 2  # steps that are no shorter than one before them. With more, Newton's method is wandering
_MOST_DENSE_NODES = 100
_NEWTON_TOLERANCE_PU = 1e-7  # of the last step, whose square the error is near
_RAMPS = ((), (0.1, 0.25, 0.5, 0.75))  # shares of the injections on the way: at once, or else little by little
_RAMP_TOLERANCE_PU = 0.03
_MOST_REMEMBERED = 100_000  # states with no solution


def solve_with_outlets(
    circuit: Circuit,
    injection_pu: Complexes,
    ratios: Ratios | None,
    start: Complexes | None,
    tolerance: float,
    needs_all: bool,
) -> tuple[Complexes, Bools, Complexes]:
    """The fields of a `PowerFlow`."""
    outlets = circuit.outlets
    assert outlets is not None
    taps = Compensation.of(circuit, ratios, len(injection_pu))
    grid = (circuit.factor, circuit.no_load_voltage, outlets.legs)
    voltage = np.ascontiguousarray(np.atleast_2d(circuit.no_load_voltage if start is None else start))
    injection = np.array(injection_pu, order="C")
    voltage, converged = iterate_outlets(*grid, taps, injection, voltage, tolerance)

    if outlets.answer_the_voltage:
        unsettled = np.flatnonzero(converged)
        for _ in range(_ANSWERING_ROUNDS):
            improved = injection[unsettled]
            is_moving = _answer(circuit, improved, voltage[unsettled]) >= 10 * tolerance
            injection[unsettled] = improved
            if not len(unsettled := unsettled[is_moving]):
                break
            own_taps = taps._replace(setting=taps.setting[unsettled])
            voltage[unsettled], converged[unsettled] = iterate_outlets(
                *grid, own_taps, injection[unsettled], voltage[unsettled], tolerance
            )
            unsettled = unsettled[converged[unsettled]]
        converged[unsettled] = False

    for row in np.flatnonzero(~converged):
        own_ratios = ratios and ratios.rows(np.array([row]))
        solution = _unless_known_to_fail(circuit, own_ratios, injection_pu[row], voltage[row])
        converged[row] = solution is not None
        voltage[row], injection[row] = solution or (circuit.no_load_voltage, injection_pu[row])
        if needs_all and solution is None:
            break
    return voltage, converged, injection


def _answer(circuit: Circuit, injection_pu: Complexes, voltage: Complexes) -> Floats:
    """Let holds and inverters change the injections, in place. Gives the most that this moves a voltage, by row."""
    outlets = circuit.outlets
    assert outlets is not None
    moved_pu = answering_of(circuit).improve(injection_pu, voltage) if outlets.inverters else np.zeros(len(voltage))
    if len(held := outlets.holds.outlet):
        holding = holding_of(circuit)
        q_pu = np.ascontiguousarray(injection_pu[:, held].imag)
        improved_pu = holding.improved(q_pu, voltage)
        injection_pu[:, held] = 1j * improved_pu
        moved_pu = np.maximum(moved_pu, (abs(improved_pu - q_pu) * holding.stiffness.diagonal()).max(axis=1))
    return moved_pu


def _unless_known_to_fail(
    circuit: Circuit, ratios: Ratios | None, injection_pu: Complexes, reached: Complexes
) -> tuple[Complexes, Complexes] | None:
    """Newton's method is slowest where it fails, and a search asks for the same state many times."""
    failed = _failed_states_of(circuit)
    state = hashlib.sha256(b"".join(each.tobytes() for each in (injection_pu, *(ratios or ())))).digest()
    if state in failed:
        return None
    own = circuit if ratios is None else circuit.with_ratios(ratios.branch, ratios.factor[0])
    if (solution := _by_newton(own, injection_pu, reached)) is None:
        if len(failed) >= _MOST_REMEMBERED:
            failed.clear()
        failed.add(state)
    return solution


@lru_cache(maxsize=4)
def _failed_states_of(circuit: Circuit) -> set[bytes]:
    return set()


def _by_newton(circuit: Circuit, injection_pu: Complexes, reached: Complexes) -> tuple[Complexes, Complexes] | None:
    """The voltages and the injections of one state, or None if it finds no solution.

    Near the nose, the fixed point creeps towards the upper solution, and a start at no load may lead to the lower one.
    So it first goes on from the voltages that the fixed point has `reached`, if they are close to a solution.
    """
    outlets = circuit.outlets
    assert outlets is not None
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", MatrixRankWarning)
        warnings.simplefilter("ignore", LinAlgWarning)
        for ramp in (None, *_RAMPS):
            newton = _Newton(circuit, outlets)
            solved_pu = injection_pu.copy()
            if ramp is None:
                newton.voltage[circuit.free] = reached[circuit.free]
                is_near = newton.solve(solved_pu, _RAMP_TOLERANCE_PU, iterations=1)
            else:
                is_near = all(newton.solve(share * solved_pu, _RAMP_TOLERANCE_PU) for share in ramp)
            if is_near and newton.solve(solved_pu) and newton.keep_curves(solved_pu):
                return newton.voltage, newton.with_holds(solved_pu)
    return None


class _Newton:
    """On the nodes' currents, in rectangular coordinates. The reactive power of each free hold is a further unknown."""

    def __init__(self, circuit: Circuit, outlets: Outlets) -> None:
        self.circuit = circuit
        self.outlets = outlets
        self.holding = holding_of(circuit)
        self._matrices = _matrices_of(circuit)
        self.voltage = circuit.no_load_voltage.copy()
        self.q_pu = np.zeros(len(outlets.holds.outlet))
        self.is_free = np.ones(len(self.q_pu), bool)
        if len(self.q_pu):  # with its generators idle, the charging of a large grid takes it far from any usual state
            magnitude = abs(self.voltage[circuit.free])
            self.voltage[circuit.free] /= np.where(magnitude > 0.5, magnitude, 1.0)

    def with_holds(self, injection_pu: Complexes) -> Complexes:
        total = injection_pu.copy()
        total[self.outlets.holds.outlet] = 1j * self.q_pu
        return total

    def keep_curves(self, injection_pu: Complexes) -> bool:
        """Let the inverters change the injections, in place, until they rest."""
        for _ in range(_ANSWERING_ROUNDS):
            if not self.keep_limits(injection_pu):
                return False
            if not self.outlets.inverters:
                return True
            if answering_of(self.circuit).improve(injection_pu[None], self.voltage[None]) < _NEWTON_TOLERANCE_PU:
                return True
            if not self.solve(injection_pu):
                return False
        return False

    def keep_limits(self, injection_pu: Complexes) -> bool:
        """Fix the holds that pass a limit there, and free those that could come back, until none changes."""
        holds = self.outlets.holds
        for _ in range(_HOLDING_ROUNDS):
            shortfall = self.holding.shortfall_pu(self.voltage[None])[0]
            passes = (self.q_pu < holds.q_min_pu) | (self.q_pu > holds.q_max_pu)
            returns = (shortfall < 0) & (self.q_pu > holds.q_min_pu) | (shortfall > 0) & (self.q_pu < holds.q_max_pu)
            is_free = self.is_free & ~passes if passes.any() else self.is_free | returns
            if np.array_equal(is_free, self.is_free):
                return True
            self.is_free = is_free
            self.q_pu = self.q_pu.clip(holds.q_min_pu, holds.q_max_pu)
            if not self.solve(injection_pu):
                return False
        return False

    def solve(
        self, injection_pu: Complexes, tolerance_pu: float = _NEWTON_TOLERANCE_PU, iterations: int = _NEWTON_ITERATIONS
    ) -> bool:
        free, shortest_pu, setbacks = self.circuit.free, np.inf, 0
        for _ in range(iterations):
            step = self._step(self.with_holds(injection_pu)[None])
            if not np.isfinite(step).all():
                return False
            real, imaginary, reactive = np.split(step, [len(free), 2 * len(free)])
            self.voltage[free] += real + 1j * imaginary
            self.q_pu[self.is_free] += reactive
            length_pu = abs(step[: 2 * len(free)]).max()
            if length_pu < tolerance_pu:
                return True
            setbacks += length_pu >= shortest_pu
            shortest_pu = min(shortest_pu, length_pu)
            if setbacks > _MOST_SETBACKS:
                return False
        return False

    def _step(self, injection_pu: Complexes) -> Floats:
        """Return the changes that would make up the mismatches, or NaN if the Jacobian is singular."""
        outlets, free, voltage = self.outlets, self.circuit.free, self.voltage[None]
        incidence, admittance, of_holds, sensing = self._matrices
        response = outlets.response(injection_pu, voltage)
        direct = admittance - (incidence.T * response.by_voltage) @ incidence
        conjugate = -(incidence.T * response.by_conjugate) @ incidence
        by_q = -(incidence.T * response.by_reactive) @ of_holds[self.is_free].T
        of_currents = direct + conjugate, 1j * (direct - conjugate), by_q

        across = outlets.across(voltage)
        along = (sensing[self.is_free] * (across / abs(across))) @ incidence
        blocks = [
            [each.real for each in of_currents],
            [each.imag for each in of_currents],
            [along.real, along.imag, np.zeros((along.shape[0], along.shape[0]))],
        ]
        missing = (outlets.currents(injection_pu, voltage)[0] - self.circuit.admittance @ self.voltage)[free]
        shortfall = self.holding.shortfall_pu(voltage)[0, self.is_free]
        mismatch = np.concatenate([missing.real, missing.imag, shortfall])
        if sparse.issparse(admittance):
            return np.asarray(spsolve(sparse.block_array(blocks, format="csc"), mismatch))
        return np.asarray(lu_solve(lu_factor(np.block(blocks), check_finite=False), mismatch, check_finite=False))


@lru_cache(maxsize=4)
def _matrices_of(circuit: Circuit) -> tuple[Any, ...]:
    """Return the parts of the Jacobian that never change. Sparse arithmetic would take most of a small grid's time."""
    outlets, free = circuit.outlets, circuit.free
    assert outlets is not None
    matrices = (
        outlets.incidence[:, free],
        circuit.admittance[free][:, free],
        outlets.membership[outlets.holds.outlet],
        holding_of(circuit).sensed.mean,
    )
    return tuple(each.toarray() if len(free) <= _MOST_DENSE_NODES else each.tocsr() for each in matrices)
