"""The devices' part of a whole run's program, from their plan models."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from anmctl.devices.plan_model import empty_program
from anmctl.planning.fast.layout import Layout
from anmctl.planning.problem import Problem
from anmctl.planning.whole_run.programs import SparseProgram
from anmctl.rows import Rows

_LEAST_THINNING = 4  # a running sum gets a column of its own if that leaves this many times fewer entries


def whole_run_devices(problem: Problem, layout: Layout) -> SparseProgram:
    """The columns of `layout`, then those of the running sums. What is left in store at the end is worth nothing."""
    stated = empty_program(layout.columns, layout.size)
    outlook = replace(problem.outlook, values_end=False)
    for model in problem.case.present_plan_models:
        model.state(outlook, stated)
    step = np.zeros(layout.size, np.int64)
    for columns in layout.columns.values():
        step[columns] = np.arange(len(columns))[:, None]
    program = SparseProgram(
        cost=stated.cost,
        lower=stated.lower,
        upper=stated.upper,
        whole=layout.integer,
        step=step,
        matrix=sparse.csr_array((0, layout.size)),
        bound=np.zeros(0),
        is_equality=np.zeros(0, bool),
    )
    for block in stated.blocks:
        program = _with_block(program, block, problem.tree.horizon)
    return program


def lever_matrix(layout: Layout, steps: int, columns: int) -> sparse.csr_array:
    """(steps × levers, columns): the levers' positions at each step, from x."""
    levers = layout.levers
    rows, sources, factors = [], [], []
    for variable in (*levers.direct_variables, *levers.signalled_variables):
        column = layout.columns[variable.name]
        row = np.arange(steps)[:, None] * levers.count + levers.of[variable.name]
        signal = np.ones((column.shape[1], 1)) if variable.signal is None else variable.signal
        for age in range(min(signal.shape[1], steps)):
            rows.append(row[age:].ravel())
            sources.append(column[: steps - age].ravel())
            factors.append(np.tile(signal[:, age], steps - age))
    at = (np.concatenate(rows), np.concatenate(sources))
    matrix = sparse.csr_array((np.concatenate(factors), at), (steps * levers.count, columns))
    matrix.eliminate_zeros()
    return matrix


def _with_block(program: SparseProgram, block: Rows, steps: int) -> SparseProgram:
    """A plan model states a store's level as a sum over all earlier steps, which grows as the square of a run.

    Such rows become a column each, which differs by a few terms from that of the step before.
    """
    count = len(block.bound)
    if not count:
        return program
    matrix = sparse.csr_array((block.value, block.column, block.start), (count, len(program.cost)))
    since_before = sparse.eye_array(count) - sparse.eye_array(count, k=-(count // steps))
    changes = since_before @ matrix
    changes.eliminate_zeros()
    if count % steps or changes.nnz * _LEAST_THINNING >= matrix.nnz:
        return program._replace(
            matrix=sparse.vstack([program.matrix, matrix], format="csr"),
            bound=np.r_[program.bound, block.bound],
            is_equality=np.r_[program.is_equality, np.zeros(count, bool)],
        )
    return SparseProgram(
        cost=np.r_[program.cost, np.zeros(count)],
        lower=np.r_[program.lower, np.full(count, -np.inf)],
        upper=np.r_[program.upper, block.bound],
        whole=np.r_[program.whole, np.zeros(count, bool)],
        step=np.r_[program.step, np.arange(steps).repeat(count // steps)],
        matrix=sparse.block_array([[program.matrix, None], [changes, -since_before]], format="csr"),
        bound=np.r_[program.bound, np.zeros(count)],
        is_equality=np.r_[program.is_equality, np.ones(count, bool)],
    )
