"""What reactive power and curtailment could do for a few linear limits, along sampled courses."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.grid.limits import Limits
from anmctl.planning.grouping import sum_by_group
from anmctl.policies.hedged.units import Q, Units
from anmctl.simulation.case import Case

_TIER_EDGES = np.array([1.5, 3.0, 30.0])  # times the cheapest relief; what is dearer than the last is left out
_LEAST_SLOPE = 0.02  # of the steepest that any generator has on any limit of its kind
_ALIKE = 0.6  # the cosine between two limits' slopes, above which one curtailment relieves both
_TINY = 1e-12


class MeritOrder(NamedTuple):
    """The fields of a `Congestion` that have these names."""

    relief: Floats
    relief_eur: Floats
    group: Ints


def reactive_relief(
    units: Units, limits: Limits, limit: Ints, direction: Complexes, slopes: Floats, mean_course: Floats
) -> Floats:
    """(steps, limits): the most excess that reactive power takes off, for `slopes` (limits, units, 2)."""
    p_mw = np.zeros((len(mean_course), units.count))
    p_mw[:, units.generators] = units.case.potential_mw(mean_course)
    lowest, highest = units.area.q_range_at(p_mw)
    by_q = slopes[:, :, Q].T
    relief = -(lowest.clip(None, 0) @ by_q.clip(0) + highest.clip(0) @ by_q.clip(None, 0))
    # A current can only be turned into line with its voltage.
    in_line = abs((direction * limits.reference[limit].conj()).real)
    return np.minimum(relief, np.where(limit < limits.first_current, np.inf, 1 - in_line))


def merit_order(case: Case, by_generation: Floats, courses: Floats, eur_per_mwh: Floats) -> MeritOrder:
    """For the limits' slopes (limits, generators), and the generators' prices (steps, generators)."""
    generators = case.generators
    slope = by_generation.clip(0)
    slope[slope < _LEAST_SLOPE * slope.max(initial=0)] = 0
    unit_eur = (eur_per_mwh.mean(axis=0) + _TINY) / (slope + _TINY**2)
    tier = np.searchsorted(_TIER_EDGES, unit_eur / unit_eur.min(axis=1, keepdims=True, initial=np.inf))
    is_member = (tier[..., None] == np.arange(len(_TIER_EDGES))) & (slope > 0)[..., None]
    member_mw = is_member.transpose(1, 0, 2) * generators.scale_mw[:, None, None]  # (generators, limits, tiers)

    rated_relief = member_mw * slope.T[..., None]
    by_source = sum_by_group(generators.source, rated_relief, courses.shape[2])
    cost_eur = case.timeline.step_hours * np.tensordot(eur_per_mwh, member_mw, 1)
    relief = np.tensordot(courses, by_source, 1).clip(0)
    return MeritOrder(
        relief, cost_eur / (rated_relief.sum(axis=0) + _TINY), _groups(slope * np.sqrt(generators.scale_mw))
    )


def _groups(slopes: Floats) -> Ints:
    """Each limit joins the first that is like it."""
    directions = slopes / (np.linalg.norm(slopes, axis=1, keepdims=True) + _TINY)
    is_alike = directions @ directions.T + np.eye(len(slopes)) > _ALIKE
    return is_alike.argmax(axis=1)
