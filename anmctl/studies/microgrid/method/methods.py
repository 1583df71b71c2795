"""The three ways to size, on either engine, and the choice among candidate technologies."""

from collections.abc import Collection, Sequence
from typing import Literal

from anmctl.studies.microgrid.method.equipment import Equipment
from anmctl.studies.microgrid.method.horizon import Horizon
from anmctl.studies.microgrid.method.robust import search_points, size_by_search, size_exactly
from anmctl.studies.microgrid.method.sizing import size
from anmctl.studies.microgrid.method.solution import Sizing

Robust = Literal["none", "search", "exact"]
Engine = Literal["fast", "pyomo"]


def size_each_way(
    nominal: Horizon,
    scenarios: Sequence[Horizon],
    equipment: Equipment,
    ways: Collection[Robust],
    engine: Engine,
    gap: float,
) -> dict[Robust, Sizing]:
    """`none` sizes for the nominal horizon; `search` and `exact` for the worst of the scenarios."""
    found: dict[Robust, Sizing] = {}
    if engine == "pyomo":
        from anmctl.studies.microgrid.method.written_out import (  # Pyomo is slow to import
            search_written_out,
            size_written_out,
        )

        if "none" in ways or "search" in ways:
            found["none"] = size_written_out([nominal], equipment)
        if "search" in ways:
            found["search"] = search_written_out(scenarios, equipment, search_points(found["none"].sizes, equipment))
        if "exact" in ways:
            found["exact"] = size_written_out(scenarios, equipment)
    else:
        if "none" in ways or "search" in ways:
            found["none"] = size(nominal, equipment, gap)
        if "search" in ways:
            found["search"] = size_by_search(scenarios, equipment, found["none"].sizes, gap)
        if "exact" in ways:
            found["exact"] = size_exactly(scenarios, equipment, gap, to_beat=found.get("search"))
    return {way: found[way] for way in ways}


def better(one: Sizing, other: Sizing) -> Sizing:
    """The cheaper of two candidates' sizings, with a bound that holds for both."""
    return Sizing((other if other.lec < one.lec else one).dispatches, min(one.bound, other.bound))
