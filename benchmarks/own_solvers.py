"""Our MILP and QP solvers against HiGHS and Clarabel, on whole decisions with no safeguard, in CPU time.

Each policy decides the same states with our solvers, and with a library in place of one of them. A state is congested
if a step within the horizon is unsafe with no control. A mean decision weighs congested and calm states by how often
they occur.

The libraries get every advantage that we know of. Their objects are kept and warm-started, the quickest set-up counts,
and the time spent turning our arrays into theirs is left out. Every program that a library met must have the same
objective under our solver. A solver of ours earns its place if it makes some policy's mean decision twice as fast.
"""

import argparse
import copy
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

import clarabel
import highspy
import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Floats, Ints
from anmctl.formats.locating import load_case
from anmctl.planning.solvers.blocks import Qp
from anmctl.planning.solvers.milp import Milp, MilpSolution, join_pieces, pieces_of, solve_milp
from anmctl.planning.solvers.pieces import rewrite_rows
from anmctl.planning.solvers.qp import QpSolution, solve_qp
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.policy import Policy
from anmctl.rows import Rows
from anmctl.simulation.case import Case
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from benchmarks.decisions import policy_of
from benchmarks.harness import Targets, timed
from benchmarks.states import congested_moments

CASES = ("case33", "case77", "case33-battery")
SOLVERS_OF = {"linear": ("MILP",), "ac": ("MILP", "QP"), "hedged": ("QP",)}
LEAST_SPEED_UP = 2
MOST_MISMATCH = 1e-4  # between objectives: relative, or in € under 1 €
HORIZON = 10
RUNS = 20  # with no control, in which congested steps are counted
ROUND_OFF = 1e-6  # by which a library may break a row, or miss a whole number
QP_LIMIT_S = 1.0  # for HiGHS's active-set method, which can cycle
HOPELESS = 1.5  # a set-up is dropped once it has taken this many times as long as the best

# These cost more than they save on programs so small. An older HiGHS ignores those that it lacks.
LEAN_SEARCH = {
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Library:
    """A stand-in for one of our solvers."""

    name: str
    replaces: Callable[..., Any]

    def __init__(self) -> None:
        self.converting_s = 0.0
        self.unchecked: list[Any] = []

    @contextmanager
    def converting(self) -> Iterator[None]:
        """For work on our side of the library, which is not held against it."""
        began = time.process_time()
        yield
        self.converting_s += time.process_time() - began

    def forget(self) -> None:
        """Drop what a repeat of the same decision could start from."""
        raise NotImplementedError

    def solve(self, *arguments: Any, **keywords: Any) -> Any:
        raise NotImplementedError

    def mismatch(self, *call: Any) -> float:
        """How far our solver's objective is from the library's, for an entry of `unchecked`."""
        raise NotImplementedError


def new_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for option, setting in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(option, setting)
    return highs


def matrix_of(rows: Rows, columns: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((rows.value, rows.column, rows.start), (len(rows.bound), columns), copy=True)


class HighsMilp(Library):
    """The relaxation goes first, from the last basis if the program only grew by rows. Branching starts if it must."""

    replaces = staticmethod(solve_milp)

    def __init__(self, presolve: str) -> None:
        super().__init__()
        self.name = f"HiGHS, presolve {presolve}"
        self.highs = new_highs(presolve=presolve, **LEAN_SEARCH)
        self.forget()

    def forget(self) -> None:
        self.column_key = b""
        self.row_keys = np.zeros(0)

    def solve(
        self, milp: Milp, gap: float, node_limit: int, cutoff: float = np.inf, deadline: float = np.inf
    ) -> MilpSolution:
        self._state(milp)
        found = self._relaxation(cutoff)
        integers = np.flatnonzero(milp.integer[self.pieces.owner])
        if found.x is not None and abs(found.x - np.round(found.x))[integers].max(initial=0) > ROUND_OFF:
            found = self._search(integers, gap, node_limit, cutoff)
        with self.converting():
            if found.x is not None:
                found = found._replace(x=join_pieces(milp, self.pieces, found.x))
            self.unchecked.append(copy.deepcopy((milp, gap, node_limit, cutoff, found)))
        return found

    def mismatch(self, *call: Any) -> float:
        """Each may stop within its gap, but neither may find a solution under the other's bound."""
        *arguments, theirs = call
        ours = solve_milp(*arguments)
        if np.inf in (ours.objective, theirs.objective):
            return 0.0 if ours.objective == theirs.objective else np.inf
        apart = max(ours.bound - theirs.objective, theirs.bound - ours.objective, 0.0)
        return apart / max(abs(ours.objective), 1.0)

    def _state(self, milp: Milp) -> None:
        """Add only the new rows, if HiGHS holds the rest."""
        with self.converting():
            self.pieces = pieces = pieces_of(milp)
            column_key = b"".join(array.tobytes() for array in pieces)
            matrix = matrix_of(milp.rows, len(milp.cost))
            row_keys = matrix @ np.sin(1 + np.arange(len(milp.cost))) + milp.rows.bound
            has_grown = column_key == self.column_key and np.isin(self.row_keys, row_keys).all()
            is_new = ~np.isin(row_keys, self.row_keys if has_grown else [])
            self.column_key = column_key
            self.row_keys = row_keys
        if not has_grown:
            self.highs.clearModel()
            self._add_columns(pieces.cost, pieces.lower, pieces.upper)
        self.highs.changeObjectiveOffset(milp.offset + float(milp.cost @ pieces.base))
        self._add_rows(milp.rows, matrix, is_new)

    def _add_columns(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        self.highs.addCols(len(cost), cost, lower, upper, 0, np.zeros(len(cost), np.int32), [], [])

    def _add_rows(self, rows: Rows, matrix: sparse.csr_matrix, chosen: Bools) -> None:
        with self.converting():
            part = matrix[chosen]
            start = part.indptr.astype(np.int64)
            column = part.indices.astype(np.int64)
            new = rewrite_rows(Rows(start, column, part.data, rows.bound[chosen], rows.price[chosen]), self.pieces)
            pieces = len(self.pieces.owner)
            at = new.matrix.at
            at[at >= pieces] += self.highs.getNumCol() - pieces  # after the slacks of earlier rows
        self._add_columns(new.slack_cost, np.zeros(len(new.slack_cost)), new.slack_upper)
        no_floor = np.full(len(new.bound), -np.inf)
        self.highs.addRows(len(new.bound), no_floor, new.bound, len(at), new.matrix.start[:-1], at, new.matrix.entry)

    def _relaxation(self, cutoff: float) -> MilpSolution:
        self.highs.setOptionValue("objective_bound", float(cutoff))
        self.highs.run()
        objective = self.highs.getObjectiveValue()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal or objective >= cutoff:
            return MilpSolution(None, cutoff, cutoff)
        return MilpSolution(np.array(self.highs.getSolution().col_value), objective, objective)

    def _search(self, integers: Ints, gap: float, node_limit: int, cutoff: float) -> MilpSolution:
        """The model is left as the relaxation was, with its basis."""
        highs = self.highs
        basis = highs.getBasis()
        highs.clearSolver()  # or HiGHS would first try to complete the fractional solution
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("mip_max_nodes", node_limit)
        highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
        highs.run()
        info = highs.getInfo()
        found = MilpSolution(None, cutoff, min(info.mip_dual_bound, cutoff))
        if info.primal_solution_status == highspy.kSolutionStatusFeasible and info.objective_function_value < cutoff:
            x = np.array(highs.getSolution().col_value)
            found = MilpSolution(x, info.objective_function_value, info.mip_dual_bound)
        highs.changeColsIntegrality(len(integers), integers, np.zeros(len(integers), np.uint8))
        highs.setBasis(basis)
        return found


class SparseQp(NamedTuple):
    """Minimise gradient·d + ½ dᵀ hessian d, with matrix d ≤ bound and d within its bounds."""

    hessian: sparse.csr_matrix
    gradient: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_matrix
    bound: Floats
    price: Floats  # of breaking each row

    @classmethod
    def of(cls, qp: Qp) -> tuple["SparseQp", Bools, Bools]:
        """In the step of the free columns. Also says which those are, and which rows could bind."""
        free = qp.lower < qp.upper
        down = np.broadcast_to(qp.columns[:, :, None], qp.curvature.shape).ravel()
        across = np.broadcast_to(qp.columns[:, None, :], qp.curvature.shape).ravel()
        curvature = sparse.csr_matrix((qp.curvature.ravel(), (down, across)), (len(free), len(free)))
        hessian = (curvature + sparse.diags(qp.damping)).tocsr()[free][:, free]
        lower = (qp.lower - qp.x)[free]
        upper = (qp.upper - qp.x)[free]

        whole = matrix_of(qp.rows, len(free))
        bound = qp.rows.bound - whole @ np.where(free, qp.x, qp.lower)
        matrix = whole[:, free]
        most = matrix.maximum(0) @ upper + matrix.minimum(0) @ lower
        kept = (matrix.getnnz(axis=1) > 0) & (most > bound)
        return cls(hessian, qp.gradient[free], lower, upper, matrix[kept], bound[kept], qp.rows.price[kept]), free, kept

    def softened(self) -> "SparseQp":
        """With a slack for each soft row, priced as in our solver."""
        soft = np.isfinite(self.price)
        price = self.price[soft]
        return self._replace(
            hessian=sparse.block_diag([self.hessian, sparse.diags(price)], "csr"),
            gradient=np.concatenate([self.gradient, price]),
            lower=np.concatenate([self.lower, np.zeros(len(price))]),
            upper=np.concatenate([self.upper, np.full(len(price), np.inf)]),
            matrix=sparse.hstack([self.matrix, -sparse.identity(len(soft), format="csr")[:, soft]], "csr"),
        )

    def objective(self, step: Floats) -> float:
        """With the price of broken rows, which is infinite for a hard one."""
        excess = self.matrix @ step - self.bound
        broken = excess > ROUND_OFF
        penalty = self.price[broken] @ (excess[broken] + excess[broken] ** 2 / 2)
        return float(self.gradient @ step + step @ (self.hessian @ step) / 2 + penalty)


class LibraryQp(Library):
    """One sparse program, with no fixed columns. Soft rows get slacks only if it fails without."""

    replaces = staticmethod(solve_qp)

    def solve(self, *arguments: Any, deadline: float = np.inf, **keywords: Any) -> QpSolution:
        with self.converting():
            qp = copy.deepcopy(Qp(*arguments[: len(Qp._fields)], **keywords))
            program, free, kept = SparseQp.of(qp)
        found = self.minimise(program)
        if not found.solved and np.isfinite(program.price).any():
            with self.converting():
                softened = program.softened()
            found = self.minimise(softened)
        with self.converting():
            x = qp.x.copy()
            duals = np.zeros(len(kept))
            if found.solved:
                x[free] += found.x[: free.sum()]
                duals[kept] = found.duals
            solution = QpSolution(x.clip(qp.lower, qp.upper), duals, found.solved)
            self.unchecked.append((qp, program, free, copy.deepcopy(solution)))
        return solution

    def minimise(self, program: SparseQp) -> QpSolution:
        raise NotImplementedError

    def mismatch(self, *call: Any) -> float:
        qp, program, free, theirs = call
        ours = solve_qp(*qp)
        if not (ours.solved and theirs.solved):
            return 0.0 if ours.solved == theirs.solved else np.inf
        our_objective = program.objective((ours.x - qp.x)[free])
        their_objective = program.objective((theirs.x - qp.x)[free])
        return abs(our_objective - their_objective) / max(abs(our_objective), 1.0)


class HighsQp(LibraryQp):
    """HiGHS's active-set method. It is offered the last solution and basis if the shape is the same."""

    name = "HiGHS"

    def __init__(self) -> None:
        super().__init__()
        self.highs = new_highs(qp_allow_hot_start=True)
        self.forget()

    def forget(self) -> None:
        self.starts: dict[tuple[int, int], tuple[Any, Any]] = {}

    def minimise(self, program: SparseQp) -> QpSolution:
        highs = self.highs
        with self.converting():
            model = self._model(program)
        highs.passModel(model)
        if program.matrix.shape in self.starts:
            solution, basis = self.starts[program.matrix.shape]
            highs.setSolution(solution)
            highs.setBasis(basis)
        highs.setOptionValue("time_limit", highs.getRunTime() + QP_LIMIT_S)
        highs.run()
        solution = highs.getSolution()
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if solved:
            self.starts[program.matrix.shape] = (solution, highs.getBasis())
        return QpSolution(np.array(solution.col_value), -np.array(solution.row_dual), solved)

    @staticmethod
    def _model(program: SparseQp) -> highspy.HighsModel:
        model = highspy.HighsModel()
        lp = model.lp_
        lp.num_row_, lp.num_col_ = program.matrix.shape
        lp.col_cost_ = program.gradient
        lp.col_lower_ = program.lower
        lp.col_upper_ = program.upper
        lp.row_lower_ = np.full(len(program.bound), -np.inf)
        lp.row_upper_ = program.bound
        model.hessian_.dim_ = len(program.gradient)
        for theirs, ours in ((lp.a_matrix_, program.matrix), (model.hessian_, sparse.tril(program.hessian))):
            by_columns = ours.tocsc()
            theirs.start_ = by_columns.indptr
            theirs.index_ = by_columns.indices
            theirs.value_ = by_columns.data
        return model


class ClarabelQp(LibraryQp):
    """An interior-point method has no warm start, but it keeps its set-up for a program of the same pattern."""

    def __init__(self, refinement: bool) -> None:
        super().__init__()
        self.name = "Clarabel" if refinement else "Clarabel, no refinement"
        self.settings = clarabel.DefaultSettings()
        self.settings.verbose = False
        self.settings.max_threads = 1
        self.settings.presolve_enable = False  # it only drops infinite bounds, and forbids updates
        self.settings.iterative_refinement_enable = refinement
        self.forget()

    def forget(self) -> None:
        self.solvers: dict[bytes, Any] = {}

    def minimise(self, program: SparseQp) -> QpSolution:
        with self.converting():
            hessian = sparse.triu(program.hessian, format="csc")
            identity = sparse.identity(len(program.gradient), format="csr")
            bound = np.concatenate([program.bound, program.upper, -program.lower])
            finite = np.isfinite(bound)
            matrix = sparse.vstack([program.matrix, identity, -identity], "csr")[finite].tocsc()
            pattern = np.concatenate([hessian.indptr, hessian.indices, matrix.indptr, matrix.indices]).tobytes()
            bound = bound[finite]
        if pattern in self.solvers:
            self.solvers[pattern].update(P=hessian.data, q=program.gradient, A=matrix.data, b=bound)
        else:
            cones = [clarabel.NonnegativeConeT(len(bound))]
            solver = clarabel.DefaultSolver(hessian, program.gradient, matrix, bound, cones, self.settings)
            self.solvers[pattern] = solver
        solution = self.solvers[pattern].solve()
        solved = solution.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
        return QpSolution(np.array(solution.x), np.array(solution.z[: len(program.bound)]), solved)


def set_ups(solver: str) -> list[Library]:
    if solver == "MILP":
        return [HighsMilp(presolve="off"), HighsMilp(presolve="on")]
    return [ClarabelQp(refinement=False), ClarabelQp(refinement=True), HighsQp()]


@contextmanager
def standing_in(library: Library) -> Iterator[None]:
    """Every module of the package that imported our solver calls the library instead."""
    name = library.replaces.__name__
    modules = [module for path, module in sys.modules.items() if path.startswith("anmctl.")]
    callers = [module for module in modules if vars(module).get(name) is library.replaces]
    for module in callers:
        setattr(module, name, library.solve)
    try:
        yield
    finally:
        for module in callers:
            setattr(module, name, library.replaces)


class States(NamedTuple):
    """Simulators stopped at the congested states, and then at as many calm ones."""

    moments: list[Simulator]
    congested_share: float  # of all the steps of the runs


class Times(NamedTuple):
    """Mean CPU times of a decision."""

    congested_ms: float
    calm_ms: float
    mean_ms: float

    @classmethod
    def of(cls, seconds: Sequence[float], states: States) -> "Times":
        congested_ms, calm_ms = 1e3 * np.reshape(seconds, (2, -1)).mean(axis=1)
        share = states.congested_share
        return cls(congested_ms, calm_ms, share * congested_ms + (1 - share) * calm_ms)


class Rival(NamedTuple):
    name: str
    times: Times
    mismatches: list[float]  # one for each program that it met

    @property
    def agrees(self) -> bool:
        return all(mismatch <= MOST_MISMATCH for mismatch in self.mismatches)


def draw_states(case: Case, count: int) -> States:
    """`count` states of each sort, as the linear look-ahead meets them. The calm ones are drawn from its first run."""
    idle = Action.idle(case)
    is_calm = []
    for run in range(RUNS):
        uncontrolled = Simulator(case, run=run)
        unsafe = [uncontrolled.step(idle).unsafe for _ in range(uncontrolled.steps)]
        is_calm.append([not any(unsafe[step : step + HORIZON]) for step in range(len(unsafe))])

    chosen = np.random.default_rng(0).choice(np.flatnonzero(is_calm[0]), count, replace=False)
    moments = list(islice(congested_moments(case), count))
    policy = Lookahead(case, safeguard=False)
    simulator = Simulator(case)
    for step in range(chosen.max() + 1):
        if step in chosen:
            moments.append(copy.copy(simulator))
        simulator.step(policy.act(simulator.state, simulator.forecaster()).action)
    return States(moments, 1 - float(np.mean(is_calm)))


def time_decision(policy: Policy, moment: Simulator) -> float:
    seconds, _ = timed(policy.act, moment.state, moment.forecaster())
    return seconds


def time_ours(policy: Policy, states: States) -> Times:
    return Times.of([time_decision(policy, moment) for moment in states.moments], states)


def time_library(library: Library, policy: Policy, states: States, most_s: float) -> Rival | None:
    """None if it takes longer than `most_s` in all."""
    seconds: list[float] = []
    with standing_in(library):
        for moment in states.moments:
            library.forget()
            library.converting_s = 0.0
            seconds.append(time_decision(policy, moment) - library.converting_s)
            if sum(seconds) > most_s:
                return None
    mismatches = [library.mismatch(*call) for call in library.unchecked]
    return Rival(library.name, Times.of(seconds, states), mismatches)


def best_rival(solver: str, policy: Policy, states: States) -> Rival:
    """The quickest set-up, among those that agree with us if any does."""
    rivals = []
    most_s = np.inf
    for library in set_ups(solver):
        rival = time_library(library, policy, states, most_s)
        if rival is None:
            print(f"    {library.name}: dropped as slower")
            continue
        rivals.append(rival)
        apart = sum(not mismatch <= MOST_MISMATCH for mismatch in rival.mismatches)
        print(f"    {rival.name}: {rival.times.mean_ms:.2f} ms; {apart} of {len(rival.mismatches)} objectives differ")
        if rival.agrees:
            total_s = (rival.times.congested_ms + rival.times.calm_ms) / 2e3 * len(states.moments)
            most_s = min(most_s, HOPELESS * total_s)
    return min(rivals, key=lambda rival: (not rival.agrees, rival.times.mean_ms))


def compare(solver: str, policy: Policy, states: States) -> tuple[Times, Rival]:
    """Ours is timed before and after the libraries, so that a change in the machine's load meets both."""
    before = time_ours(policy, states)
    rival = best_rival(solver, policy, states)
    ours = Times(*np.mean([before, time_ours(policy, states)], axis=0))
    for sort, our_ms, their_ms in zip(("congested", "calm", "mean"), ours, rival.times, strict=True):
        print(f"  {sort}: {our_ms:.2f} ms against {their_ms:.2f} with {rival.name}, {their_ms / our_ms:.1f} times")
    return ours, rival


def judge(solver: str, by_kind: dict[str, list[tuple[Times, Rival]]], targets: Targets) -> None:
    """Pools the cases, of which each policy has a list."""
    speed_ups = []
    mismatches = []
    for kind, by_case in by_kind.items():
        ours = np.sum([ours for ours, _ in by_case], axis=0)
        theirs = np.sum([rival.times for _, rival in by_case], axis=0)
        congested, calm, mean = theirs / ours
        print(f"{solver} in {kind}, all cases: {congested:.1f} times when congested, {calm:.1f} calm, {mean:.1f} mean")
        speed_ups.append(mean)
        mismatches += [mismatch for _, rival in by_case for mismatch in rival.mismatches]
    targets.at_least(f"{solver}, speed-up of the mean decision that gains most", max(speed_ups), LEAST_SPEED_UP)
    targets.at_most(f"{solver}, worst mismatch of {len(mismatches)} objectives", np.max(mismatches), MOST_MISMATCH)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=10, help="congested states of each case, and as many calm ones")
    parser.add_argument("--kinds", nargs="+", choices=SOLVERS_OF, default=list(SOLVERS_OF), help="the policies")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    options = parser.parse_args()

    pairs: dict[str, dict[str, list[tuple[Times, Rival]]]] = defaultdict(lambda: defaultdict(list))
    for name in options.cases:
        case = load_case(name)
        states = draw_states(case, options.states)
        print(f"{name}: {states.congested_share:.1%} of steps are congested")
        for kind in options.kinds:
            policy = policy_of(case, kind)
            time_ours(policy, states)  # loads the compiled code
            for solver in SOLVERS_OF[kind]:
                print(f"{name} {kind}, {solver}", flush=True)
                pairs[solver][kind].append(compare(solver, policy, states))

    targets = Targets()
    for solver, by_kind in pairs.items():
        judge(solver, by_kind, targets)
    targets.finish()


if __name__ == "__main__":
    main()
