"""Puts a file's times on a steady clock: one that daylight saving does not move."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.formats.series.stamps import Stamps
from anmctl.formats.series.table import Table
from anmctl.formats.series.zones import (
    DAYLIGHT_RULES,
    offset_at_instant,
    offsets_around,
    standard_zone,
    to_datetime,
)

_IN_ORDER = 0.8  # the share of moves in time by which one direction must lead


class Clock(NamedTuple):
    """What is known of a steady clock."""

    utc_offset_minutes: int | None = None
    zone: str | None = None
    daylight_rule: str | None = None  # a zone whose changes the rows follow. Many zones share a rule
    ahead_of_file: int = 0  # minutes by which it is ahead of the file's own clock, at the first row
    offset_changes: tuple[tuple[datetime, int], ...] = ()  # as in `Series`


class SteadyTimes(NamedTuple):
    minutes: Ints  # (rows,) since 1970, on `clock`
    exists: Bools  # (rows,) false for the empty rows that some exports hold for the hour that spring skips
    clock: Clock


def shown(minutes: int) -> str:
    return f"{to_datetime(minutes):%Y-%m-%d %H:%M}"


def steady_times(
    table: Table, stamps: Stamps, values: Sequence[Floats], default_zone: str | None, may_mark_ends: bool
) -> SteadyTimes:
    """Times on the clock that holds at the earliest row: in `default_zone`, or in `read.timezone`, or in the file."""
    wall, offset = stamps.wall, stamps.offset
    exists = np.ones(len(wall), bool)
    unstated = np.isnan(offset)
    rule = stamps.daylight_rule
    if unstated.any():
        empty = np.logical_and.reduce([np.isnan(column) for column in values])
        # The step that ends as the clocks change may be stamped on the old clock. Its start then tells the offset.
        readings = [wall, wall - _usual_spacing(wall)] if may_mark_ends else [wall]
        zone = _zone_of_stamps(table, stamps, default_zone)
        if zone is None:
            zone = next(filter(None, (_evident_zone(table, local, offset, empty) for local in readings)), None)
            rule = zone if unstated.all() else None
        if zone is None and unstated.all():
            return SteadyTimes(wall, exists, Clock())
        if zone is None:
            cause = "this time has no offset from UTC, while others have one"
            raise table.error(int(unstated.argmax()), None, cause, "Set read.timezone to the zone of such times.")

        local = readings[np.argmin([_misfits(each[~empty], zone) for each in readings])] if may_mark_ends else wall
        before, after = offsets_around(local, zone)
        exists = ~unstated | (before >= after)
        for row in np.flatnonzero(~exists & (~empty | ~exists.any()))[:1]:
            cause = f"{shown(wall[row])} does not exist in {zone}, where the clocks went forward"
            mend = "Set read.timezone to the file's own zone, or to its fixed offset, such as UTC or UTC+01:00."
            raise table.error(row, None, cause, mend)
        second = _second_passes(table, wall, unstated & (before > after), values)
        offset = np.where(unstated, np.where(second, after, before), offset)

    utc = wall - offset.astype(np.int64)
    first = np.flatnonzero(exists)[utc[exists].argmin()]
    zone = default_zone or table.options.timezone or (None if unstated.any() else stamps.zone)
    ahead = offset_at_instant(utc[first], zone) if zone else int(offset[first])
    if not default_zone and np.any(offset[exists] != ahead):  # a caller that gives a zone goes on to follow it
        table.notes.append(f"all times are put on the clock that holds at the first row, {shown(utc[first] + ahead)}")
    clock = Clock(daylight_rule=rule) if rule else Clock(ahead, zone, ahead_of_file=ahead - int(offset[first]))
    if not zone and not rule:
        clock = clock._replace(offset_changes=_offset_changes((utc + ahead)[exists], offset[exists]))
    return SteadyTimes(utc + ahead, exists, clock)


def _offset_changes(minutes: Ints, offset: Floats) -> tuple[tuple[datetime, int], ...]:
    rows = np.argsort(minutes, kind="stable")
    changed = rows[1:][np.diff(offset[rows]) != 0]
    return tuple((to_datetime(minutes[row]), int(offset[row])) for row in changed)


def _zone_of_stamps(table: Table, stamps: Stamps, default_zone: str | None) -> str | None:
    """The zone of stamps with no offset. What a format prescribes matters only when another clock is asked for."""
    zone = table.options.timezone
    if not zone and default_zone:
        if stamps.zone and not table.options.shift_minutes:
            table.notes.append(f"its times are in {stamps.zone}, by its format or header; read.timezone overrules this")
            return stamps.zone
        zone = default_zone
    if zone and stamps.is_typical:
        zone = standard_zone(zone, int(stamps.wall.min()))
        table.notes.append(f"a typical year has no daylight saving, so its times were taken to be in {zone}")
    return zone


def _usual_spacing(wall: Ints) -> int:
    spacing = np.diff(np.unique(wall)).astype(np.int64)
    return int(np.median(spacing)) if len(spacing) else 0


def _misfits(wall: Ints, zone: str) -> int:
    """How many times the zone lacks, or has less often than the rows do."""
    times, counts = np.unique(wall, return_counts=True)
    before, after = offsets_around(times, zone)
    return int(np.count_nonzero(counts > 1 + np.sign(before - after)))


def _evident_zone(table: Table, wall: Ints, offset: Floats, empty: Bools) -> str | None:
    """A zone whose changes of clock explain an hour that the rows skip or repeat, and that no row contradicts."""
    times, counts = np.unique(wall[~empty], return_counts=True)
    if len(times) < 3:
        return None
    step = _usual_spacing(times)
    # Only a row that is repeated while those an hour away are not, or that comes just an hour late, is evidence.
    twice = times[counts > np.median(counts)]
    twice = twice[~np.isin(twice - 60, twice) & ~np.isin(twice + 60, twice)]
    skipped = times[:-1][np.diff(times) == 60 + step]
    if not len(twice) and not len(skipped):
        return None
    for zone, name in DAYLIGHT_RULES.items():
        repeats = np.greater(*offsets_around(twice, zone)).any()
        skips = np.any(np.less(*offsets_around(skipped + step, zone)) & np.less(*offsets_around(skipped + 60, zone)))
        if repeats or skips:
            before, after = offsets_around(wall, zone)
            agrees = np.isnan(offset) | (offset == before) | (offset == after)
            if agrees.all() and not np.any((before < after) & ~empty):
                table.notes.append(f"the clock follows {name} daylight saving; read.timezone overrules this")
                return zone
    return None


def _second_passes(table: Table, wall: Ints, doubled: Bools, values: Sequence[Floats]) -> Bools:
    """Which rows of autumn's doubled hours come after the change. Only their order in the file can tell."""
    second = np.zeros(len(wall), bool)
    moves = np.sign(np.diff(wall))
    shuffled = abs(moves.sum()) < _IN_ORDER * np.abs(moves).sum()
    sharing: dict[int, list[int]] = defaultdict(list)
    for row in np.flatnonzero(doubled)[:: -1 if moves.sum() < 0 else 1]:
        sharing[int(wall[row])].append(row)
    for rows in sharing.values():
        first_pass = (len(rows) + 1) // 2 if table.options.duplicates == "sum" else 1
        second[rows[first_pass:]] = True
        for column in values if shuffled else ():
            if len(np.unique(column[rows])) > 1:
                if table.options.duplicates != "mean":
                    cause = f"{shown(wall[rows[1]])} comes twice as the clocks go back, and the rows are in no order"
                    mend = "Use the file in its first order, or set read.duplicates to mean."
                    raise table.error(rows[1], None, cause, mend)
                column[rows] = column[rows].mean()
    return second
