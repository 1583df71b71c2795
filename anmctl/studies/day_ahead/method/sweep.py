"""The tree's solution as the price of flexibility grows: section 2.6.3."""

from collections.abc import Sequence
from dataclasses import replace

from anmctl.planning.opf.search import Found, Search
from anmctl.studies.day_ahead.method.approaches import Outcome
from anmctl.studies.day_ahead.method.day import Day


def sweep_prices(day: Day, search: Search, prices: Sequence[float]) -> dict[float, Outcome]:
    """From the lowest price up. `search` must have found a schedule already.

    The cost of each choice is linear in the price, so one that is best at two prices is best between them.
    """
    prices = sorted(set(prices))
    searched: dict[int, Found] = {}

    def choice(index: int) -> list[float]:
        if index not in searched:
            searched[index] = search.best(prices[index] * day.fee)
        schedule = searched[index].schedule
        assert schedule
        return schedule.reserved.tolist()

    spans = [(0, len(prices) - 1)] if prices else []
    while spans:
        first, last = spans.pop()
        if choice(first) != choice(last) and last - first > 1:
            spans += [(first, (first + last) // 2), ((first + last) // 2, last)]

    outcomes = {}
    for price in prices:
        priced = replace(day, problem=day.problem.with_fees(price * day.fee))
        schedule = search.cheapest(priced.problem)[0]
        assert schedule
        outcomes[price] = Outcome.on_tree(priced, schedule, all(found.complete for found in searched.values()))
    return outcomes
