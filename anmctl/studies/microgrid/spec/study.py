"""A microgrid spec with its series read and its sweeps laid out: all that is checked before any solving."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from anmctl.formats.document import Document
from anmctl.studies.microgrid.method.equipment import Device, Equipment, Store
from anmctl.studies.microgrid.method.horizon import Horizon
from anmctl.studies.microgrid.method.solution import pv_pays_for_itself, unbounded
from anmctl.studies.microgrid.spec.keys import MicrogridSpec, Storage
from anmctl.studies.microgrid.spec.site import Site, read_site

LIMIT_STEPS = {"fast": 1_100_000, "pyomo": 100_000}
LIMIT_SIZINGS = 10_000

D = TypeVar("D", bound=Device)


class Cell(NamedTuple):
    """A point of the sweeps. A connected microgrid has no price of unserved energy."""

    storage: Storage
    price_fall: float
    unserved_eur_per_kwh: float | None


@dataclass(frozen=True)
class Study:
    path: Path
    spec: MicrogridSpec
    site: Site

    @property
    def name(self) -> str:
        return self.spec.name or self.path.stem

    @property
    def cells(self) -> list[Cell]:
        sweeps = itertools.product(self.spec.storage, self.spec.price_fall, self.spec.unserved_eur_per_kwh or [None])
        return [Cell(*point) for point in sweeps]

    def nominal(self, cell: Cell) -> Horizon:
        profile = self.site.profile
        if cell.unserved_eur_per_kwh is not None:
            profile = replace(profile, purchase_eur_per_kwh=np.full_like(profile.demand_kw, cell.unserved_eur_per_kwh))
        return Horizon(profile, self.spec.years, self.spec.discount_rate, self.spec.start)

    def scenarios(self, cell: Cell) -> dict[str, Horizon]:
        """What robust sizing guards against, by name: each year of the series, or the three of section A.4.4."""
        nominal, spread = self.nominal(cell), self.spec.scenarios
        if spread == "years":
            firsts = np.cumsum([0, *nominal.profile.year_steps[:-1]])
            names = [f"year from {self.site.calendar.time(step):%Y-%m-%d}" for step in firsts]
            profiles = nominal.profile.each_year()
        else:
            names = ["less sun and more demand", "nominal", "more sun and less demand"]
            profiles = [nominal.profile.scaled(1 + change, 1 - change) for change in (-spread, 0, spread)]
        return {name: replace(nominal, profile=profile) for name, profile in zip(names, profiles, strict=True)}

    def candidates(self, cell: Cell) -> list[Equipment]:
        """Every choice of one technology of each kind."""

        def stores(kind: str, offered: list[Store]) -> list[Store]:
            wanted = cell.storage in (kind, "both")
            return _named(kind, offered) if wanted else [replace(offered[0], name="", min_size=0, max_size=0)]

        choices = itertools.product(
            _named("pv", [pv.build() for pv in self.spec.pv]),
            stores("battery", [battery.build() for battery in self.spec.battery]),
            stores("hydrogen", [hydrogen.build() for hydrogen in self.spec.hydrogen]),
        )
        return [Equipment(*choice).cheaper_by(cell.price_fall) for choice in choices]

    def describe(self) -> list[str]:
        """What was read, in a form in which a wrong unit shows, and the readers' notes."""
        profile, calendar, spec = self.site.profile, self.site.calendar, self.spec
        start = "from empty stores" if spec.start == "empty" else "in a steady cycle"
        clock = f", on the clock {calendar.clock.name}," if calendar.clock.name else ""
        lines = [
            f"{calendar.days:,.5g} days from {calendar.start:%Y-%m-%d}{clock} "
            f"in steps of {calendar.step_minutes} minutes. "
            f"Demand: {24 * profile.demand_kw.mean():,.1f} kWh a day. "
            f"PV: {8760 * profile.pv_per_wp.mean():,.0f} kWh per kWp a year.",
            f"Costs over {spec.years} year{'s' * (spec.years > 1)} at {100 * spec.discount_rate:g}% a year, {start}.",
        ]
        notes = list(self.site.notes)
        if spec.start == "empty" and len(profile.year_steps) > spec.years:
            notes.append(f"the project ends after {spec.years} of the series' {len(profile.year_steps)} years")
        if spec.robust == ("none",) and "scenarios" in spec.model_fields_set:
            notes.append("scenarios has no effect unless robust is search or exact")
        return [spec.description.strip()] * bool(spec.description) + lines + [f"note: {note}" for note in notes]


def _named(kind: str, devices: list[D]) -> list[D]:
    if len(devices) == 1:
        return devices
    return [replace(device, name=device.name or f"{kind} {number}") for number, device in enumerate(devices, 1)]


def is_microgrid_spec(document: Document) -> bool:
    return not {"series", "pv_per_wp", "unserved_eur_per_kwh", "purchase_eur_per_kwh"}.isdisjoint(document.data)


def read_study(document: Document) -> Study:
    keys = document.validate(MicrogridSpec)
    swept = (keys.storage, keys.price_fall, keys.unserved_eur_per_kwh or [0], keys.pv, keys.battery, keys.hydrogen)
    if (sizings := np.prod([len(values) for values in swept])) > LIMIT_SIZINGS:
        cause = f"its lists make {sizings:,} sizings, above the limit of {LIMIT_SIZINGS:,}"
        raise document.error((), cause, "Shorten them.")
    study = Study(document.path, keys, read_site(document, keys))
    if keys.scenarios == "years" and len(study.site.profile.year_steps) < 2:
        raise document.error(("scenarios",), "the series holds only one year", "Give several, or a share such as 0.1.")

    cheapest = study.cells[0]._replace(price_fall=max(keys.price_fall))
    nominal = study.nominal(cheapest)
    steps = nominal.steps
    if keys.engine == "pyomo" and "exact" in keys.robust:
        steps = sum(horizon.steps for horizon in study.scenarios(cheapest).values())
    if steps > LIMIT_STEPS[keys.engine]:
        cause = (
            f"the problem has {steps:,} steps, above the {keys.engine} engine's limit of {LIMIT_STEPS[keys.engine]:,}"
        )
        raise document.error(("years",), cause, "Set `start: cyclic`, a longer step_minutes, or fewer years.")
    if keys.robust != ("exact",) and any(pv_pays_for_itself(nominal, offer) for offer in study.candidates(cheapest)):
        error = unbounded("PV")
        raise document.error(("feed_in_eur_per_kwh",), error.cause, error.mend)
    return study
