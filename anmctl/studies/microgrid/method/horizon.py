"""The trajectory of sun, demand and prices that a microgrid faces, and how its costs are discounted (A.22)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.studies.microgrid.method.equipment import Equipment

Start = Literal["empty", "cyclic"]


@dataclass(frozen=True)
class Profile:
    """Successive years of data. The arrays are (steps,), and 0 ≤ feed-in price ≤ purchase price at each step.

    Off the grid, the purchase price is that of unserved energy. `year_steps` counts the steps of each year, and
    `repeats_per_year` is above 1 where a shorter stretch stands for a year.
    """

    step_h: float
    pv_per_wp: Floats
    demand_kw: Floats
    purchase_eur_per_kwh: Floats
    feed_in_eur_per_kwh: Floats
    year_steps: tuple[int, ...]
    repeats_per_year: float = 1

    def scaled(self, pv: float, demand: float) -> "Profile":
        return replace(self, pv_per_wp=pv * self.pv_per_wp, demand_kw=demand * self.demand_kw)

    def each_year(self) -> list["Profile"]:
        arrays = (self.pv_per_wp, self.demand_kw, self.purchase_eur_per_kwh, self.feed_in_eur_per_kwh)
        years = zip(*(np.split(array, np.cumsum(self.year_steps)[:-1]) for array in arrays), strict=True)
        return [Profile(self.step_h, pv, demand, buy, sell, (len(pv),)) for pv, demand, buy, sell in years]

    def alternate_years(self, first: int) -> "Profile":
        """Year `first`, counted from 0, and every second year after it."""
        year = np.repeat(np.arange(len(self.year_steps)), self.year_steps)
        taken = year % 2 == first
        return replace(
            self,
            pv_per_wp=self.pv_per_wp[taken],
            demand_kw=self.demand_kw[taken],
            purchase_eur_per_kwh=self.purchase_eur_per_kwh[taken],
            feed_in_eur_per_kwh=self.feed_in_eur_per_kwh[taken],
            year_steps=self.year_steps[first::2],
        )


@dataclass(frozen=True)
class Horizon:
    """A profile laid over the project's life. All arrays are (steps,), over the steps that are operated.

    From `empty`, the profile repeats until the life ends. If `cyclic`, it is operated once and stands for every year,
    and the stores end as they began.
    """

    profile: Profile
    years: int = 20
    discount_rate: float = 0.02
    start: Start = "empty"

    @property
    def cyclic(self) -> bool:
        return self.start == "cyclic"

    @property
    def step_h(self) -> float:
        return self.profile.step_h

    @property
    def steps(self) -> int:
        return sum(self.year_steps)

    @property
    def year_steps(self) -> tuple[int, ...]:
        lengths = self.profile.year_steps
        return lengths if self.cyclic else tuple(lengths[year % len(lengths)] for year in range(self.years))

    @property
    def year(self) -> Ints:
        """The year of each step, from 1."""
        return np.repeat(np.arange(1, len(self.year_steps) + 1), self.year_steps)

    @cached_property
    def present_hours(self) -> Floats:
        """Turns a step's kW into discounted kWh, and its €/h into € of today."""
        factors = (1 + self.discount_rate) ** -np.arange(1.0, self.years + 1)
        if self.cyclic:
            factors = np.full(len(self.year_steps), factors.sum() / len(self.year_steps))
        return np.repeat(factors * self.step_h * self.profile.repeats_per_year, self.year_steps)

    @property
    def pv_per_wp(self) -> Floats:
        return np.resize(self.profile.pv_per_wp, self.steps)

    @property
    def demand_kw(self) -> Floats:
        return np.resize(self.profile.demand_kw, self.steps)

    @property
    def purchase_eur_per_kwh(self) -> Floats:
        return np.resize(self.profile.purchase_eur_per_kwh, self.steps)

    @property
    def feed_in_eur_per_kwh(self) -> Floats:
        return np.resize(self.profile.feed_in_eur_per_kwh, self.steps)

    @cached_property
    def present_demand_kwh(self) -> float:
        """The denominator of the LEC."""
        return float(self.present_hours @ self.demand_kw)

    def investment_eur(self, equipment: Equipment) -> Floats:
        """(3,) present cost of a unit of each size (A.23). A device is bought again each time its life runs out."""

        def purchases(lifetime_years: float) -> float:
            dates = lifetime_years * np.arange(math.ceil(self.years / lifetime_years - 1e-9))
            return float(np.sum((1 + self.discount_rate) ** -dates))

        return np.array([device.price_eur * purchases(device.lifetime_years) for device in equipment])
