"""Plans, and what their works cost.

A *grid* is a set of options, as the bits of a number. A plan is a grid a year, each holding the one before.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, product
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


def in_listed_order(plan: Plan, options: Sequence[Option]) -> Plan:
    """Of options that lay the same branches at the same cost, let those that are listed first be built first."""
    first, alike = first_years(plan), dict[str, list[int]]()
    for index, option in enumerate(options):
        if option.changes:
            alike.setdefault(repr((option.changes, option.cost_eur, option.life_years)), []).append(index)
    for same in alike.values():
        for index, year in zip(same, sorted(first.get(each, len(plan)) for each in same), strict=True):
            plan = with_option(plan, index, year)
    return plan


class Purchase(NamedTuple):
    year: int
    share: float  # of the option's cost
    until: int | None = None  # the year in which it is taken out
    comes_with: int | None = None  # the option whose new transformer needs a tap changer of its own


class Part(NamedTuple):
    """One branch or tap changer of an option, with the other options that bear on its cost."""

    share: float
    removed_by: tuple[int, ...] = ()  # they take it out for good, or move the open points on
    replaced_by: tuple[int, ...] = ()  # they take out a tap changer's transformer, so it must be bought again
    doubled_by: tuple[int, ...] = ()  # they lay a transformer beside that one, which needs a tap changer too

    def purchases(self, year: int, first: Mapping[int, int]) -> list[Purchase]:
        """If it is built in this year, and other options in those. Renewals at the end of its life are left out."""
        removed = min((first[each] for each in self.removed_by if each in first), default=None)
        end = np.inf if removed is None else removed
        cause = {first[each]: each for each in self.replaced_by if year < first.get(each, year) < end}
        spans = zip([year, *sorted(cause)], [*sorted(cause), removed], strict=True)
        own = [Purchase(start, self.share, until, cause.get(start)) for start, until in spans]
        beside = ((max(year, first[each]), each) for each in self.doubled_by if each in first)
        return own + [Purchase(start, self.share, removed, each) for start, each in beside if start < end]


@dataclass(frozen=True, eq=False)
class Investment:
    """The present cost of the options. What is taken out again is not renewed, and is worth nothing at the end."""

    options: Sequence[Option]
    years: int
    rate: float
    parts: Mapping[int, Sequence[Part]]  # of the options whose costs depend on others

    @classmethod
    def of(cls, file: CaseFile, options: Sequence[Option], years: int, rate: float) -> "Investment":
        weakest_first = replacements(file, options)

        def parts_of(index: int, option: Option) -> Iterator[Part]:
            share = 1 / max(len(option.changes) + len(option.tap_changers), 1)
            for change in option.changes:
                rivals = [index] if change.copies else weakest_first[change.branch]
                yield Part(share, removed_by=tuple(rivals[rivals.index(index) + 1 :]) if option.life_years else ())
            if option.open is not None and option.life_years:
                later = (at for at, other in enumerate(options) if at > index and other.open is not None)
                yield Part(share, removed_by=tuple(later))
            for tap in option.tap_changers:
                copies = (
                    [at] * change.copies
                    for at, other in enumerate(options)
                    for change in other.changes
                    if change.branch == tap.branch
                )
                successors = tuple(
                    at
                    for at, other in enumerate(options)
                    if at > index and any(each.branch == tap.branch for each in other.tap_changers)
                )
                replacing = tuple(weakest_first.get(tap.branch, ()))
                yield Part(share, successors, replacing, tuple(chain.from_iterable(copies)))

        parts = {index: list(parts_of(index, option)) for index, option in enumerate(options)}
        return cls(options, years, rate, {index: own for index, own in parts.items() if any(map(_bearing_on, own))})

    @cached_property
    def kept_eur(self) -> Floats:
        """(options, years): the cost of each on its own, by the year in which it is built."""
        costs = [self.purchase_eur(each, Purchase(year, 1)) for each in self.options for year in range(self.years)]
        return np.reshape(costs, (-1, self.years))

    @cached_property
    def deciding(self) -> Grid:
        """The options on whose years the costs of others depend."""
        return sum({1 << each for own in self.parts.values() for part in own for each in _bearing_on(part)})

    def purchases(self, option: int, year: int, first: Mapping[int, int]) -> list[Purchase]:
        """Return what is bought for an option that is built in this year, if the others are built in those."""
        return [each for part in self.parts.get(option, [Part(1)]) for each in part.purchases(year, first)]

    def table(self, first: Mapping[int, int]) -> Floats:
        """Return each option's cost by its year (options, years), if the `deciding` ones are built in these years."""
        return _table(self, tuple((each, first[each]) for each in members(self.deciding) if each in first))

    def cost_eur(self, plan: Plan) -> float:
        table = self.table(first := first_years(plan))
        return float(sum(table[option, year] for option, year in first.items()))

    def by_year(self, plan: Plan, option: int) -> Floats:
        """Return what an option adds to the rest of a plan, by its year. The last entry stands for never."""
        if not self.deciding >> option & 1:
            return np.r_[self.table(first_years(plan))[option], 0.0]
        costs = np.array([self.cost_eur(with_option(plan, option, year)) for year in range(len(plan) + 1)])
        return np.asarray(costs - costs[-1])

    def purchase_eur(self, option: Option, bought: Purchase) -> float:
        return bought.share * option.present_cost_eur(bought.year, self.years, self.rate, bought.until)


def _bearing_on(part: Part) -> tuple[int, ...]:
    return part.removed_by + part.replaced_by + part.doubled_by


@lru_cache(maxsize=4096)
def _table(investment: Investment, first: tuple[tuple[int, int], ...]) -> Floats:
    table = investment.kept_eur.copy()
    for option, year in product(investment.parts, range(investment.years)):
        purchases = investment.purchases(option, year, dict(first))
        table[option, year] = sum(investment.purchase_eur(investment.options[option], each) for each in purchases)
    return table
