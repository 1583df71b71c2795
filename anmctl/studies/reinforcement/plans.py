"""Plans, and what their works cost.

A *grid* is a set of options, as the bits of a number. A plan is a grid a year, each holding the one before.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.formats.case.file import CaseFile
from anmctl.studies.reinforcement.options import Option, replacements

Grid = int
Plan = tuple[Grid, ...]


def members(grid: Grid) -> list[int]:
    return [option for option in range(grid.bit_length()) if grid >> option & 1]


def first_years(plan: Plan) -> dict[int, int]:
    """Return the year in which each option is built, in the order of building."""
    return {option: year for year, grid in enumerate(plan) for option in members(grid & ~(0, *plan)[year])}


def with_option(plan: Plan, option: int, first: int) -> Plan:
    """Return the plan with this option built in that year. Past the last year means never."""
    return tuple(grid & ~(1 << option) | (year >= first) << option for year, grid in enumerate(plan))


class Removal(NamedTuple):
    """A branch that one option lays, and that any of some others would take out again."""

    option: int
    by: tuple[int, ...]
    extra_eur: Floats  # (years, years + 1): by the years in which it is laid and taken out, where the last is never

    def year(self, first: Mapping[int, int]) -> int:
        """Return the year in which it is taken out, from those in which options are built."""
        return min((first[each] for each in self.by if each in first), default=len(self.extra_eur))


@dataclass(frozen=True, eq=False)
class Investment:
    """The present cost of the options. What is taken out again is not renewed, and is worth nothing at the end."""

    kept_eur: Floats  # (options, years): by the year in which each is built, if it stays
    removals: Sequence[Removal] = ()

    @classmethod
    def of(cls, file: CaseFile, options: Sequence[Option], years: int, rate: float) -> "Investment":
        def by_year(option: Option, until: int | None = None) -> list[float]:
            return [option.present_cost_eur(year, years, rate, until) for year in range(years)]

        kept_eur = np.reshape([by_year(option) for option in options], (-1, years))
        removals = []
        for weakest_first in replacements(file, options):
            for place, index in enumerate(weakest_first[:-1]):
                option = options[index]
                removed_eur = np.column_stack([*(by_year(option, until) for until in range(years)), kept_eur[index]])
                if (extra_eur := (removed_eur - kept_eur[index, :, None]) / len(option.changes)).any():
                    removals.append(Removal(index, tuple(weakest_first[place + 1 :]), extra_eur))
        return cls(kept_eur, removals)

    @cached_property
    def removers(self) -> Grid:
        return sum({1 << each for removal in self.removals for each in removal.by})

    def table(self, first: Mapping[int, int]) -> Floats:
        """Return each option's cost by its year (options, years), if the `removers` are built in these years."""
        table = self.kept_eur.copy()
        for removal in self.removals:
            table[removal.option] += removal.extra_eur[:, removal.year(first)]
        return table

    def cost_eur(self, plan: Plan) -> float:
        table = self.table(first := first_years(plan))
        return float(sum(table[option, year] for option, year in first.items()))

    def by_year(self, plan: Plan, option: int) -> Floats:
        """Return what an option adds to the rest of a plan, by its year. The last entry stands for never."""
        if not self.removers >> option & 1:
            return np.r_[self.table(first_years(plan))[option], 0.0]
        costs = np.array([self.cost_eur(with_option(plan, option, year)) for year in range(len(plan) + 1)])
        return np.asarray(costs - costs[-1])

    def gone_in(self, plan: Plan, option: int, branches: int) -> int:
        """Return the year in which the last of an option's so many branches is taken out, or the one past the last."""
        years = [each.year(first_years(plan)) for each in self.removals if each.option == option]
        return max(years) if years and len(years) == branches else len(plan)
