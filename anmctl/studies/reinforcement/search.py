"""Finds the cheapest plan: which options serve in each year.

With few options, dynamic programming over every grid finds the best plan exactly. With more, a local search moves one
option at a time to its best year, and then tries other open points, and to trade and to exchange options. Last, it
pieces a plan together from all the years that it has weighed on the way.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import permutations, product

import numpy as np

from anmctl.arrays import Floats
from anmctl.studies.reinforcement.plans import Grid, Investment, Plan, first_years, members, with_option

Running = Callable[[Grid, int], float]
"""The present cost of running a grid in a year."""

MOST_ENUMERATED = 7  # options
UNSAFE_EUR = 1e11
"""What running costs at least in a year that is unsafe. No saving outweighs it."""

_LEAST_GAIN_EUR = 0.01
_MOST_TIMINGS = 5000  # of the options on which the costs of others depend
_MOST_TRIED_FIRST = 20  # options. Up to here, a plan is built around each, which takes grids by their square
_MOST_SEARCHED_LAYOUTS = 2  # that get a search of their own. The first serve the early years
_MOST_RESTARTS = 2  # works, in whose years other open points are tried
_MOST_TAKEN_OUT = 4  # of a plan's most expensive options, which others might put off for a year or for good
_MOST_PIECES = 1500  # grids a year. Piecing them together takes memory by their square


def present_cost(plan: Plan, investment: Investment, running: Running) -> float:
    return float(investment.cost_eur(plan) + sum(running(grid, year) for year, grid in enumerate(plan)))


def cheapest_plan(pool: Iterable[Grid], building: Floats, running: Running) -> Plan:
    """Return the best plan among these grids. Ties build less, and later.

    `building` (options, years) is the present cost of each option, by the year in which it is built.
    """
    grids = {0, *pool}
    return _cheapest_path(
        [{grid: running(grid, year) for grid in grids} for year in range(building.shape[1])], building
    )


def _cheapest_path(running_eur: Sequence[Mapping[Grid, float]], building: Floats) -> Plan:
    """Return the best plan that takes one of each year's grids, which are given with their running costs."""
    grids = [sorted(own, key=lambda grid: (grid.bit_count(), grid)) for own in running_eur]
    had, cost, choices = _as_rows([0], len(building)), np.zeros(1), []
    for year, own in enumerate(grids):
        has = _as_rows(own, len(building))
        barred = np.where(had @ (1 - has.T) > 0, np.inf, 0.0)  # (before, after)
        through = (cost - had @ building[:, year])[:, None] + barred
        choices.append(through.argmin(axis=0))
        had, cost = has, through.min(axis=0) + has @ building[:, year] + [running_eur[year][grid] for grid in own]
    path = [int(cost.argmin())]
    for choice in reversed(choices[1:]):
        path.insert(0, int(choice[path[0]]))
    return tuple(own[index] for own, index in zip(grids, path, strict=True))


def _as_rows(grids: Sequence[Grid], options: int) -> Floats:
    return np.array([[grid >> option & 1 for option in range(options)] for grid in grids], float)


def neighbours(plan: Plan, investment: Investment, running: Running) -> dict[Plan, float]:
    """Return the plan with each option built at once or never, and the least that a year on that side costs more."""
    cost_eur, first, never = present_cost(plan, investment, running), first_years(plan), len(plan)
    gaps = {}
    for option in range(len(investment.options)):
        present = first.get(option, never)
        for end, years in ((0, range(present)), (never, range(present + 1, never + 1))):
            if costs_eur := [present_cost(with_option(plan, option, year), investment, running) for year in years]:
                gaps[with_option(plan, option, end)] = min(costs_eur) - cost_eur
    return gaps


def weighs_every_plan(investment: Investment, usable: Grid) -> bool:
    timings = (investment.years + 1) ** (usable & investment.deciding).bit_count()
    return bool(usable.bit_count() <= MOST_ENUMERATED and timings <= _MOST_TIMINGS)


def search(
    investment: Investment, running: Running, usable: Grid, starts: Sequence[Plan], layouts: Sequence[Grid] = ()
) -> Plan:
    """Return the cheapest plan found with the `usable` options. A local search begins at each of the `starts`.

    Each of the `layouts` is a set of open points with all the cables. Other open points need other cables, which no
    move of one option at a time would find.
    """
    if weighs_every_plan(investment, usable):
        plans = _for_each_timing(investment, running, usable)
        return min(plans, key=lambda plan: round(present_cost(plan, investment, running), 6))
    weighed: list[dict[Grid, float]] = [{} for _ in range(investment.years)]

    def recorded(grid: Grid, year: int) -> float:
        return weighed[year].setdefault(grid, running(grid, year))

    local = _LocalSearch(investment, recorded, usable)
    plan = min((local.retimed(plan, local.options) for plan in dict.fromkeys(starts)), key=local.cost)
    plan = local.traded(local.laid_out(plan, layouts))
    if usable.bit_count() <= _MOST_TRIED_FIRST:
        others = [*map(local.around, local.options), *map(local.within, layouts[:_MOST_SEARCHED_LAYOUTS])]
        pool = {grid for each in (plan, *others) for grid in each}
        spliced = cheapest_plan(pool, investment.table(first_years(plan)), recorded)
        plan = local.traded(min(plan, spliced, key=local.cost))
    while local.cost(plan) - _LEAST_GAIN_EUR > local.cost(pieced := _pieced_together(weighed, plan, investment)):
        plan = local.traded(pieced)
    return plan


def _pieced_together(weighed: Sequence[Mapping[Grid, float]], plan: Plan, investment: Investment) -> Plan:
    """Return the best plan among the years that are weighed already, which include those of `plan`.

    The early years of a plan that was given up may suit the late years of another, though no single move leads there.
    """
    building = investment.table(first_years(plan))
    pieces = []
    for year, own in enumerate(weighed):
        grids = list(own)
        at_least_eur = _as_rows(grids, len(building)) @ building[:, year] + list(own.values())
        kept = [plan[year], *(grids[index] for index in np.argsort(at_least_eur, kind="stable")[:_MOST_PIECES])]
        pieces.append({grid: own[grid] for grid in kept})
    return _cheapest_path(pieces, building)


def _for_each_timing(investment: Investment, running: Running, usable: Grid) -> Iterator[Plan]:
    """Yield the best plan for each timing of the options on which the costs of others depend."""
    pool, years = [0], investment.years
    for option in members(usable):
        pool += [grid | 1 << option for grid in pool]
    deciding = members(usable & investment.deciding)
    for timing in product(reversed(range(years + 1)), repeat=len(deciding)):
        first = dict(zip(deciding, timing, strict=True))
        due = [sum(1 << option for option in deciding if first[option] <= year) for year in range(years)]
        on_time = [
            {grid: running(grid, year) for grid in pool if grid & investment.deciding == due[year]}
            for year in range(years)
        ]
        yield _cheapest_path(on_time, investment.table({each: year for each, year in first.items() if year < years}))


class _LocalSearch:
    def __init__(self, investment: Investment, running: Running, usable: Grid) -> None:
        self.investment, self.running, self.usable = investment, running, usable
        self.years = investment.years
        self.options = sorted(members(usable), key=lambda option: -investment.kept_eur[option, 0])
        """The most expensive come first, so that they are the first to be put off."""

    def cost(self, plan: Plan) -> float:
        return present_cost(plan, self.investment, self.running)

    def retimed(self, plan: Plan, options: Sequence[int], may_hasten: bool = True) -> Plan:
        """Move these options in turn to their best years, until none moves.

        Unless it `may_hasten` them, one is built sooner only to make a year safe. That takes far fewer grids.
        """
        before = None
        while plan != before:
            before = plan
            for option in options:
                plan = with_option(plan, option, self._best_year(plan, option, may_hasten))
        return plan

    def around(self, option: int) -> Plan:
        """Build everything at once, and then put off all that this option makes needless."""
        others = [each for each in self.options if each != option]
        return self.retimed(self.retimed((self.usable,) * self.years, others, may_hasten=False), self.options)

    def within(self, layout: Grid) -> Plan:
        """Search among the options of a layout alone, so that other open points and their cables are no rivals."""
        own = _LocalSearch(self.investment, self.running, layout)
        pool = {grid for option in own.options for grid in own.around(option)}
        return own.traded(cheapest_plan(pool, self.investment.table({}), self.running))

    def laid_out(self, plan: Plan, layouts: Sequence[Grid]) -> Plan:
        """Start again from each layout, in the first year and in those of the largest works, while that pays."""
        before = None
        while plan != before:
            before = plan
            largest = [each for each in self.options if plan[-1] >> each & 1][:_MOST_RESTARTS]
            for year, layout in product(sorted({0, *(self._year_of(plan, each) for each in largest)}), layouts):
                grid = layout | (plan[year - 1] if year else 0)
                options = [each for each in self.options if grid >> each & 1]
                tried = self.retimed((*plan[:year], *[grid] * (self.years - year)), options, may_hasten=False)
                if self._cheaper(plan, tried) != plan:
                    plan = self.retimed(tried, self.options)
        return plan

    def traded(self, plan: Plan) -> Plan:
        """Build an option from the start to see what it makes needless, or put one off, for as long as that pays."""
        before = None
        while plan != before:
            before = plan
            for option in reversed(self.options):
                if not plan[0] >> option & 1:
                    others = [each for each in self.options if plan[-1] >> each & 1 and each != option]
                    tried = self.retimed(with_option(plan, option, 0), others, may_hasten=False)
                    if any(tried[year] | 1 << option != grid | 1 << option for year, grid in enumerate(plan)):
                        plan = self._cheaper(plan, self.retimed(tried, [*others, option]))
            for option in [each for each in self.options if plan[-1] >> each & 1][:_MOST_TAKEN_OUT]:
                year = self._year_of(plan, option)
                rest = (*plan[:year], *[self.usable & ~(1 << option)] * (self.years - year))
                others = [each for each in self.options if each != option]
                for tried in (rest, with_option(rest, option, year + 1)):
                    plan = self._cheaper(plan, self.retimed(tried, others, may_hasten=False))
            plan = self.retimed(self._exchanged(plan), self.options)
        return plan

    def _exchanged(self, plan: Plan) -> Plan:
        """Let two options change years, where that pays. One that is never built thus takes another's place."""
        for early, late in permutations(self.options, 2):
            first, stop = self._year_of(plan, early), self._year_of(plan, late)
            if first < stop:
                tried = with_option(with_option(plan, early, stop), late, first)
                if self._may_pay(plan, tried, first, stop):
                    plan = self._cheaper(plan, tried)
        return plan

    def _may_pay(self, plan: Plan, tried: Plan, first: int, stop: int) -> bool:
        """Judge by the last year in which two plans differ. With steady growth, no earlier one gains much more."""
        gain = self.running(plan[stop - 1], stop - 1) - self.running(tried[stop - 1], stop - 1)
        before, after = map(self.investment.cost_eur, (plan, tried))
        return after - before < max(gain, 2 * gain * (stop - first))

    def _cheaper(self, plan: Plan, other: Plan) -> Plan:
        return other if self.cost(other) < self.cost(plan) - _LEAST_GAIN_EUR else plan

    def _year_of(self, plan: Plan, option: int) -> int:
        return sum(not grid >> option & 1 for grid in plan)

    def _best_year(self, plan: Plan, option: int, may_hasten: bool) -> int:
        """Look from the option's present year both ways, no further than can pay. Past the last year means never."""
        bit, price = 1 << option, self.investment.by_year(plan, option)

        def gain(year: int) -> float:
            return self.running(plan[year] & ~bit, year) - self.running(plan[year] | bit, year)

        present = self._year_of(plan, option)
        change = {present: 0.0}
        lost = 0.0
        for year in range(present, self.years):
            lost += gain(year)
            change[year + 1] = price[year + 1] - price[present] + lost
            if lost > UNSAFE_EUR / 2:
                break
        gained = 0.0
        is_unsafe = [self.running(grid, year) >= UNSAFE_EUR / 2 for year, grid in enumerate(plan[:present])]
        for year in reversed(range(present) if may_hasten or any(is_unsafe) else ()):
            gained += (latest := gain(year))
            change[year] = price[year] - price[present] - gained
            # With steady growth, no earlier year gains much more than this one or the first.
            hoped = gained + 2 * max(latest, gain(0), 0) * (year - np.arange(year))
            if not any(is_unsafe[:year]) and (price[:year] - price[present] - hoped >= min(change.values())).all():
                break
        best = min(change, key=lambda year: (change[year], -year))
        return best if change[best] < -_LEAST_GAIN_EUR or (best > present and change[best] <= 0) else present
