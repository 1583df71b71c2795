"""Whole tap positions for a whole run, by dynamic programming over the steps.

With what joins the steps priced or held, one quadratic program gives every step's cost at a position. So a few of them
price all courses within one position of a given one.
"""

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.whole_run.model import RunModel
from anmctl.planning.whole_run.programs import SparseProgram
from anmctl.planning.whole_run.regulators import strays, windows_for

_OFFSETS = np.array([0, -1, 1])  # the given course is first, so that it wins a tie
_WAYS = (0, 1, -1)  # of a move. Each is also its own index


def choose_taps(model: RunModel, x: Floats, device_duals: Floats | None) -> Floats:
    """x, whose tap positions are whole, with better ones. Each tap changer is taken in turn.

    In each step the other devices adapt. Stores do so at the prices `device_duals`, and with none are held as in x.
    """
    program = _step_by_step(model, x, device_duals)
    for tap in range(model.position.shape[1]):
        column = model.position[:, tap]
        options = np.clip(x[column] + _OFFSETS[:, None], model.program.lower[column], model.program.upper[column])
        step_eur = np.array([_step_costs(model, program, x, tap, option) for option in options])
        position = x[model.position]
        position[:, tap] = _cheapest_course(model, tap, options, step_eur)
        x = model.with_positions(x, position)
    return x


def _step_by_step(model: RunModel, x: Floats, device_duals: Floats | None) -> SparseProgram:
    """The devices' program without the rows that join steps, and without the cost of tap moves."""
    program = model.program
    entries = program.matrix.tocoo()
    first_step = program.step[program.matrix.indices[program.matrix.indptr[entries.row]]]
    joins = np.bincount(entries.row, program.step[entries.col] != first_step, len(program.bound)) > 0

    held = np.arange(len(x)) >= model.layout.size
    for variable in model.layout.levers.signalled_variables:
        held[model.layout.columns[variable.name]] = True
    cost = program.cost.copy()
    if device_duals is None:
        held[entries.col[joins[entries.row]]] = True
    else:
        cost += (device_duals * joins) @ program.matrix
    for columns in (model.position, model.travel):
        held[columns] = True
        cost[columns] = 0
    within = np.flatnonzero(~joins)
    return program.holding(held, x)._replace(
        cost=cost, matrix=program.matrix[within], bound=program.bound[within], is_equality=program.is_equality[within]
    )


def _step_costs(model: RunModel, program: SparseProgram, x: Floats, tap: int, option: Floats) -> Floats:
    """(ways, steps): each step's cost with one tap changer at these positions, by the way in which it got there."""
    step_eur = np.full((len(_WAYS), model.steps), np.inf)
    moves = model.moves(x)
    x = x.copy()
    x[model.position[:, tap]] = option
    if (tangent := model.tangent(x)) is None:
        return step_eur
    program = program.holding(program.lower == program.upper, x)
    is_automatic = model.problem.case.taps.automatic[tap]
    for way in _WAYS if is_automatic else (0,):
        moves[:, tap] = way
        start = model.iterate(tangent, windows_for(model.grid, tangent.point, moves))
        if move := model.move(program, start):
            # Dear and not forbidden, so that some course is left.
            astray_eur = model.problem.case.blackout_eur * strays(start.windows, move.x, model.steps)
            step_eur[way if is_automatic else slice(None)] = move.step_eur + astray_eur
    return step_eur


def _cheapest_course(model: RunModel, tap: int, options: Floats, step_eur: Floats) -> Floats:
    """(steps,) from positions (options, steps) and their costs (options, ways, steps)."""
    travel = model.travel[:, tap]
    each = np.arange(len(options))
    so_far_eur = np.zeros(len(options))
    before = np.zeros(len(options))
    came_from = np.empty((model.steps, len(options)), np.int64)
    for step in range(model.steps):
        move = options[:, step, None] - before  # (to, from)
        total_eur = so_far_eur + abs(move) * model.program.cost[travel[step]]
        total_eur += step_eur[each[:, None], np.sign(move).astype(np.int64), step]
        total_eur[abs(move) > model.program.upper[travel[step]]] = np.inf
        came_from[step] = total_eur.argmin(axis=1)
        so_far_eur = total_eur.min(axis=1)
        before = options[:, step]

    course = np.empty(model.steps)
    option = so_far_eur.argmin()
    for step in reversed(range(model.steps)):
        course[step] = options[option, step]
        option = came_from[step, option]
    return course
