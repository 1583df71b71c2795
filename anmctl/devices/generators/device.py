"""What controllable generators declare, and what they do with their orders: (5.19)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints, Table, as_table
from anmctl.compiled import kernel
from anmctl.devices.area import Area
from anmctl.devices.contract import Devices, Moment, Stepped
from anmctl.devices.declaration import NO_LIMIT, Cost, Dial, Gauge, Order, Reading, Served
from anmctl.devices.followers import Followers
from anmctl.devices.generators.keys import GeneratorEntry
from anmctl.devices.injection import inject
from anmctl.devices.section import Place, Section
from anmctl.record import Record
from anmctl.schema import column


@dataclass(frozen=True, eq=False)
class Generators(Devices):
    KEY = SECTION = ORDERS_KEY = "generators"
    ENTRY = GeneratorEntry
    ORDERS = (Order("p_max_mw", "p_max_mw", idle=NO_LIMIT), Order("q_mvar", "q_mvar"))
    READINGS = (
        Reading("potential_mw", "potential_mw"),
        Reading("delivered_mw", "delivered_mw"),
        Reading("delivered_mvar", "delivered_mvar"),
    )
    COST = Cost("curtailment_eur", "curtailment")
    SERVED = Served("curtailed", "potential_mw", "delivered_mw")

    source: Ints
    scale_mw: Floats
    price: Ints  # which of the case's prices is paid for curtailed energy
    price_eur_per_mwh: Floats  # (96, generators), for users' policies: see `Prices.by_quarter`
    area: Area

    @classmethod
    def read(cls, section: Section) -> Self:
        entries = {index: entry for index, entry in enumerate(section.entries) if entry.control}
        followers = Followers.read(section, entries)
        prices: dict[Place, str | None] = {(i, "control", "price"): entry.control.price for i, entry in entries.items()}
        price = section.price_columns(prices)
        return cls(
            names=followers.names,
            bus=followers.bus,
            source=followers.source,
            scale_mw=column(entries.values(), "scale_mw") * followers.scaling,
            price=price,
            price_eur_per_mwh=section.prices.by_quarter(price),
            area=Area.of([entry.control for entry in entries.values()], followers.scaling),
        )

    def potential_mw(self, sources: Floats) -> Floats:
        """(..., generators): what they could deliver, for sources (..., sources)."""
        return sources.take(self.source, axis=-1) * self.scale_mw

    def step(self, now: Moment, state: Record, orders: Record, injection_pu: Complexes) -> Stepped:
        """Each delivers the least of its potential, its limit, and the most that its reactive set-point allows."""
        delivered_mw, delivered_mvar = self.area.allows(orders.q_mvar)
        potential_mw, cost_eur = _curtail(
            self._table, now.sources, orders.p_max_mw, now.prices, now.hours, delivered_mw
        )
        inject(self.outlet, delivered_mw, delivered_mvar, now.base_mva, injection_pu)
        readings = {"potential_mw": potential_mw, "delivered_mw": delivered_mw, "delivered_mvar": delivered_mvar}
        return Stepped(readings, {}, cost_eur)

    def dials(self, source_peaks: Floats) -> Sequence[Dial]:
        rated_mw = self.potential_mw(source_peaks)
        return Dial("curtail", "p_max_mw", 0.0, rated_mw), Dial("q", "q_mvar", *self.area.q_range_mvar)

    def gauges(self, source_peaks: Floats) -> Sequence[Gauge]:
        rated_mw = self.potential_mw(source_peaks)
        return Gauge("potential", "potential_mw", rated_mw), Gauge("delivered", "delivered_mw", rated_mw)

    def stored(self) -> dict[str, Any]:
        return self.describe("scale_mw") | self.area.describe()

    @cached_property
    def _table(self) -> Table:
        return as_table(self, "source", "scale_mw", "price")


@kernel
def _curtail(
    generators: Table, sources: Floats, limit_mw: Floats, prices: Floats, hours: float, delivered_mw: Floats
) -> tuple[Floats, Floats]:
    """Lower `delivered_mw`, which starts as the most that the area allows. Returns the potentials, and the cost.

    At a negative price curtailment costs nothing, and earns nothing.
    """
    potential_mw = np.empty(delivered_mw.shape)
    cost_eur = np.zeros(len(sources))
    for row in range(len(sources)):
        price = prices[row % len(prices)]
        for g, generator in enumerate(generators):
            offered = sources[row, generator.source] * generator.scale_mw
            delivered = min(offered, max(limit_mw[row, g], 0.0), delivered_mw[row, g])
            potential_mw[row, g] = offered
            delivered_mw[row, g] = delivered
            cost_eur[row] += max(price[generator.price], 0.0) * (offered - delivered) * hours
    return potential_mw, cost_eur
