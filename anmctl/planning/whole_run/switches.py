"""Whole values for a run's other switches: the starts of services, and whether a store fills or empties."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Floats
from anmctl.planning.whole_run.grid import Tangent
from anmctl.planning.whole_run.model import Iterate, RunModel
from anmctl.planning.whole_run.programs import SoftRows, SparseProgram, solve_whole
from anmctl.planning.whole_run.regulators import windows_for

_WHOLE = 1e-3  # a value this near to a whole number is taken as one, and so is a row this near to holding
_GAP = 1e-3  # as a share of the turnover
_REACH_STEPS = 2  # on each side of a dear step, beyond the longest signal
_ENOUGH_REOPENED = 100


def choose_switches(model: RunModel, relaxed: Iterate, others: Sequence[Tangent]) -> Floats:
    """The x of `relaxed`, whose tap positions are whole, with every switch whole too.

    HiGHS settles those that the relaxation leaves in doubt.
    """
    x = relaxed.x
    is_mode = _modes(model)
    _, misfit = _best_fitting(model.program, is_mode, x)
    in_doubt = model.program.whole & (np.where(is_mode, misfit, abs(x - x.round())) > _WHOLE)
    return _settled(model, relaxed, others, in_doubt)


def reconsider_switches(model: RunModel, x: Floats, relaxed: Iterate) -> Floats:
    """x, with starts and ordered taps chosen anew, together, where it pays the most penalty beyond the relaxation's."""
    if (tangent := model.tangent(x)) is None:
        return x
    program = model.program
    may_change = program.whole & (program.lower < program.upper) & ~_modes(model)
    may_change[model.position[:, model.problem.case.taps.automatic]] = False
    signals = [variable.signal for variable in model.layout.levers.signalled_variables if variable.signal is not None]
    reach = _REACH_STEPS + max(signal.shape[1] for signal in signals)

    extra_eur = tangent.limits.cost_by_step(x, model.steps) - relaxed.rows.cost_by_step(relaxed.x, model.steps)
    reopened = np.zeros(len(x), bool)
    for step in np.argsort(-extra_eur):
        if extra_eur[step] <= _GAP * relaxed.turnover_eur or reopened.sum() > _ENOUGH_REOPENED:
            break
        reopened |= may_change & (program.step >= step - reach) & (program.step <= step + reach)
    if not reopened.any():
        return x
    around = model.iterate(tangent, windows_for(model.grid, tangent.point, model.moves(x)))
    return _settled(model, around, [relaxed.tangent], reopened)


def _settled(model: RunModel, around: Iterate, others: Sequence[Tangent], chosen: Bools) -> Floats:
    """Whole numbers: the `chosen` by a mixed-integer program on the tangent of the limits, and the rest by rounding.

    The tangents of the losses, here and at the `others`, stand for the losses.
    """
    program = model.program
    is_mode = _modes(model)
    x, _ = _best_fitting(program, is_mode, around.x)
    if chosen.any():
        mixed = program.holding(program.whole & ~is_mode & ~chosen, x)._replace(whole=chosen)
        mixed = mixed.with_soft(around.rows).with_soft(_loss_rows([around.tangent, *others]))
        if (found := solve_whole(mixed, x, _GAP * around.turnover_eur)) is not None:
            x, _ = _best_fitting(program, is_mode, found[: len(x)])
    return np.where(program.whole, x, model.with_positions(around.x, x[model.position]))


def _modes(model: RunModel) -> Bools:
    """The whole numbers that act on the grid only through other variables."""
    is_mode = model.program.whole.copy()
    levers = model.layout.levers
    for variable in (*levers.direct_variables, *levers.signalled_variables):
        is_mode[model.layout.columns[variable.name]] = False
    return is_mode


def _best_fitting(program: SparseProgram, is_mode: Bools, x: Floats) -> tuple[Floats, Floats]:
    """x rounded, with each mode at the end that breaks its rows less; and by how much that does, in units of it."""
    entries = program.matrix.tocoo()
    of_modes = is_mode[entries.col]
    column = entries.col[of_modes]
    factor = entries.data[of_modes]
    room = (program.bound - program.matrix @ x)[entries.row[of_modes]]
    ends = np.array([np.floor(x), np.ceil(x)])
    misfit = np.zeros(ends.shape)
    for end, worst in zip(ends, misfit, strict=True):
        np.maximum.at(worst, column, (factor * (end - x)[column] - room) / abs(factor))
    chosen = np.where(misfit[0] <= misfit[1], *ends)
    return np.where(is_mode, chosen, x.round()), misfit.min(axis=0)


def _loss_rows(tangents: Sequence[Tangent]) -> SoftRows:
    """Each step pays for the highest of these tangents."""
    step = np.arange(len(tangents[0].loss_eur))
    return SoftRows(
        matrix=sparse.vstack([tangent.loss_slope for tangent in tangents], format="csr"),
        bound=np.concatenate([tangent.loss_slope @ tangent.x - tangent.loss_eur for tangent in tangents]),
        group=np.tile(step, len(tangents)),
        price=np.ones(len(step)),
        step=step,
    )
