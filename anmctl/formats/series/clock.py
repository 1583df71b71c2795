"""Puts a file's times on a steady clock: one that daylight saving does not move."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.formats.series.stamps import DAY, Stamps
from anmctl.formats.series.table import Table
from anmctl.formats.series.zones import zone_named

_RULES = {
    "Europe/Berlin": "Central European",
    "Europe/London": "British, Irish and Portuguese",
    "Europe/Helsinki": "Eastern European",
    "America/New_York": "North American",
    "Australia/Sydney": "Australian",
    "Pacific/Auckland": "New Zealand",
}
_EPOCH = datetime(1970, 1, 1)


class Clock(NamedTuple):
    """What is known of a steady clock."""

    utc_offset_minutes: int | None = None
    zone: str | None = None
    daylight_rule: str | None = None  # a zone whose changes the rows follow. Many zones share a rule
    ahead_of_file: int = 0  # minutes by which it is ahead of the file's own clock, at the first row


class SteadyTimes(NamedTuple):
    minutes: Ints  # (rows,) since 1970, on `clock`
    exists: Bools  # (rows,) false for the empty rows that some exports hold for the hour that spring skips
    clock: Clock


def to_datetime(minutes: int) -> datetime:
    return _EPOCH + timedelta(minutes=int(minutes))


def shown(minutes: int) -> str:
    return f"{to_datetime(minutes):%Y-%m-%d %H:%M}"


def steady_times(table: Table, stamps: Stamps, values: Floats, default_zone: str | None) -> SteadyTimes:
    """Times on the clock that holds at the earliest row: in `default_zone`, or in `read.timezone`, or in the file."""
    wall, offset = _as_one_year(table, stamps.wall), stamps.offset
    exists = np.ones(len(wall), bool)
    empty = np.logical_and.reduce(np.isnan(values))
    given = table.options.timezone or default_zone
    rule = None
    if (unstated := np.isnan(offset)).any():
        rule = None if given else _evident_zone(table, wall, offset, empty)
        zone = given or rule
        if zone is None and unstated.all():
            return SteadyTimes(wall, exists, Clock())
        if zone is None:
            cause = "this time has no offset from UTC, while others have one"
            raise table.error(int(unstated.argmax()), None, cause, "Set read.timezone to the zone of such times.")
        before, after = _offsets(wall, zone)
        exists = ~unstated | (before >= after)
        for row in np.flatnonzero(~exists & ~empty)[:1]:
            cause = f"{shown(wall[row])} does not exist in {zone}, where the clocks went forward"
            mend = "Set read.timezone to the file's own zone, or to its fixed offset, such as UTC or UTC+01:00."
            raise table.error(row, None, cause, mend)
        second = _second_passes(table, wall, unstated & (before > after), values)
        offset = np.where(unstated, np.where(second, after, before), offset)
    utc = wall - offset.astype(np.int64)
    first = np.flatnonzero(exists)[utc[exists].argmin()]
    ahead = int(offset[first])
    if zone := default_zone or table.options.timezone:
        ahead = _minutes(to_datetime(utc[first]).replace(tzinfo=UTC).astimezone(zone_named(zone)))
    if np.any(offset[exists] != ahead):
        table.notes.append(f"all times are put on the clock that holds at the first row, {shown(utc[first] + ahead)}")
    if rule and unstated.all():
        return SteadyTimes(utc + ahead, exists, Clock(daylight_rule=rule))
    return SteadyTimes(utc + ahead, exists, Clock(ahead, zone, ahead_of_file=ahead - int(offset[first])))


def _minutes(moment: datetime) -> int:
    return (moment.utcoffset() or timedelta()) // timedelta(minutes=1)


def _offsets(wall: Ints, zone_name: str) -> tuple[Ints, Ints]:
    """The offsets from UTC before and after the nearest change. They differ only in a skipped or doubled hour."""
    zone = zone_named(zone_name)

    def at(times: Ints, fold: int) -> Ints:
        return np.array([_minutes(to_datetime(t).replace(tzinfo=zone, fold=fold)) for t in times.tolist()], np.int64)

    days, day_of = np.unique(wall // DAY, return_inverse=True)
    early, late = at(days * DAY - 120, 0), at(days * DAY + DAY + 120, 1)
    before, after = early[day_of], early[day_of]
    changing = (early != late)[day_of]
    before[changing], after[changing] = at(wall[changing], 0), at(wall[changing], 1)
    return before, after


def _evident_zone(table: Table, wall: Ints, offset: Floats, empty: Bools) -> str | None:
    """A zone whose changes of clock explain an hour that the rows skip or repeat, and that no row contradicts."""
    times, counts = np.unique(wall[~empty], return_counts=True)
    if len(times) < 3:
        return None
    step = int(np.median(np.diff(times)))
    # Only a row that is repeated while those an hour away are not, or that comes just an hour late, is evidence.
    twice = times[counts > 1]
    twice = twice[~np.isin(twice - 60, twice) & ~np.isin(twice + 60, twice)]
    skipped = times[:-1][np.diff(times) == 60 + step]
    if not len(twice) and not len(skipped):
        return None
    for zone, name in _RULES.items():
        repeats = np.greater(*_offsets(twice, zone)).any()
        skips = np.any(np.less(*_offsets(skipped + step, zone)) & np.less(*_offsets(skipped + 60, zone)))
        if repeats or skips:
            before, after = _offsets(wall, zone)
            agrees = np.isnan(offset) | (offset == before) | (offset == after)
            if agrees.all() and not np.any((before < after) & ~empty):
                table.notes.append(f"the clock follows {name} daylight saving; read.timezone overrules this")
                return zone
    return None


def _second_passes(table: Table, wall: Ints, doubled: Bools, values: Floats) -> Bools:
    """Which rows of autumn's doubled hours come after the change. Only their order in the file can tell."""
    second = np.zeros(len(wall), bool)
    moves = np.sign(np.diff(wall))
    seen: dict[int, int] = {}
    for row in np.flatnonzero(doubled)[:: -1 if moves.sum() < 0 else 1]:
        earlier = seen.setdefault(int(wall[row]), row)
        second[row] = earlier != row
        shuffled = abs(moves.sum()) < 0.8 * np.abs(moves).sum()
        if shuffled and not np.array_equal(values[:, row], values[:, earlier], equal_nan=True):
            if table.options.duplicates != "mean":
                cause = f"{shown(wall[row])} comes twice as the clocks go back, and the rows are in no order"
                raise table.error(row, None, cause, "Use the file in its first order, or set read.duplicates to mean.")
            values[:, row] = values[:, earlier] = (values[:, row] + values[:, earlier]) / 2
    return second


def _as_one_year(table: Table, wall: Ints) -> Ints:
    """A typical meteorological year takes each month from another year. Other times come back unchanged."""
    months = wall.astype("datetime64[m]").astype("datetime64[M]")
    in_turn = months[np.append(True, months[1:] != months[:-1])].astype(np.int64)
    if len(in_turn) != 12 or np.any(in_turn % 12 != np.arange(12)) or len(set(in_turn // 12)) < 3:
        return wall
    into_month = wall - months.astype("datetime64[m]").astype(np.int64)
    month = months.astype(np.int64) % 12
    year = 2000 if np.any(into_month[month == 1] >= 28 * DAY) else 2001
    table.notes.append(f"the months come from different years, as in a typical year, and were all put in {year}")
    return (np.datetime64(f"{year}-01") + month).astype("datetime64[m]").astype(np.int64) + into_month
