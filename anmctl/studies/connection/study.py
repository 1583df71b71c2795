"""What `connect` and `headroom` have in common: the case, the time to cover, and the existing violations."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from anmctl.experiment.named_case import read_named_case
from anmctl.experiment.repeats import with_series_repeated, with_visits_repeated
from anmctl.experiment.years import NOMINAL_YEAR, Years, refuse_scaled_seasons
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.planning.access.scheme import VIOLATED
from anmctl.planning.access.steps import SitedRun
from anmctl.planning.access.turn import EARLIER_INVERTER, HARMFUL_MOVE
from anmctl.runner.tasks import Arrays
from anmctl.simulation.case import Case
from anmctl.studies.connection.siting import Siting
from anmctl.studies.connection.spec import StudyKeys

OPERATORS_THRESHOLD = 0.05
"""The sensitivity factor under which British operators excuse a site from a branch's rating."""

NOTABLE_SHARE = 0.1
"""If so much of a site's loss is at branches under that threshold, its figure with the threshold is given too."""

NOTICED_SHARE = 1e-4
"""If the case's own inverters lose more than this share of the sites' energy to them, the finding says so."""

_DAYS_OF_REPEATS = 91  # so many that the first and the last count for little
_SAMPLED_YEARS = 10


@dataclass(frozen=True, eq=False)
class Study:
    document: Document
    siting: Siting
    years: Years

    @property
    def name(self) -> str:
        return str(self.document.data.get("name") or self.document.path.stem)

    @property
    def file(self) -> CaseFile:
        """The case with no site."""
        return self.siting.bare

    @property
    def files(self) -> tuple[Path, ...]:
        return self.file.files


def read_case(document: Document, spec: StudyKeys, ties_steps: bool = False) -> CaseFile:
    """A spec `ties_steps` together if its own sites or its scheme carry a state from one to the next."""
    file = read_named_case(document, spec.case)
    if not spec.stands_for_year:
        return file
    file, case = with_visits_repeated(file), file.build()
    carries_state = ties_steps or case.demands or case.controlled.can_move
    return with_series_repeated(file, _DAYS_OF_REPEATS) if carries_state else file


def years_of(document: Document, spec: StudyKeys, siting: Siting, year: int = NOMINAL_YEAR) -> Years:
    years = Years.of(siting.case, siting.bare, spec.seed, spec.stands_for_year, year)
    refuse_scaled_seasons(document, siting.case, years)
    if not years.is_sampled and (spec.years or 1) > 1:
        cause = f"case {siting.case.name!r} draws nothing from a model, so every year would be the same"
        raise document.error(("years",), cause, "Leave `years` out: the study covers its whole series.")
    return replace(years, samples=spec.years or (_SAMPLED_YEARS if years.is_sampled else 1))


def limit_name(case: Case, limit: int) -> str:
    if limit == HARMFUL_MOVE:
        return "a move of a regulator or capacitor that would violate a limit later"
    if limit == EARLIER_INVERTER:
        return "inverter of an earlier site, which would cut that site's power"
    return case.limits.name(limit) if limit >= 0 else "voltage collapse"


def find_existing_violations(run: SitedRun) -> Arrays:
    """Count, for each limit, the steps in which it is violated with no site, and those in which it is the worst."""
    worst_steps, all_steps, in_outages = Counter[str](), Counter[str](), 0
    for case, at in run.base.batches(np.arange(len(run.base))):
        excess = run.steps(case, at, run.without.start[at]).solve_all(run.off_mw).excess
        is_solved = np.isfinite(excess[:, 0])
        worst = np.where(is_solved, excess.argmax(axis=1), -1)[excess.max(axis=1) > VIOLATED]
        in_outages += len(worst) * (case is not run.base.case)
        for limit, steps in zip(*np.unique(worst, return_counts=True), strict=True):
            worst_steps[limit_name(case, limit)] += steps
        is_violated, by_name = excess[is_solved] > VIOLATED, dict[str, list[int]]()
        for limit in np.flatnonzero(is_violated.any(axis=0)).tolist():
            by_name.setdefault(case.limits.name(limit), []).append(limit)
        all_steps.update({name: is_violated[:, limits].any(axis=1).sum() for name, limits in by_name.items()})
    all_steps |= worst_steps
    names = sorted(all_steps)
    steps, in_all = (np.array([each[name] for name in names], np.int64) for each in (worst_steps, all_steps))
    return {"limit": np.array(names, str), "steps": steps, "all_steps": in_all, "in_outages": np.array(in_outages)}


class Existing(NamedTuple):
    """The violations with no site."""

    table: pd.DataFrame  # existing_violations.csv
    limits: frozenset[str]  # all that are ever violated
    in_outages_hours: float  # of the time with a violation

    @classmethod
    def of(cls, years: Years, samples: Iterable[Arrays]) -> "Existing":
        steps, all_steps, in_outages = Counter[str](), Counter[str](), 0
        for sample in samples:
            in_outages += int(sample["in_outages"])
            for total, key in ((steps, "steps"), (all_steps, "all_steps")):
                total.update(dict(zip(sample["limit"].tolist(), sample[key].tolist(), strict=True)))
        hours = years.timeline.step_hours * years.scale / years.samples
        rows = [(name, hours * count, hours * all_steps[name]) for name, count in steps.most_common()]
        return cls(pd.DataFrame(rows, columns=["limit", "hours", "all_hours"]), frozenset(steps), hours * in_outages)
