"""The spec of `anmctl day-ahead`, and the day that it stands for."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from anmctl.arrays import Floats, Ints
from anmctl.devices.section import FlexLevel
from anmctl.errors import InputError, suggest
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.formats.instants import Instant, row_starting_at, shown
from anmctl.formats.locating import locate_case
from anmctl.formats.spec_keys import FileName, Whole
from anmctl.planning.opf.devices import idle_devices
from anmctl.schema import Name, Schema
from anmctl.simulation.case import Case
from anmctl.studies.day_ahead.method.day import Day, Offers, build_day
from anmctl.studies.day_ahead.tree_spec import Branch, Outcomes, Value, outcomes_of
from anmctl.timeline import MINUTES_A_DAY, QUARTER_MINUTES

MAX_BUS_NODES = 100_000

_Amount = Annotated[float, Field(ge=0, le=1e9)]


class OfferEntry(Schema):
    fee: _Amount
    down_mw: _Amount | list[_Amount]
    up_mw: _Amount | list[_Amount]


class DayAheadSpec(Schema):
    name: Name | None = Field(default=None, description="Results go to `results/<name>`. By default the file's")
    case: FileName = Field(description="A case. Its storage stays idle and its taps stay put, which is printed")
    tree: FileName | Annotated[list[Branch], Field(min_length=1)] = Field(
        description="A file from `build-tree`, or a list of branches"
    )
    profiles: dict[str, Value | list[Value]] = Field(
        default_factory=dict,
        description="Certain values of processes: one number, or one a period. They replace the tree's",
    )
    first_quarter: Annotated[Whole, Field(ge=0, le=95)] | None = Field(
        default=None,
        description="The quarter of the day at which it starts, for daily prices. By default the tree file's, or 0",
    )
    start: Instant | None = Field(
        default=None,
        description="In its place, the instant at which it starts. Recorded prices need it, and figures then have "
        "dates. By default the tree file's",
    )
    period_minutes: Annotated[Whole, Field(ge=1, le=1440)] | None = Field(
        default=None, description="By default the tree file's, or 60"
    )
    scale: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = Field(
        default_factory=dict, description="As in an experiment"
    )
    flex: FlexLevel = Field(default="medium", description="As in an experiment")
    flexible_loads: dict[Name, OfferEntry] | None = Field(
        default=None,
        description="By load: `fee`, and `down_mw` and `up_mw` as one number or one a period. A service offers its "
        "fee and its signal's largest step. By default the case's services",
    )
    flex_price: _Amount = Field(default=1.0, description="A reservation costs this times its `fee`, in €")
    price_sweep: list[_Amount] = Field(
        default_factory=list, max_length=1000, description="Other values of `flex_price` to solve the tree for"
    )
    reactive_control: bool = Field(
        default=False, description="Lets generators use their P-Q area. Otherwise their power factor is 1"
    )
    time_limit_s: Annotated[float, Field(gt=0)] = Field(
        default=120.0, description="For each search. One that is stopped returns its best schedule, as `unproven`"
    )


@dataclass(frozen=True, eq=False)
class DayAheadStudy:
    name: str
    spec: DayAheadSpec
    case_name: str
    day: Day
    files: tuple[Path, ...]
    notes: list[str]

    def describe(self) -> list[str]:
        problem = self.day.problem
        (scenarios, periods), minutes = problem.paths.shape, 60 * problem.period_hours
        sizes = f"scenarios: {scenarios}, periods: {periods} of {minutes:g} minutes, nodes: {problem.nodes}"
        head = f"{self.name}: {self.case_name}, {sizes}, flexible loads: {len(problem.flexible)}"
        return [head, *(f"note: {note}" for note in self.notes)]


def read_day_ahead_study(document: Document) -> DayAheadStudy:
    spec = document.validate(DayAheadSpec)
    try:
        path = locate_case(spec.case, document.folder("case"))
    except InputError as error:
        raise document.error(("case",), error.cause, error.mend) from None
    file = CaseFile.read(path)
    case = file.build(spec.flex, spec.scale)
    case.require_plain("`day-ahead`", "Give a balanced case without `voltage`, `hold` or capacitors.", path)
    case.require_no_demands("`day-ahead`", "Give a case without them.", path)
    outcomes = outcomes_of(document, spec.tree, spec.profiles, case)
    tree = outcomes.tree
    if (size := len(tree.parent) * case.network.buses) > MAX_BUS_NODES:
        cause = f"the tree's {len(tree.parent):,} nodes times the case's buses come to {size:,}"
        raise document.error(("tree",), cause, f"Keep to {MAX_BUS_NODES:,}, with fewer scenarios or periods.")
    offers = _offers(document, spec, case, tree.horizon)
    minutes = np.arange(tree.horizon * (spec.period_minutes or outcomes.period_minutes)).reshape(tree.horizon, -1)
    first_row = _first_row(document, spec, outcomes, case)
    if first_row is None:
        first_minute = outcomes.first_minute if spec.first_quarter is None else spec.first_quarter * QUARTER_MINUTES
        prices = _daily_prices(document, case, first_minute + minutes)
    else:
        prices = _dated_prices(document, case, first_row + minutes // case.timeline.step_minutes)
    day = build_day(case, tree, offers, spec.flex_price, prices, spec.reactive_control)
    if first_row is not None:
        day = replace(day, dates=replace(case.timeline.from_row(first_row), step_minutes=minutes.shape[1]))
    notes = idle_devices(case)
    if day.evened:
        notes.append("a flexible load has a certain baseline, so the tree's values for it are replaced by their mean")
    if not len(offers.load):
        notes.append("no load is flexible, so there is nothing to reserve; `flexible_loads` makes offers")
    files = (document.path, *file.files, *outcomes.files)
    return DayAheadStudy(spec.name or document.path.stem, spec, case.name, day, files, notes)


def _first_row(document: Document, spec: DayAheadSpec, outcomes: Outcomes, case: Case) -> int | None:
    """Where the first period starts in the case's series. None if it has only a time of day."""
    if spec.start and spec.first_quarter is not None:
        raise document.error(("start",), "`start` and `first_quarter` both say when it starts", "Remove one of them.")
    if spec.start and case.timeline.start is None:
        cause = f"case {case.name!r} has no recorded series, so its days have no dates"
        raise document.error(("start",), cause, "Give `first_quarter` instead.")
    start = spec.start or outcomes.start
    if start is None or spec.first_quarter is not None or case.timeline.start is None:
        return None
    try:
        return row_starting_at(datetime.fromisoformat(start), case.timeline)
    except InputError as error:
        raise document.error(("start" if spec.start else "tree",), error.cause, error.mend) from None


def _daily_prices(document: Document, case: Case, minutes: Ints) -> Floats:
    """(..., names), at these minutes from midnight."""
    if _has_recorded_price(case):
        cause = f"case {case.name!r} has recorded prices, and the spec does not say which day to take"
        raise document.error(("case",), cause, "Give `start`, as in start: 2030-03-31.")
    return case.prices.daily[minutes % MINUTES_A_DAY // case.timeline.step_minutes]


def _dated_prices(document: Document, case: Case, rows: Ints) -> Floats:
    covered = case.prices.rows or 0
    if _has_recorded_price(case) and not 0 <= rows.min() <= rows.max() < covered:
        first, end = (shown(case.timeline.time_of_row(row)) for row in (0, covered))
        cause = f"the prices of case {case.name!r} cover {first} to {end}"
        raise document.error(("start",), cause, "Give a `start` that leaves every period within them.")
    return case.prices.at(rows)


def _has_recorded_price(case: Case) -> bool:
    return bool(np.isin(case.generators.price, case.prices.recorded).any())


def _offers(document: Document, spec: DayAheadSpec, case: Case, periods: int) -> Offers:
    """The spec's; or else the case's services, each at its fee and as wide as its signal."""
    if spec.flexible_loads is None:
        services = case.services
        reach = np.tile(abs(services.signal_mw).max(axis=1), (periods, 1))
        load = np.array([case.loads.names.index(name) for name in services.names], np.int64)
        return Offers(load, services.fee_eur, reach, reach)
    offers = spec.flexible_loads
    for name in offers:
        if name not in case.loads.names:
            raise document.error(("flexible_loads", name), f"unknown load {name!r}", suggest(name, case.loads.names))

    def limits(key: str) -> Floats:
        table = np.zeros((periods, len(offers)))
        for column, (name, offer) in enumerate(offers.items()):
            if isinstance(given := getattr(offer, key), list) and len(given) != periods:
                cause = f"has {len(given)} values for the tree's {periods} periods"
                raise document.error(("flexible_loads", name, key), cause, "Give one a period, or a single number.")
            table[:, column] = given
        return table

    load = np.array([case.loads.names.index(name) for name in offers], np.int64)
    return Offers(load, np.array([offer.fee for offer in offers.values()], float), limits("down_mw"), limits("up_mw"))
