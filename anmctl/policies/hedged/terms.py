"""States the stressed limits in the next step's program: their expected penalty, the risk, and the safeguard's rule."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.solvers.hinges import RowHinges
from anmctl.policies.hedged.peaks import penalty_eur
from anmctl.policies.hedged.stress import Stress
from anmctl.policies.hedged.tails import BAND_CHANCES, BAND_MIDDLES
from anmctl.policies.hedged.units import P

MARGIN = 1e-4
"""Orders aim this far inside each limit, so that what a linear step misses leaves them within it."""

NEAR = -0.02
"""The excess from which a limit may come to bind."""

# To keep within the risk, up to so many times the usual price of relief is paid. Stored energy may be needed later.
_PREMIUM = 30.0
_PREMIUM_OF_STORED = 3.0

_PUSH = 3.0  # times a broken limit's excess: the most that is added to it, for generators' limits that do not bite yet
_LEAST_PRICE = 1e-9
_LEAST_SHARE_CARRIED = 0.05  # of a unit's power, by a branch that it is to relieve


class Stakes(NamedTuple):
    """What holds for the whole of a decision."""

    chance: float  # of a violation, that is tolerated
    is_guarded: bool  # whether to keep clear of what the safeguard would call harm
    eur_per_mw: Floats  # (units,): the usual price of each one's energy, for a step
    span_mw: Floats  # (units,)


class Terms(NamedTuple):
    """The limits' part of a hinge program. The first rows are those of the watched limits, as the last arrays are."""

    rows: Floats
    stiffness: Floats
    hinges: RowHinges
    owner: Ints  # of each row that has hinges: its place among the watched limits
    is_linear: bool  # whether every generator's limit that must come down bites already
    level: Floats  # the excess that the risk holds at 0
    premium_eur: Floats  # for a unit of it
    unseen: Floats  # how far that level lies beyond the worst sample

    @classmethod
    def none(cls, units: int) -> "Terms":
        nothing = np.zeros(0)
        no_row = np.zeros(0, np.int64)
        no_hinges = RowHinges(no_row, nothing, nothing)
        return cls(np.zeros((0, units, 2)), nothing, no_hinges, no_row, True, nothing, nothing, nothing)


def terms_of(stress: Stress, stakes: Stakes, prices: Floats) -> Terms:
    """`prices` are those that the first of the watched limits had in the last round. The others are new."""
    known = len(prices)
    watched = np.arange(len(stress.watched))

    # Limits that are worst in different samples break apart, so they share the chance.
    sharing = max(len(set(stress.worst_sample[stress.worst_tail > 0].tolist())), 1)
    levels, at_limits = stress.passed_with(np.append(BAND_MIDDLES, stakes.chance / sharing))
    level = levels[-1]
    push = np.where(level > 0, at_limits[-1] - level, 0)
    push[:known] = np.minimum(push[:known], _PUSH * np.maximum(level[:known], 0))

    relief_eur, premium_eur = _price_of_relief(stress, stakes)
    worst = stress.flows.point.excess[stress.flows.first_sample :].max(axis=0)
    unit_eur = penalty_eur(stress.outcomes.case, stress.flows.model.limits, stress.watched, worst)
    rows = [stress.rows]
    owners = [watched]
    levels[-1] += push
    hinges = [_hinges_at(levels, np.vstack([BAND_CHANCES[:, None] * unit_eur, premium_eur]))]

    if stakes.is_guarded:
        harm_level, harm_rows = stress.harm()
        reach = np.minimum(abs(harm_rows[:, stress.units.stores, P]) @ stakes.span_mw[stress.units.stores], 1)
        at_risk = np.flatnonzero(harm_level + reach > NEAR / 2)
        rows.append(harm_rows[at_risk])
        owners.append(at_risk)
        hinges.append(_hinges_at(harm_level[at_risk], (premium_eur + unit_eur)[at_risk], len(watched)))

    # A limit that is new has no price yet, so it takes the usual one if it is broken.
    prices = np.concatenate([prices, relief_eur[known:] * (level[known:] > 0)])
    bends, stiffness = stress.bends(prices)
    owner = np.concatenate(owners)
    return Terms(
        rows=np.concatenate([*rows, bends]),
        stiffness=np.concatenate([np.zeros(len(owner)), stiffness]),
        hinges=RowHinges.stack(hinges),
        owner=owner,
        is_linear=bool(push.max() < MARGIN / 2),
        level=levels[-1],
        premium_eur=premium_eur,
        unseen=np.maximum(levels[-1] - stress.worst, 0),
    )


def _hinges_at(levels: Floats, prices: Floats, first_row: int = 0) -> RowHinges:
    """That hold each of the `levels` (..., rows) of excess inside its limit, at these prices."""
    kept = prices > _LEAST_PRICE
    return RowHinges(first_row + np.nonzero(kept)[-1], -MARGIN - levels[kept], prices[kept])


def _price_of_relief(stress: Stress, stakes: Stakes) -> tuple[Floats, Floats]:
    """For a unit of each limit's excess: the usual one, and the most that is paid to keep within the risk."""
    generators = stress.units.generators
    slopes = abs(stress.rows[:, :, P])
    slopes[:, generators] = np.maximum(stress.rows[:, generators, P], 0)
    slopes[slopes < _least_relief(stress)[:, None]] = 0
    premium = np.full(stress.units.count, _PREMIUM_OF_STORED)
    premium[generators] = premium[stress.units.demands] = _PREMIUM

    weights = slopes * stakes.span_mw
    relief = np.maximum((weights * slopes).sum(axis=1), 1e-18)
    most_eur = _PREMIUM * stress.outcomes.case.penalty_eur_per_pu  # a slope of round-off is no relief
    usual_eur = np.minimum(weights @ stakes.eur_per_mw / relief, most_eur)
    return usual_eur, np.minimum(weights @ (premium * stakes.eur_per_mw) / relief, most_eur)


def _least_relief(stress: Stress) -> Floats:
    """(limits,): the least slope, for a MW, that counts as relief.

    With phases, curtailing a far plant raises some voltages, and so eases by a hair the currents that homes draw there.
    To pay a premium for that would shut whole phases for nothing.
    """
    limits = stress.flows.model.limits
    circuit = limits.network.circuit
    if not circuit.phasing:
        return np.zeros(len(stress.watched))
    terminal = limits.phasor[stress.watched] - circuit.nodes
    is_rating = (terminal >= 0) & (terminal < circuit.branch_terminals)
    return is_rating * _LEAST_SHARE_CARRIED * limits.slope[stress.watched] / circuit.base_mva
