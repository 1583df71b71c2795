"""A spec of `connect`, read and checked."""

import math
from dataclasses import dataclass, field
from datetime import datetime
from itertools import product
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.errors import suggest
from anmctl.experiment.named_case import read_named_case
from anmctl.experiment.years import NOMINAL_YEAR
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.switching import cuts_off_all, switched
from anmctl.formats.document import Document
from anmctl.report.wording import counted
from anmctl.studies.connection.queue.outages import Outage, Switching, read_outages
from anmctl.studies.connection.siting import Placed, Sited, bus_named, with_sites
from anmctl.studies.connection.spec import ConnectSpec
from anmctl.studies.connection.study import Study, years_of

MOST_VARIANTS = 1000


class Variant(NamedTuple):
    """One size for each site. Those that have dropped out have none."""

    sizes_mw: tuple[float, ...]
    without: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class QueueStudy(Study):
    spec: ConnectSpec
    placed: list[Placed]
    sited_file: CaseFile
    variants: list[Variant]  # the first is the queue as it stands, with each site's first size
    outages: list[Outage]
    price: Ints  # (sites,): of the case's
    _grids: dict[Switching, Sited | None] = field(default_factory=dict)

    @classmethod
    def read(cls, document: Document) -> "QueueStudy":
        spec = document.validate(ConnectSpec)
        variants = _variants(document, spec)
        _require_levels_in_order(document, spec)
        file = read_named_case(document, spec.case)
        placed = [
            Placed(site, site.name, bus_named(document, file, site.bus, ("queue", index, "bus")), ("queue", index))
            for index, site in enumerate(spec.queue)
        ]
        sited_file = with_sites(document, file, placed)
        whole = Sited.of(sited_file, placed)
        year = min((datetime.fromisoformat(outage.start).year for outage in spec.outages), default=NOMINAL_YEAR)
        years = years_of(document, spec, whole.case, year)
        outages = read_outages(document, spec.outages, file, years)
        price = np.array([_price_of(document, spec, index, file) for index in range(len(placed))])
        if "hedged" in spec.access:
            _require_hedgeable(document, spec, whole)
        return cls(document, file, years, spec, placed, sited_file, variants, outages, price, {Switching(): whole})

    @property
    def whole(self) -> Sited:
        """With no outage."""
        sited = self.grid(Switching())
        assert sited
        return sited

    def grid(self, switching: Switching) -> Sited | None:
        """None if nothing is left of it."""
        if switching not in self._grids:
            is_gone = cuts_off_all(self.sited_file, *switching)
            self._grids[switching] = None if is_gone else Sited.of(switched(self.sited_file, *switching), self.placed)
        return self._grids[switching]

    def prices(self, rows: Ints) -> Floats:
        """(rows, sites), in €/MWh."""
        return self.whole.case.prices.at(rows)[:, self.price]

    def describe(self) -> list[str]:
        spec = self.spec
        size = f"{counted(len(spec.queue), 'site')} on {self.file.entries.name}, over {self.years.describe()}"
        notes = list(self.file.notes)
        if any(site.control and (site.control.q_min_mvar or site.control.q_max_mvar) for site in spec.queue):
            notes.append("the rules of access order no reactive power. Give `tan_phi` or an `inverter` for that")
        variants = f"; {len(self.variants)} variants of the queue" if len(self.variants) > 1 else ""
        return [f"{self.name}: {size}; access: {', '.join(spec.access)}{variants}", *(f"note: {n}" for n in notes)]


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
    if spec.release.loading_pct > spec.trim_pct:
        raise document.error(("release_pct",), "the release level is above the trim level", "Give at most `trim_pct`.")
    if spec.release.inside_pu < spec.trim_pu:
        raise document.error(("release_pu",), "the release level is outside the trim level", "Give at least `trim_pu`.")


def _price_of(document: Document, spec: ConnectSpec, index: int, file: CaseFile) -> int:
    site, known = spec.queue[index], list(file.entries.prices)
    name = site.price or (site.control.price if site.control else file.entries.loss_price)
    if name not in known:
        at = ("queue", index, "price" if site.price else "control")
        raise document.error(at, f"case {file.entries.name!r} has no price {name!r}", suggest(name, known))
    return known.index(name)


def _require_hedgeable(document: Document, spec: ConnectSpec, whole: Sited) -> None:
    obstacles = {
        "a site that is no generator": any(site.kind != "generator" for site in spec.queue),
        "a site with `tan_phi`": any(site.tan_phi for site in spec.queue),
        "outages": bool(spec.outages),
        "a case with chargers or heat pumps, which it would dim": bool(whole.case.demands),
    }
    for obstacle in (obstacle for obstacle, is_there in obstacles.items() if is_there):
        raise document.error(("access",), f"`hedged` cannot be set beside the rules with {obstacle}", "Leave one out.")
