"""A spec of `connect`, read and checked."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from anmctl.arrays import Floats
from anmctl.errors import suggest
from anmctl.experiment.years import NOMINAL_YEAR, refuse_constant_weather
from anmctl.formats.document import Document
from anmctl.planning.access.steps import SitedRun
from anmctl.report.wording import counted
from anmctl.studies.connection.queue.outages import read_outages
from anmctl.studies.connection.siting import Outage, Placed, Siting, bus_named, connected
from anmctl.studies.connection.spec import ConnectSpec
from anmctl.studies.connection.study import Study, read_case, years_of

MOST_VARIANTS = 1000


class Variant(NamedTuple):
    """One size for each site. Those that have dropped out have none."""

    sizes_mw: tuple[float, ...]
    without: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class QueueStudy(Study):
    spec: ConnectSpec
    variants: list[Variant]  # the first is the queue as it stands, with each site's first size
    outages: list[Outage]  # they cover a run
    price: list[int]  # which of the case's prices each site's energy has

    @classmethod
    def read(cls, document: Document) -> "QueueStudy":
        spec = document.validate(ConnectSpec)
        variants = _variants(document, spec)
        _require_levels_in_order(document, spec)
        has_holds = spec.scheme().release != spec.scheme().trim
        file = read_case(document, spec, ties_steps=has_holds or any(site.kind == "battery" for site in spec.queue))
        placed = [
            Placed(site, site.name, bus_named(document, file, site.bus, ("queue", index, "bus")), ("queue", index))
            for index, site in enumerate(spec.queue)
        ]
        siting = Siting(document, file, connected(document, file, placed))
        year = min((datetime.fromisoformat(outage.start).year for outage in spec.outages), default=NOMINAL_YEAR)
        years = years_of(document, spec, siting, year)
        counts = [
            counted(len(variants), "variant"),
            counted(len(spec.access), "rule"),
            counted(years.samples, "sample"),
        ]
        fix = "Give fewer `years`, sizes or rules."
        years.require_feasible(document, siting.case, len(variants) * len(spec.access), " × ".join(counts), fix)
        refuse_constant_weather(document, siting.case, years)
        siting.require_sizes_to_hold()
        outages = read_outages(document, spec.outages, file, years)
        price = [list(file.entries.prices).index(siting.price_of(site)) for site in range(len(placed))]
        if "hedged" in spec.access:
            _require_hedgeable(document, spec, siting)
        return cls(document, siting, years, spec, variants, outages, price)

    def without_later(self, site: int) -> Variant:
        """Return the queue as it stands, up to this site."""
        later = tuple(each.name for each in self.spec.queue[site + 1 :])
        return Variant(self.variants[0].sizes_mw[: site + 1] + (0.0,) * len(later), later)

    def run(self, sample: int) -> SitedRun:
        return _run(self, sample)

    def prices(self, run: SitedRun) -> Floats:
        """Return the price of each site's energy, in €/MWh, with shape (steps, sites)."""
        return self.siting.case.prices.at(run.base.rows)[:, self.price]

    def describe(self) -> list[str]:
        spec = self.spec
        size = f"{counted(len(spec.queue), 'site')} on {self.file.entries.name}, over {self.years.describe()}"
        notes = list(self.file.notes)
        if any(site.control and (site.control.q_min_mvar or site.control.q_max_mvar) for site in spec.queue):
            notes.append("the rules of access order no reactive power. Give `tan_phi` or an `inverter` for that")
        variants = f"; {len(self.variants)} variants of the queue" if len(self.variants) > 1 else ""
        return [f"{self.name}: {size}; access: {', '.join(spec.access)}{variants}", *(f"note: {n}" for n in notes)]


@lru_cache(maxsize=1)
def _run(study: QueueStudy, sample: int) -> SitedRun:
    """The tasks of one sample follow each other, and share its base case."""
    return study.siting.run(study.years.run(sample), study.outages)


def _variants(document: Document, spec: ConnectSpec) -> list[Variant]:
    names = [site.name for site in spec.queue]
    for index, group in enumerate(spec.drop_out):
        for name in (name for name in group if name not in names):
            raise document.error(("drop_out", index), f"no site of the queue is named {name!r}", suggest(name, names))
    count = math.prod(len(site.scale_mw) for site in spec.queue) * (1 + len(spec.drop_out))
    if count > MOST_VARIANTS:
        cause = f"the sizes and drop-outs make {count:,} variants of the queue, past the limit of {MOST_VARIANTS:,}"
        raise document.error(("queue",), cause, "Sweep fewer sites at once.")
    variants = (
        Variant(sizes, tuple(without))
        for without in ([], *spec.drop_out)
        for sizes in product(*([0.0] if site.name in without else site.scale_mw for site in spec.queue))
    )
    return list(dict.fromkeys(variants))


def _require_levels_in_order(document: Document, spec: ConnectSpec) -> None:
    scheme = spec.scheme()
    if scheme.release.rating_pct > scheme.trim.rating_pct:
        raise document.error(("release_pct",), "the release level is above the trim level", "Give at most `trim_pct`.")
    if scheme.release.voltage_pu > scheme.trim.voltage_pu:
        raise document.error(("release_pu",), "the release level is outside the trim level", "Give at least `trim_pu`.")


def _require_hedgeable(document: Document, spec: ConnectSpec, siting: Siting) -> None:
    obstacles = {
        "a site that is no generator": any(site.kind != "generator" for site in spec.queue),
        "a site with `tan_phi`": any(site.tan_phi for site in spec.queue),
        "outages": bool(spec.outages),
        "a case with chargers or heat pumps, which it would dim": bool(siting.case.demands),
    }
    for obstacle in (obstacle for obstacle, is_there in obstacles.items() if is_there):
        raise document.error(("access",), f"`hedged` cannot be set beside the rules with {obstacle}", "Leave one out.")
