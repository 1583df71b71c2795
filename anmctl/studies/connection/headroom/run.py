"""Runs `headroom`, confirms its sizes at some of the buses, and writes its tables."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from anmctl.errors import RefutedError
from anmctl.report.answer import write_tables
from anmctl.runner.tasks import Arrays, Progress, Shared, TaskFolder
from anmctl.studies.connection.confirmation import simulate
from anmctl.studies.connection.headroom.method import Sizer
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.connection.siting import Siting
from anmctl.studies.connection.study import (
    NOTABLE_SHARE,
    OPERATORS_THRESHOLD,
    Existing,
    find_existing_violations,
    limit_name,
)

FORMAT = "anmctl-headroom-results/2"

_BUSES_A_TASK = 4
_CHECKED_RANKS = (0.0, 0.5, 1.0)  # among the buses, by their flexible sizes
_SAME_PCT = 0.01  # of a site's energy: the simulator may take so much more than the flexible size is said to lose
_SAME_SIZE = 1.002
_INTERNAL = ["firm_sample", "ignoring_sample"]
_CHECK_COLUMNS = (
    "bus", "size", "size_mw", "curtailed_pct", "simulated_curtailed_pct", "added_violation_hours", "vm_min_pu",
    "vm_max_pu", "loading_max_pct", "displaced_mwh", "confirmed",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Outcome:
    buses: pd.DataFrame  # headroom.csv
    existing: pd.DataFrame  # existing_violations.csv
    checks: pd.DataFrame
    peak: float  # of a MW of the site, in MW
    energy_mwh: float  # of a MW of the site, in a mean year or a short span

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"headroom": self.buses, "existing_violations": self.existing, "checks": self.checks}


class _Sizing(NamedTuple):
    buses: range
    existing: frozenset[str]  # the limits that are violated with no site


class _Check(NamedTuple):
    bus: int
    size: str  # which of the bus's sizes it is
    size_mw: float
    samples: range
    curtailed_pct: float | None = None  # with none, the site is never curtailed
    ignored: frozenset[str] = frozenset()
    at_threshold: bool = False


def run_headroom(study: HeadroomStudy, folder: Path, jobs: int | None, progress: Progress) -> Outcome:
    store = TaskFolder.open(folder, FORMAT, study.spec, study.files)
    shared = Shared(study, partial(HeadroomStudy.read, study.document), study.files)

    def done(work: Any, tasks: dict[str, Any]) -> list[Arrays]:
        store.run(work, shared, tasks, jobs, progress)
        return list(map(store.load, tasks))

    samples = done(_without_a_site, {f"no-site-{sample}": sample for sample in range(study.years.samples)})
    existing = Existing.of(study.years, samples)
    every = range(len(study.buses))
    groups = {
        f"buses-{first}": _Sizing(every[first:][:_BUSES_A_TASK], existing.limits) for first in every[::_BUSES_A_TASK]
    }
    buses = pd.concat(map(pd.DataFrame, done(_size, groups)), ignore_index=True)
    buses.insert(0, "bus", study.buses)

    checks = _checks(study, buses, existing.limits)
    simulated = done(_confirm, {f"check-{each.bus}-{each.size}": each for each in checks})
    rows = [
        (
            study.buses[each.bus],
            each.size,
            each.size_mw,
            each.curtailed_pct or 0.0,
            *own["figures"],
            not own["refutation"],
        )
        for each, own in zip(checks, simulated, strict=True)
    ]
    peak, energy_mwh = max(each["peak"] for each in samples), np.mean([each["energy_mwh"] for each in samples])
    table = pd.DataFrame(rows, columns=_CHECK_COLUMNS)
    outcome = Outcome(buses.drop(columns=_INTERNAL), existing.table, table, float(peak), float(energy_mwh))
    write_tables(folder, {"checks": table})
    for each, own in zip(checks, simulated, strict=True):
        if own["refutation"]:
            what = f"{each.size_mw:.4g} MW ({each.size}) at bus {study.buses[each.bus]}"
            raise RefutedError(f"the simulator refutes {what}: {own['refutation']}. See {folder / 'checks.csv'}")
    write_tables(folder, outcome.tables)
    return outcome


def _without_a_site(study: HeadroomStudy, sample: int) -> Arrays:
    power = abs(Sizer(study, 0, study.spec.scheme()).power(sample))
    energy_mwh = study.years.yearly_weights @ power * study.years.timeline.step_hours
    return find_existing_violations(study.run(sample)) | {"peak": power.max(), "energy_mwh": energy_mwh}


def _size(study: HeadroomStudy, task: _Sizing) -> Arrays:
    rows = [_sizes_at(study, bus, task.existing) for bus in task.buses]
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def _sizes_at(study: HeadroomStudy, bus: int, existing: frozenset[str]) -> dict[str, float | str]:
    scheme, case = study.spec.scheme(), study.siting.case
    share = 0.0 if study.snapshot_of else study.spec.max_curtailed_pct / 100
    sizer = Sizer(study, bus, scheme)
    firm, flexible = sizer.sizes(share)
    ignoring = Sizer(study, bus, scheme._replace(ignored=existing)).firm() if existing else firm
    ignoring = ignoring if ignoring.size_mw > _SAME_SIZE * firm.size_mw else firm
    at_threshold_mw = [np.nan, np.nan]
    is_distant = flexible.distant_share > NOTABLE_SHARE or sizer.is_distant(np.array([firm.limit]))[0]
    if is_distant and scheme.threshold < OPERATORS_THRESHOLD:
        excused = Sizer(study, bus, scheme._replace(threshold=OPERATORS_THRESHOLD))
        at_threshold_mw = [each.size_mw for each in excused.sizes(share)]
    has_share = 1.0 if study.snapshot_of is None else np.nan
    firm_time = study.years.timeline.time_of_row(study.years.rows[firm.step])
    return {
        "firm_mw": firm.size_mw,
        "flexible_mw": flexible.size_mw * has_share,
        "limit": limit_name(case, firm.limit) if np.isfinite(firm.size_mw) else "",
        "flexible_limit": limit_name(case, flexible.limit) if np.isfinite(flexible.size_mw * has_share) else "",
        "firm_ignoring_existing_mw": ignoring.size_mw,
        "curtailed_pct": 100 * flexible.lost_share * has_share,
        "firm_at_threshold_mw": at_threshold_mw[0],
        "flexible_at_threshold_mw": at_threshold_mw[1] * has_share,
        "firm_time": firm_time.isoformat() if np.isfinite(firm.size_mw) else "",
        "firm_sample": firm.sample,
        "ignoring_sample": ignoring.sample,
    }


def _checks(study: HeadroomStudy, buses: pd.DataFrame, existing: frozenset[str]) -> list[_Check]:
    """Return the sizes to confirm: those of the buses with the least, the median and the most room."""
    size_mw = (
        buses["flexible_mw"].fillna(buses["firm_mw"]).where(lambda own: own > 0, buses["firm_ignoring_existing_mw"])
    )
    ranked = size_mw[(size_mw > 0) & np.isfinite(size_mw)].sort_values(kind="stable").index
    checks = []
    for bus in sorted({ranked[round(rank * (len(ranked) - 1))] for rank in _CHECKED_RANKS if len(ranked)}):
        row = buses.loc[bus]
        setting, ignoring = (range(row[name], row[name] + 1) for name in _INTERNAL)
        checks += [
            _Check(bus, "firm", row["firm_mw"], setting),
            _Check(bus, "half the firm", row["firm_mw"] / 2, setting),
            _Check(bus, "flexible", row["flexible_mw"], range(study.years.samples), row["curtailed_pct"]),
        ]
        if row["firm_ignoring_existing_mw"] > row["firm_mw"]:
            checks.append(
                _Check(bus, "firm ignoring existing", row["firm_ignoring_existing_mw"], ignoring, None, existing)
            )
        for size, own_mw, lost_pct in (
            ("firm at threshold", row["firm_at_threshold_mw"], None),
            ("flexible at threshold", row["flexible_at_threshold_mw"], study.spec.max_curtailed_pct),
        ):
            checks.append(_Check(bus, size, own_mw, range(study.years.samples), lost_pct, at_threshold=True))
    return [each for each in checks if 0 < each.size_mw < np.inf]


def _confirm(study: HeadroomStudy, check: _Check) -> Arrays:
    """Build the site, and simulate it. A firm size runs free, and a flexible one is curtailed as `connect` does it."""
    scheme = study.spec.scheme()._replace(ignored=check.ignored)
    sizer = Sizer(study, check.bus, scheme._replace(threshold=OPERATORS_THRESHOLD) if check.at_threshold else scheme)
    placed = study.siting.placed[check.bus]
    siting = Siting(
        study.document, study.file, [placed._replace(keys=placed.keys.model_copy(update={"control": None}))]
    )
    hours, potential_mwh, runs = study.years.timeline.step_hours, 0.0, []
    for sample in check.samples:
        dispatch, site_mw = sizer.dispatch(sample), check.size_mw * sizer.power(sample)[:, None]
        potential_mwh += hours * abs(site_mw).sum()
        if check.curtailed_pct is not None:
            site_mw = dispatch.grant(site_mw)[0].site_mw
        runs.append(simulate(siting, dispatch, study.years.run(sample), [check.size_mw], site_mw))
    lost_pct = abs(round(100 * (1 - sum(run.moved_mwh[0] for run in runs) / potential_mwh), 9))
    refutations = [run.refutation for run in runs if run.refutation]
    if lost_pct > (check.curtailed_pct or 0) + _SAME_PCT:
        refutations.append(f"it loses {lost_pct:.3g}% of its energy")
    figures = [
        lost_pct,
        study.years.scale * np.mean([run.added_violation_hours for run in runs]),
        min(run.vm_min_pu for run in runs),
        max(run.vm_max_pu for run in runs),
        max(run.loading_max_pct for run in runs),
        study.years.scale * np.mean([run.displaced_mwh for run in runs]),
    ]
    return {"figures": np.array(figures), "refutation": np.array(next(iter(refutations), ""))}
