"""Sums up each run of the queue, and joins the runs into each site's figures. See docs/connect.md."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from anmctl.arrays import Bools, Floats, Ints
from anmctl.experiment.years import Years, drawn_processes, followed_processes
from anmctl.runner.tasks import Arrays
from anmctl.studies.connection.confirmation import Simulated
from anmctl.studies.connection.queue.ledger import NO_CAUSE, Ledger
from anmctl.studies.connection.queue.method import Task
from anmctl.studies.connection.queue.study import QueueStudy, Variant
from anmctl.studies.connection.spec import Access
from anmctl.studies.connection.study import NOTABLE_SHARE

Row = dict[str, Any]

SMALLER_SHARES = np.linspace(0.02, 1, 50)
"""The shares of its size at which a site's loss is also worked out, for a curve."""

YEARS_FOR_P90 = 9

BY_CAUSE = ("curtailed_mwh", "curtailed_hours", "revenue_lost_eur")

_COUNTED_SHARE = 1e-4  # of what a site wants: a smaller cut makes no curtailed hour
_SAME_SHARE = 1e-5  # of a site's potential: the study and the simulator may differ by so much
_NOTICED_EUR = 0.01
_CELLS = 12 * 24
_SUMMED = (
    "potential_mwh", "curtailed_mwh", "curtailed_hours", "revenue_lost_eur", "at_broken_limits_mwh",
    "at_distant_limits_mwh", "at_distant_limits_eur", "in_outages_mwh", "simulated_mwh", "added_violation_hours",
    "cell_potential", "cell_lost", "smaller_lost", "yearly_mwh", "yearly_lost_mwh", "displaced_mwh", "revenue_eur",
    "moved_steps",
)  # fmt: skip
_OF_THE_GRID = ("added_violation_hours", "vm_min_pu", "vm_max_pu", "loading_max_pct", "displaced_mwh")
_EXTREMES = {"peak_mw": np.maximum, "longest_event_hours": np.maximum, "vm_min_pu": np.minimum}
_EXTREMES |= {"vm_max_pu": np.maximum, "loading_max_pct": np.maximum, "delivered_peak_mw": np.maximum}


def summed_up(study: QueueStudy, task: Task, ledger: Ledger, simulated: Simulated) -> Arrays:
    """Return what is kept of one run: sums for each site, its curtailed steps, and the batteries' powers."""
    hours, prices = study.years.timeline.step_hours, study.prices(study.run(task.sample))
    wanted_mw, lost_mw = abs(ledger.wanted_mw), ledger.lost_mw
    is_battery = np.array([site.kind == "battery" for site in study.spec.queue])
    is_cut = (ledger.cause != NO_CAUSE) & (is_battery | (lost_mw > _COUNTED_SHARE * wanted_mw))
    revenue = np.where(is_battery, ledger.battery_eur, hours * lost_mw * np.maximum(prices, 0))
    revenue *= is_cut.any(axis=0)
    in_outage = np.concatenate([np.full(len(steps), any(switching)) for steps, switching in study.outages])
    cell = _month_and_hour(study.years)
    yearly_hours = hours * study.years.yearly_weights / study.years.scale  # the sums are scaled when they are joined
    step, site = np.nonzero(ledger.cause != NO_CAUSE)
    active, battery = np.nonzero(ledger.delivered_mw * is_battery)
    delivered_mwh = hours * abs(ledger.delivered_mw).sum(axis=0)
    differs = abs(delivered_mwh - simulated.moved_mwh) > _SAME_SHARE * hours * wanted_mw.sum(axis=0) + 1e-9
    mismatch = f"{study.spec.queue[differs.argmax()].name} delivers another energy" if differs.any() else ""
    figures = {
        "potential_mwh": hours * wanted_mw.sum(axis=0),
        "curtailed_mwh": hours * lost_mw.sum(axis=0),
        "curtailed_hours": hours * is_cut.sum(axis=0),
        "revenue_lost_eur": revenue.sum(axis=0).round(6) + 0.0,
        "revenue_eur": hours * np.where(is_battery, ledger.wanted_mw * prices, wanted_mw * prices.clip(0)).sum(axis=0),
        "at_broken_limits_mwh": hours * (lost_mw * ledger.was_violated).sum(axis=0),
        "at_distant_limits_mwh": hours * (lost_mw * ledger.is_distant).sum(axis=0),
        "at_distant_limits_eur": (revenue * ledger.is_distant).sum(axis=0),
        "in_outages_mwh": hours * (lost_mw * in_outage[:, None]).sum(axis=0),
        "yearly_mwh": yearly_hours @ wanted_mw,
        "yearly_lost_mwh": yearly_hours @ lost_mw,
        "peak_mw": wanted_mw.max(axis=0),
        "delivered_peak_mw": abs(ledger.delivered_mw).max(axis=0),
        "longest_event_hours": [hours * _longest(own) for own in is_cut.T],
        "yearly_pct": [_pct(lost_mw[year].sum(axis=0), wanted_mw[year].sum(axis=0)) for year in _years(study.years)],
        "cell_potential": [np.bincount(cell, own, _CELLS) for own in wanted_mw.T],
        "cell_lost": [np.bincount(cell, own, _CELLS) for own in lost_mw.T],
        "smaller_lost": [hours * _lost_if_smaller(ledger, each) for each in range(len(is_battery))],
        "names": np.array(list(ledger.names), str),
        "cut": [step, site, ledger.cause[step, site], is_cut[step, site], ledger.is_off[step, site]],
        "cut_mw": [each[step, site] for each in (ledger.wanted_mw, ledger.delivered_mw, lost_mw, ledger.granted_mw)],
        "cut_eur": revenue[step, site],
        "battery": [active, battery],
        "battery_mw": ledger.delivered_mw[active, battery],
        "moved_steps": ledger.moved_steps,
        "borrowed_from": ledger.borrowed_from,
        "simulated_mwh": simulated.moved_mwh,
        "refutation": simulated.refutation or mismatch,
    }
    return {
        name: np.array(value)
        for name, value in (figures | {key: getattr(simulated, key) for key in _OF_THE_GRID}).items()
    }


class Played:
    """One variant of the queue under one rule, over all the samples. Sums are those of a mean run."""

    def __init__(
        self, study: QueueStudy, number: int, variant: Variant, access: Access, runs: Iterable[Arrays]
    ) -> None:
        self.study, self.number, self.access = study, number, access
        self.variant = variant
        self.figures: Arrays = {}
        self.refutation = ""
        self.borrowed_from = ""
        self._causes: dict[tuple[int, str], Floats] = {}  # the `BY_CAUSE`, by site and limit
        yearly_pct = []
        for sample, run in enumerate(runs):
            self._add(run)
            self.borrowed_from = self.borrowed_from or str(run["borrowed_from"])
            yearly_pct.append(run["yearly_pct"])
            if run["refutation"] and not self.refutation:
                self.refutation = f"variant {number} under {access}, sample {sample}: {run['refutation']}"
        self._yearly_pct = np.array(yearly_pct)  # (samples, years, sites)

    def _add(self, run: Arrays) -> None:
        years = self.study.years
        weight = years.scale / years.samples
        self.figures |= {name: self.figures.get(name, 0) + weight * run[name] for name in _SUMMED}
        self.figures |= {name: join(self.figures.get(name, run[name]), run[name]) for name, join in _EXTREMES.items()}
        _, site, cause, counts, _ = run["cut"]
        hours = years.timeline.step_hours
        by_step = np.column_stack([hours * run["cut_mw"][2], hours * counts, run["cut_eur"]])
        for (own, limit), *sums in pd.DataFrame(weight * by_step).groupby([site, cause]).sum().itertuples():
            key = own, str(run["names"][limit])
            self._causes[key] = self._causes.get(key, 0) + np.array(sums)

    @property
    def present(self) -> list[int]:
        return [index for index, site in enumerate(self.study.spec.queue) if site.name not in self.variant.without]

    @property
    def curtailed_pct(self) -> Floats:
        return _pct(self.figures["curtailed_mwh"], self.figures["potential_mwh"])

    @property
    def loses_much_far_away(self) -> Bools:
        """Say which sites owe over a tenth of their loss to distant branches. A battery's loss is one of money."""
        own, is_battery = self.figures, [site.kind == "battery" for site in self.study.spec.queue]
        by_money = own["at_distant_limits_eur"] > NOTABLE_SHARE * own["revenue_lost_eur"] + _NOTICED_EUR
        return (own["at_distant_limits_mwh"] > NOTABLE_SHARE * own["curtailed_mwh"]) | (by_money & is_battery)

    def site_row(self, site: int, at_threshold: "Played | None", without_later: "Played | None") -> Row:
        """Return a row of connection.csv. The other two are the same play with that change, if it was made."""
        study, years = self.study, self.study.years
        own = {name: value[site] for name, value in self.figures.items() if np.ndim(value) == 1}
        yearly_pct = np.sort(_different_years(study, site, self._yearly_pct[..., site]))
        has_p90 = len(yearly_pct) >= YEARS_FOR_P90 and years.has_seasons
        swept = zip(study.spec.queue, self.variant.sizes_mw, strict=True)
        is_yearly = years.stands_for_year or not years.is_short
        return (
            self._keys(site)
            | {name: own[name] for name in ("potential_mwh", "curtailed_mwh")}
            | {"curtailed_pct": self.curtailed_pct[site]}
            | {name: own[name] for name in ("curtailed_hours", "revenue_lost_eur", "longest_event_hours")}
            | {
                "limit": self.main_cause(site),
                "p50_pct": np.median(yearly_pct) if len(yearly_pct) > 1 else None,
                # A further year exceeds the k-th smallest of n with a chance of 1 − k ÷ (n + 1).
                "p90_pct": yearly_pct[math.ceil(9 * (len(yearly_pct) + 1) / 10) - 1] if has_p90 else None,
                "years": len(yearly_pct),
            }
            | {name: own[name] for name in ("at_broken_limits_mwh", "at_distant_limits_mwh")}
            | {
                "added_violation_hours": float(self.figures["added_violation_hours"]),
                "kind": study.spec.queue[site].kind,
                "bus": study.siting.placed[site].bus,
                "variant": self.number,
                "without": ", ".join(self.variant.without) or None,
                "peak_mw": own["peak_mw"],
                "yearly_mwh": own["yearly_mwh"] if is_yearly else None,
                "curtailed_at_threshold_pct": at_threshold.curtailed_pct[site] if at_threshold else None,
                "in_outages_mwh": own["in_outages_mwh"],
                "yearly_curtailed_mwh": own["yearly_lost_mwh"] if is_yearly else None,
                "curtailed_without_later_pct": without_later.curtailed_pct[site] if without_later else None,
                "lost_without_later_eur": without_later.figures["revenue_lost_eur"][site] if without_later else None,
                "lost_at_threshold_eur": at_threshold.figures["revenue_lost_eur"][site] if at_threshold else None,
                "limit_without_later": without_later.main_cause(site) if without_later else None,
                "revenue_eur": own["revenue_eur"],
            }
            | {f"{other.name}.scale_mw": size_mw for other, size_mw in swept if len(other.scale_mw) > 1}
        )

    def check_row(self, site: int, sensitivity_pct: float) -> Row:
        """Return a row of checks.csv."""
        figures = self.figures
        return (
            self._keys(site)
            | {
                "variant": self.number,
                "without": ", ".join(self.variant.without) or None,
                "sensitivity_pct": sensitivity_pct,
                "curtailed_mwh": figures["curtailed_mwh"][site],
            }
            | {
                "simulated_curtailed_mwh": max(
                    round(figures["potential_mwh"][site] - figures["simulated_mwh"][site], 9), 0
                )
            }
            | {name: float(figures[name]) for name in _OF_THE_GRID}
            | {"confirmed": not self.refutation}
        )

    def main_cause(self, site: int) -> str | None:
        return next((row["limit"] for row in self.cause_rows(site)), None)

    def cause_rows(self, site: int) -> list[Row]:
        """Return a site's rows of limits.csv, the largest loss first. That of a battery is measured in money."""
        rows: list[Row] = [
            self._keys(site) | {"variant": self.number, "limit": limit} | dict(zip(BY_CAUSE, sums, strict=True))
            for (own, limit), sums in self._causes.items()
            if own == site
        ]
        loss = "revenue_lost_eur" if self.study.spec.queue[site].kind == "battery" else "curtailed_mwh"
        rows.sort(key=lambda row: (round(row[loss], 6), row["curtailed_hours"]), reverse=True)
        return [row for row in rows if row["curtailed_hours"]]

    def month_by_hour_pct(self, site: int) -> Floats:
        """Return the share that is curtailed, with shape (12, 24). It is NaN where the site wants nothing."""
        lost, wanted = (self.figures[name][site] for name in ("cell_lost", "cell_potential"))
        return np.where(wanted > 0, _pct(lost, wanted), np.nan).reshape(12, 24)

    def smaller_sizes_pct(self, site: int) -> Floats:
        """Return what it would lose at the `SMALLER_SHARES` of its size, if each step left it the same room."""
        return _pct(self.figures["smaller_lost"][site], SMALLER_SHARES * self.figures["potential_mwh"][site])

    def _keys(self, site: int) -> Row:
        return {
            "site": self.study.spec.queue[site].name,
            "scale_mw": self.variant.sizes_mw[site],
            "access": self.access,
        }


def _different_years(study: QueueStudy, site: int, yearly_pct: Floats) -> Floats:
    """Return a site's loss in each year that has weather of its own, from those of all (samples, years).

    Samples are different years only if the site's own power is drawn, or if nothing is recorded. Where a recorded year
    repeats an earlier one, it counts once.
    """
    years, case = study.years, study.siting.case
    if years.is_short:
        return yearly_pct.mean(axis=0)
    recorded = [process.series for process in followed_processes(case) if process.series is not None]
    drawn = drawn_processes(case)
    if drawn and (not recorded or study.siting.process_of(site) in drawn):
        return yearly_pct.ravel()
    marks = [[series[years.rows.start :][year].sum().round(6) for series in recorded] for year in _years(years)]
    return yearly_pct.mean(axis=0)[[marks.index(mark) == index for index, mark in enumerate(marks)]]


def _years(years: Years) -> list[slice]:
    """A run that holds no whole year counts as one."""
    return years.whole_years or [slice(None)]


def _pct(part: Floats, whole: Floats) -> Floats:
    return 100 * part / np.maximum(whole, np.finfo(float).tiny * 1e10)


def _lost_if_smaller(ledger: Ledger, site: int) -> Floats:
    cut = np.flatnonzero(ledger.lost_mw[:, site])
    wanted_mw, room_mw = abs(ledger.wanted_mw[cut, site]), abs(ledger.delivered_mw[cut, site])
    return np.array([np.maximum(share * wanted_mw - room_mw, 0).sum() for share in SMALLER_SHARES])


def _longest(is_cut: Bools) -> int:
    """Return the most curtailed steps in a row."""
    edges = np.diff(is_cut.astype(int), prepend=0, append=0)
    return int((np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0)).max(initial=0))


def _month_and_hour(years: Years) -> Ints:
    """Return, for each step, 24 times its month from 0 plus its hour on the local clock."""
    timeline = years.timeline
    midnight = np.datetime64(timeline.time_of_row(0).date(), "m")
    minutes = timeline.local_minutes(np.array(years.rows))
    month = (midnight + minutes).astype("datetime64[M]").astype(np.int64) % 12
    return np.asarray(24 * month + minutes // 60 % 24)
