"""From the stored blocks to each site's figures. See docs/connect.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from anmctl.arrays import Bools, Floats, Ints
from anmctl.experiment.years import Years
from anmctl.runner.tasks import Arrays
from anmctl.studies.connection.queue.method import NO_CAUSE
from anmctl.studies.connection.queue.study import QueueStudy, Variant
from anmctl.studies.connection.spec import Access

Row = dict[str, Any]

_COUNTED_SHARE = 1e-4  # of what a site wants: a smaller cut makes no curtailed step
_OF_LIMITS = ("cause", "prior", "added")


@dataclass(frozen=True, eq=False)
class Played:
    """One variant under one rule. The arrays are a `Ledger`'s, with a first axis over the samples."""

    study: QueueStudy
    number: int  # of the variant, from 1
    access: Access
    wanted_mw: Floats
    granted_mw: Floats
    cause: Ints
    was_broken: Bools
    is_slight: Bools
    prior: Ints
    added: Ints
    names: list[str]

    @classmethod
    def of(cls, study: QueueStudy, number: int, access: Access, blocks: Sequence[Arrays]) -> "Played":
        names = sorted({str(name) for block in blocks for name in block["names"]})
        for block in blocks:
            entry = np.array([*(names.index(name) for name in block.pop("names")), NO_CAUSE])
            block |= {key: entry[block[key]] for key in _OF_LIMITS}
        whole = {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
        shape = (study.years.samples, study.years.rows)
        arrays = {key: array.reshape(*shape, *array.shape[1:]) for key, array in whole.items()}
        return cls(study, number, access, names=names, **arrays)

    @property
    def variant(self) -> Variant:
        return self.study.variants[self.number - 1]

    @property
    def _hours(self) -> float:
        """What a step adds to the mean of the samples."""
        return self.study.years.timeline.step_hours / self.study.years.samples

    @cached_property
    def lost_mw(self) -> Floats:
        return abs(self.wanted_mw - self.granted_mw)

    @cached_property
    def is_cut(self) -> Bools:
        return self.lost_mw > _COUNTED_SHARE * abs(self.wanted_mw)

    @property
    def present(self) -> list[int]:
        return [index for index, site in enumerate(self.study.placed) if site.name not in self.variant.without]

    def site_rows(self) -> list[Row]:
        """Of connection.csv."""
        prices = self.study.prices(np.arange(self.study.years.rows))
        return [self._site_row(site, prices[:, site]) for site in self.present]

    def _site_row(self, site: int, price: Floats) -> Row:
        study, hours = self.study, self._hours
        wanted_mw, lost_mw = abs(self.wanted_mw[..., site]), self.lost_mw[..., site]
        potential_mwh, curtailed_mwh = hours * wanted_mw.sum(), hours * lost_mw.sum()
        yearly_pct = _yearly_pct(lost_mw, wanted_mw, study.years)
        p50, p90 = np.quantile(yearly_pct, [0.5, 0.9]) if len(yearly_pct) > 1 else (None, None)
        if study.spec.queue[site].kind == "battery":
            revenue_eur = ((self.wanted_mw - self.granted_mw)[..., site] * price).sum()
        else:
            revenue_eur = (lost_mw * np.maximum(price, 0)).sum()
        swept = zip(study.spec.queue, self.variant.sizes_mw, strict=True)
        return (
            self._keys(site)
            | {
                "potential_mwh": potential_mwh,
                "curtailed_mwh": curtailed_mwh,
                "curtailed_pct": 100 * curtailed_mwh / potential_mwh if potential_mwh else 0.0,
                "curtailed_hours": hours * self.is_cut[..., site].sum(),
                "revenue_lost_eur": hours * revenue_eur,
                "longest_event_hours": study.years.timeline.step_hours * _longest(self.is_cut[..., site]),
                "limit": next((row["limit"] for row in self.cause_rows(site)), None),
                "p50_pct": p50,
                "p90_pct": p90,
                "years": len(yearly_pct),
                "at_broken_limits_mwh": hours * lost_mw[self.was_broken[..., site]].sum(),
                "at_distant_limits_mwh": hours * lost_mw[self.is_slight[..., site]].sum(),
                "added_violation_hours": hours * (self.added != NO_CAUSE).sum(),
                "kind": study.spec.queue[site].kind,
                "bus": study.placed[site].bus,
            }
            | {"variant": self.number, "without": ", ".join(self.variant.without) or None}
            | {f"{other.name}.scale_mw": size_mw for other, size_mw in swept if len(other.scale_mw) > 1}
        )

    def _keys(self, site: int) -> Row:
        return {"site": self.study.placed[site].name, "scale_mw": self.variant.sizes_mw[site], "access": self.access}

    def cause_rows(self, site: int) -> list[Row]:
        """Of limits.csv, the dearest first."""
        is_cut = self.is_cut[..., site]
        cause = self.cause[..., site][is_cut]
        steps = np.bincount(cause, minlength=len(self.names))
        lost_mw = np.bincount(cause, self.lost_mw[..., site][is_cut], len(self.names))
        return [
            self._keys(site)
            | {"variant": self.number, "limit": self.names[limit], "curtailed_mwh": self._hours * lost_mw[limit]}
            | {"curtailed_hours": self._hours * steps[limit]}
            for limit in np.argsort(-lost_mw, kind="stable")
            if steps[limit]
        ]

    def prior_rows(self) -> list[Row]:
        """Of existing_violations.csv: the hours in which each limit is the one broken furthest, with no site."""
        steps = np.bincount(self.prior[self.prior != NO_CAUSE], minlength=len(self.names))
        worst_first = np.argsort(-steps, kind="stable")
        return [{"limit": self.names[each], "hours": self._hours * steps[each]} for each in worst_first if steps[each]]

    def month_by_hour_pct(self, site: int) -> Floats:
        """(12, 24): the share that is curtailed, on the local clock; NaN where the site wants nothing."""
        cell = _month_and_hour(self.study.years)
        lost, wanted = (
            np.bincount(cell, abs(each[..., site]).sum(0), 12 * 24) for each in (self.lost_mw, self.wanted_mw)
        )
        return np.divide(100 * lost, wanted, out=np.full(len(lost), np.nan), where=wanted > 0).reshape(12, 24)

    def smaller_sizes_pct(self, site: int, shares: Floats) -> Floats:
        """What it would lose at these shares of its size, with the same room. That is exact under `lifo`."""
        is_cut = self.is_cut[..., site]
        wanted_mw, room_mw = abs(self.wanted_mw[..., site]), abs(self.granted_mw[..., site][is_cut])
        lost_mw = np.maximum(shares[:, None] * wanted_mw[is_cut] - room_mw, 0).sum(axis=1)
        return 100 * lost_mw / np.maximum(shares * wanted_mw.sum(), np.finfo(float).tiny)

    def curtailments(self) -> pd.DataFrame:
        """A row for each site and step in which it is curtailed."""
        sample, row, site = np.nonzero(self.lost_mw > 0)
        distinct, which = np.unique(row, return_inverse=True)
        times = np.array([self.study.years.timeline.time_of_row(each).isoformat() for each in distinct], object)
        return pd.DataFrame(
            {
                "sample": sample,
                "row": row,
                "time": times[which],
                "site": np.array([each.name for each in self.study.placed], object)[site],
                "potential_mw": self.wanted_mw[sample, row, site],
                "delivered_mw": self.granted_mw[sample, row, site] + 0.0,
                "limit": np.array([*self.names, ""], object)[self.cause[sample, row, site]],
            }
        )


def _yearly_pct(lost_mw: Floats, wanted_mw: Floats, years: Years) -> Floats:
    """The share lost in each whole year of each sample. A series shorter than a year counts as one."""
    length = min(365 * years.timeline.steps_a_day, years.rows)
    whole = slice(years.rows - years.rows % length)
    lost, wanted = (each[:, whole].reshape(-1, length).sum(axis=1) for each in (lost_mw, wanted_mw))
    return 100 * lost / np.maximum(wanted, np.finfo(float).tiny)


def _longest(is_cut: Bools) -> int:
    """The most steps in a row, of any sample."""
    edges = np.diff(is_cut.astype(int), prepend=0, append=0).ravel()
    return int((np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0)).max(initial=0))


def _month_and_hour(years: Years) -> Ints:
    """(rows,): 24 × the month from 0, plus the hour."""
    timeline = years.timeline
    midnight = np.datetime64(timeline.time_of_row(0).date(), "m")
    minutes = timeline.local_minutes(np.arange(years.rows))
    month = (midnight + minutes).astype("datetime64[M]").astype(np.int64) % 12
    return np.asarray(24 * month + minutes // 60 % 24)
