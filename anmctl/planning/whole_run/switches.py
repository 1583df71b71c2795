"""Whole values for a run's other switches: the starts of services, and whether a store fills or empties."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from anmctl.arrays import Bools, Floats
from anmctl.planning.whole_run.grid import Tangent
from anmctl.planning.whole_run.model import Iterate, RunModel
from anmctl.planning.whole_run.programs import SoftRows, SparseProgram, solve_whole

_WHOLE = 1e-3  # a value this near to a whole number is taken as one, and so is a row this near to holding
_GAP = 1e-3  # as a share of the turnover


def choose_switches(model: RunModel, relaxed: Iterate, others: Sequence[Tangent]) -> Floats:
    """The x of `relaxed`, whose tap positions are whole, with every switch whole too.

    HiGHS settles those that the relaxation leaves in doubt, on the tangent of the limits. The tangents of the losses,
    here and at the `others`, stand for the losses.
    """
    program = model.program
    acts = np.zeros(len(relaxed.x), bool)
    levers = model.layout.levers
    for variable in (*levers.direct_variables, *levers.signalled_variables):
        acts[model.layout.columns[variable.name]] = True
    is_mode = program.whole & ~acts

    x = relaxed.x
    rounded, misfit = _best_fitting(program, is_mode, x)
    is_fractional = abs(x - x.round()) > _WHOLE
    in_doubt = program.whole & np.where(is_mode, misfit > _WHOLE, is_fractional)
    if in_doubt.any():
        held = program.whole & acts & ~in_doubt
        mixed = program.holding(held, x.round())._replace(whole=in_doubt)
        mixed = mixed.with_soft(relaxed.rows).with_soft(_loss_rows([relaxed.tangent, *others]))
        start = np.where(is_mode, rounded, np.floor(x + 0.5 - _WHOLE))
        found = solve_whole(mixed, start, _GAP * relaxed.turnover_eur)
        x = start if found is None else found[: len(x)]
        rounded, _ = _best_fitting(program, is_mode, x)
    return np.where(program.whole, rounded, relaxed.x)


def _best_fitting(program: SparseProgram, is_mode: Bools, x: Floats) -> tuple[Floats, Floats]:
    """x rounded, with each mode at the end that breaks its rows less; and by how much that does, in units of it."""
    entries = program.matrix.tocoo()
    of_modes = is_mode[entries.col]
    row, column, factor = entries.row[of_modes], entries.col[of_modes], entries.data[of_modes]
    room = (program.bound - program.matrix @ x)[row]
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
