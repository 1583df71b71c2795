"""Finds the firm and the flexible size at some buses.

A size is tried on every step. Where it is curtailed, that gives the step's room, and the rooms give the loss of every
smaller size. So one pass over the years is enough, at a size just above the answer, which a few steps estimate.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.access.ascent import BROKEN
from anmctl.planning.access.crossing import PRECISION
from anmctl.planning.access.scheme import Scheme
from anmctl.planning.access.steps import Sites, Steps
from anmctl.runner.tasks import Arrays
from anmctl.simulation.background import batch_size
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.connection.study import limit_name

_TRIED_STEPS = 1000
_SPARE = 1.08  # on the estimate, so that one pass is mostly enough
_GROWTH = 1.5
_MOST_ROUNDS = 40
_NOTHING = 10 * PRECISION  # of the size that is tried


class _Batch(NamedTuple):
    steps: Steps
    mw_a_mw: Floats  # (steps,): the site's power, for a MW of its size


@dataclass
class _Trial:
    """Of one size at one bus."""

    sites: Sites
    scheme: Scheme
    size_mw: float
    total: float = 0.0  # of the site's power for a MW
    cut: list[tuple[Floats, Floats, Ints]] = field(default_factory=list)  # that power, the room and the limit

    def take(self, batch: _Batch) -> None:
        wanted_mw = self.size_mw * batch.mw_a_mw[:, None]
        grant = self.scheme.grant(replace(batch.steps, sites=self.sites), wanted_mw)
        is_cut = (grant.site_mw != wanted_mw)[:, 0]
        self.total += abs(batch.mw_a_mw).sum()
        self.cut.append((abs(batch.mw_a_mw[is_cut]), abs(grant.site_mw[is_cut, 0]), grant.limit[is_cut, 0]))

    def at(self, size_mw: float) -> "_Trial":
        return _Trial(self.sites, self.scheme, size_mw)

    def rooms(self) -> tuple[Floats, Floats, Ints]:
        """Of the curtailed steps, from the tightest: the power for a MW, the size that just fits, and the limit."""
        power, room_mw, limit = map(np.concatenate, zip(*self.cut, strict=True))
        order = np.argsort(room_mw / power, kind="stable")
        return power[order], (room_mw / power)[order], limit[order]

    def size_that_loses(self, share: float) -> float | None:
        """None if this one loses less. Past the k tightest steps, a size s loses Σ power × (s − fit)."""
        if not self.cut:
            return None
        power, fit_mw, _ = self.rooms()
        if not len(power) or power @ (self.size_mw - fit_mw) < share * self.total * self.size_mw:
            return None
        spare = np.cumsum(power) - share * self.total
        return float((np.cumsum(power * fit_mw)[spare > 0] / spare[spare > 0]).min(initial=self.size_mw))


def find_headroom(study: HeadroomStudy, buses: Sequence[int]) -> Arrays:
    """Arrays over these of the study's buses."""
    share = study.spec.max_curtailed_pct / 100
    few = _few_steps(study)
    trials = [_first_trial(study, bus, few) for bus in buses]
    trials = _grown_until_they_lose(trials, share, lambda: [few])
    trials = [trial.at(_SPARE * max(trial.size_that_loses(share) or 0, trial.size_mw / 100)) for trial in trials]
    trials = _grown_until_they_lose(trials, share, lambda: _all_steps(study))
    rows = [_answer(study, trial, share) for trial in trials]
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def hours_broken(study: HeadroomStudy) -> Arrays:
    """By limit: the hours of a pass in which it is the one broken furthest, with no site."""
    case, worst = study.sited.case, []
    for (background, _), block in zip(study.backgrounds(), study.years.blocks, strict=True):
        for rows in background.batches(np.arange(len(background))[block.kept]):
            steps = Steps.of(background, rows, _only(study, 0))
            excess = steps.excess(np.arange(len(rows)), np.zeros((len(rows), 1)))
            limit = np.where(np.isinf(excess[:, 0]), -1, excess.argmax(axis=1))
            worst.append(limit[excess.max(axis=1) > BROKEN])
    limits, counts = np.unique(np.concatenate(worst), return_counts=True)
    hours = counts * case.timeline.step_hours / study.years.samples
    return {"limit": np.array([limit_name(case, limit) for limit in limits], str), "hours": hours}


def _only(study: HeadroomStudy, bus: int) -> Sites:
    return Sites._make(part[bus : bus + 1] for part in study.sited.sites)


def _all_steps(study: HeadroomStudy, every: int = 1) -> Iterator[_Batch]:
    sign = -1 if study.spec.site.kind == "demand" else 1
    for background, rows in study.backgrounds():
        for batch in background.batches(rows[::every]):
            steps = Steps.of(background, batch, study.sited.sites)
            yield _Batch(steps, sign * background.sources[batch, study.sited.source[0]])


def _few_steps(study: HeadroomStudy) -> _Batch:
    """Spread over the years, and at every time of day."""
    least = study.years.samples * study.years.rows // min(_TRIED_STEPS, 4 * batch_size(study.sited.case)) + 1
    every = next(each for each in count(least) if np.gcd(each, study.years.timeline.steps_a_day) == 1)
    if not (batches := list(_all_steps(study, every))):
        raise study.document.error(("site", "process"), "the site never has any power", "Give another process.")
    arrays = ("injection_pu", "tap_position", "switched_on")
    whole: dict[str, Any] = {name: np.concatenate([getattr(batch.steps, name) for batch in batches]) for name in arrays}
    return _Batch(replace(batches[0].steps, **whole), np.concatenate([batch.mw_a_mw for batch in batches]))


def _first_trial(study: HeadroomStudy, bus: int, few: _Batch) -> _Trial:
    """At a size that the unloaded grid would bear, so that the power flow has a solution."""
    case, sites, spec = study.sited.case, _only(study, bus), study.spec
    room = np.maximum(-case.limits.excess(np.abs(case.limits.no_load)), 0.1)
    scheme = Scheme.of(case, sites, "lifo", spec.trim, None, spec.sensitivity_pct / 100)
    steepest = (scheme.effects.on_excess[0] / room).max()
    return _Trial(sites, scheme, 1 / (max(steepest, 1e-6) * abs(few.mw_a_mw).max()))


def _grown_until_they_lose(trials: list[_Trial], share: float, batches: Callable[[], Iterable[_Batch]]) -> list[_Trial]:
    waiting = list(range(len(trials)))
    for _ in range(_MOST_ROUNDS):
        for batch in batches():
            for index in waiting:
                trials[index].take(batch)
        if not (waiting := [index for index in waiting if trials[index].size_that_loses(share) is None]):
            break
        for index in waiting:
            trials[index] = trials[index].at(_GROWTH * trials[index].size_mw)
    return trials


def _answer(study: HeadroomStudy, trial: _Trial, share: float) -> dict[str, float | str]:
    flexible_mw = trial.size_that_loses(share)
    if flexible_mw is None:
        return {"firm_mw": np.inf, "flexible_mw": np.inf, "limit": "", "flexible_limit": ""}
    power, fit_mw, limit = trial.rooms()
    lost = power * np.maximum(max(flexible_mw, _NOTHING * trial.size_mw) - fit_mw, 0)
    firm_mw, flexible_mw = (size * (size > _NOTHING * trial.size_mw) for size in (float(fit_mw[0]), flexible_mw))
    most_lost = int(np.bincount(limit + 1, lost).argmax()) - 1 if lost.any() else int(limit[0])
    return {
        "firm_mw": firm_mw,
        "flexible_mw": flexible_mw,
        "limit": limit_name(study.sited.case, int(limit[0])),
        "flexible_limit": limit_name(study.sited.case, most_lost),
    }
