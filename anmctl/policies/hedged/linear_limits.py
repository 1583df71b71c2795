"""The few limits that may bind in the hours ahead, made linear along every sampled course."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints
from anmctl.planning.fast.model import Point, linear_response
from anmctl.planning.grouping import sum_by_group
from anmctl.policies.hedged.congestion import Congestion
from anmctl.policies.hedged.peaks import peaks, penalty_eur
from anmctl.policies.hedged.prospect import EXPORT, IMPORT, MEAN, Prospect
from anmctl.policies.hedged.relief import merit_order, reactive_relief
from anmctl.policies.hedged.sources import fixed_by_source
from anmctl.policies.hedged.units import P

_NEAR = -0.05  # the excess on an envelope from which a limit counts
_LIMITS_A_SIDE = 6  # and one more for every few buses with lasting orders
_BUSES_A_LIMIT = 8
_MARGIN_DEVIATIONS = 2.3
_LEAST_MARGIN = 1e-4
_LEAST_PENALTY = 2.0  # times the dearest relief, which the risk would have bought whatever the penalty
_GAINS = (0.5, 1.5)
_TINY = 1e-12


class LinearLimits(NamedTuple):
    limit: Ints
    slopes: Floats  # (limits, levers): of the excess
    congestion: Congestion

    def shifted(self, shift: Floats) -> "LinearLimits":
        """With this much added to the excess (courses, steps, limits)."""
        return self._replace(congestion=self.congestion.shifted(shift))


class _Pressed(NamedTuple):
    """Limits, each with the envelope that presses it. A current can be there twice, once for each way."""

    limit: Ints
    course: Ints  # EXPORT or IMPORT
    step: Ints  # at which it is worst
    direction: Complexes  # of its phasor, then
    penalty_eur: Floats


def linear_limits(prospect: Prospect, reach_mw: Floats) -> LinearLimits:
    """`reach_mw` (2, outlets) is the most that lasting orders could inject, and draw."""
    point, model, units = prospect.point, prospect.model, prospect.units
    if point is None or not len((pressed := _pressed(prospect, point, reach_mw)).limit):
        return _no_limits(prospect)
    weight = model.limits.slope[pressed.limit] * pressed.direction.conj()
    slopes, by_injection = model.projection_gradients(
        point, prospect.nodes(pressed.course, pressed.step), pressed.limit, weight
    )
    unit_slopes = units.slopes(slopes)
    by_generation = unit_slopes[:, units.generators, P]

    as_run = (weight * point.phasors[:, pressed.limit]).real - (model.limits.slope * model.limits.bound)[pressed.limit]
    as_run += point.positions[:, units.curtails] @ by_generation.T
    excess = _along_courses(prospect, pressed, as_run, _by_source(prospect, by_generation, by_injection))
    excess -= reactive_relief(units, model.limits, pressed.limit, pressed.direction, unit_slopes, prospect.run[MEAN])
    prices = prospect.waste_eur_per_mwh(prospect.case.generators.price)
    merit = merit_order(prospect.case, by_generation, prospect.courses, prices)
    margin = _margin((excess - merit.relief.sum(axis=3))[: prospect.sampled])

    order = np.argsort(merit.group, kind="stable")
    congestion = Congestion(
        excess=excess.take(order, axis=2),
        margin=margin.take(order, axis=1),
        relief=merit.relief.take(order, axis=2),
        relief_eur=merit.relief_eur.take(order, axis=1),
        penalty_eur=np.maximum(pressed.penalty_eur, _LEAST_PENALTY * merit.relief_eur.max(axis=(0, 2)))[order],
        group=merit.group[order],
    )
    return LinearLimits(pressed.limit[order], slopes[order], congestion)


def _no_limits(prospect: Prospect) -> LinearLimits:
    no_limit = np.zeros(0, np.int64)
    excess = np.zeros((len(prospect.courses), prospect.steps, 0))
    relief = np.zeros((*excess.shape, 1))
    congestion = Congestion(excess, excess[0], relief, relief[0], np.zeros(0), no_limit)
    return LinearLimits(no_limit, np.zeros((0, prospect.units.levers.count)), congestion)


def _pressed(prospect: Prospect, point: Point, reach_mw: Floats) -> _Pressed:
    """By each envelope, with the lasting orders making it worse."""
    model, levers = prospect.model, prospect.units.levers
    injection_pu = reach_mw.astype(complex) / prospect.case.network.base_mva
    change = linear_response(model.limits, levers, model.tap_step, injection_pu, np.zeros((2, levers.count)))
    of_export_pu, of_import_pu = model.limits.phasors(*change)
    most = _LIMITS_A_SIDE + int(np.count_nonzero(reach_mw.any(axis=0))) // _BUSES_A_LIMIT
    by_export = _pressed_by(prospect, point, EXPORT, of_export_pu, most)
    by_import = _pressed_by(prospect, point, IMPORT, -of_import_pu, most)

    # A limit that both press the same way is one limit.
    is_same_way = (by_import.direction[:, None] * by_export.direction.conj()).real > 0
    is_new = ~((by_import.limit[:, None] == by_export.limit) & is_same_way).any(axis=1)
    return _Pressed._make(np.r_[one, other[is_new]] for one, other in zip(by_export, by_import, strict=True))


def _pressed_by(prospect: Prospect, point: Point, course: int, reach_pu: Complexes, most: int) -> _Pressed:
    limits = prospect.model.limits
    nodes = prospect.nodes(course)
    phasors = point.phasors[nodes] + reach_pu
    excess = limits.excess(np.abs(phasors))
    worst = excess.max(axis=0)
    near = peaks(limits, worst, -np.inf if prospect.is_shut else _NEAR)[:most]
    if prospect.case.taps.takes_orders.any():  # which can take any voltage to its limit
        is_facing = (np.arange(len(limits)) < limits.first_current) & ((limits.slope > 0) == (course == EXPORT))
        near = np.union1d(near, peaks(limits, np.where(is_facing, worst, -np.inf), -np.inf)[: most // 2])
    step = excess[:, near].argmax(axis=0)
    direction = np.exp(1j * np.angle(phasors[step, near]))
    penalty = penalty_eur(prospect.case, limits, near, point.excess[nodes].max(axis=0))
    return _Pressed(near, np.full(len(near), course), step, direction, penalty)


def _by_source(prospect: Prospect, by_generation: Floats, by_injection: Complexes) -> Floats:
    """(sources, limits): the slopes of the excess, with no control."""
    generators = prospect.case.generators
    of_fixed = (fixed_by_source(prospect.case) @ by_injection.conj().T).real
    return of_fixed + sum_by_group(generators.source, (by_generation * generators.scale_mw).T, len(of_fixed))


def _along_courses(prospect: Prospect, pressed: _Pressed, as_run: Floats, by_source: Floats) -> Floats:
    """(courses, steps, limits): the excess, from that at the nodes that were run.

    Each slope is corrected to a secant, from the mean course to the envelope that presses the limit.
    """
    as_run = as_run.reshape(prospect.steps, len(prospect.run), -1)
    each = np.arange(len(pressed.limit))
    linear = ((prospect.run - prospect.run[MEAN]) @ by_source)[pressed.course, :, each]
    found = (as_run[:, pressed.course, each] - as_run[:, MEAN]).T
    gain = ((found * linear).sum(axis=1) + _TINY) / ((linear**2).sum(axis=1) + _TINY)
    return as_run[:, MEAN] + (prospect.courses - prospect.run[MEAN]) @ (by_source * gain.clip(*_GAINS))


def _margin(beyond_curtailment: Floats) -> Floats:
    """(steps, limits), from the spread of each step's change in the excess that no curtailment can relieve."""
    changes = np.diff(beyond_curtailment, axis=1, prepend=0)
    return np.maximum(_MARGIN_DEVIATIONS * changes.std(axis=0), _LEAST_MARGIN)
