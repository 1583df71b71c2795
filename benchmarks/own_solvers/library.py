"""What a library needs in order to stand in for one of our solvers."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import clarabel
import highspy
import numpy as np
from scipy import sparse

from anmctl.arrays import Floats
from anmctl.rows import Rows

ROUND_OFF = 1e-6  # by which a library may break a row, or miss a whole number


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


class KeptClarabel:
    """An interior-point method has no warm start, but it keeps its set-up for a program of the same pattern."""

    def __init__(self, refinement: bool, tolerance: float = 1e-8) -> None:
        self.settings = clarabel.DefaultSettings()
        self.settings.verbose = False
        self.settings.max_threads = 1
        self.settings.presolve_enable = False  # it only drops infinite bounds, and forbids updates
        self.settings.iterative_refinement_enable = refinement
        self.settings.tol_gap_abs = self.settings.tol_gap_rel = self.settings.tol_feas = tolerance
        self.forget()

    def forget(self) -> None:
        self.solvers: dict[tuple[bytes, int], Any] = {}

    def minimise(
        self,
        caller: Library,
        hessian: sparse.csc_matrix,
        gradient: Floats,
        matrix: sparse.csc_matrix,
        bound: Floats,
        equalities: int = 0,
    ) -> tuple[Floats, Floats, bool]:
        """x, the duals, and whether it is solved. The rows are matrix x ≤ bound, and the first few are equations."""
        with caller.converting():
            layout = np.concatenate([hessian.indptr, hessian.indices, matrix.indptr, matrix.indices])
            pattern = (layout.tobytes(), equalities)
        if pattern in self.solvers:
            self.solvers[pattern].update(P=hessian.data, q=gradient, A=matrix.data, b=bound)
        else:
            cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(bound) - equalities)]
            self.solvers[pattern] = clarabel.DefaultSolver(hessian, gradient, matrix, bound, cones, self.settings)
        solution = self.solvers[pattern].solve()
        solved = solution.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
        return np.array(solution.x), np.array(solution.z), solved


def new_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for option, setting in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(option, setting)
    return highs


def matrix_of(rows: Rows, columns: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((rows.value, rows.column, rows.start), (len(rows.bound), columns), copy=True)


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
