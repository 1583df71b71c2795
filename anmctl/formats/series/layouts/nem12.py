"""NEM12, the Australian market's file of meter data.

A record 200 opens a channel of a meter, each 300 under it holds a day, and a 400 gives the quality of a part of that
day. Interval 1 starts at midnight, on a clock that is ten hours ahead of UTC all year.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError, suggest
from anmctl.formats.series.layout import joined, split
from anmctl.formats.series.notation import BLANKS, is_stamp, matching, plain, whole
from anmctl.formats.series.numbers import evident_mark, parse_number
from anmctl.formats.series.table import Table
from anmctl.formats.series.units import pure_unit
from anmctl.timeline import MINUTES_A_DAY

_MARKET_CLOCK = "UTC+10:00"
_NMI_FIELD = 1
_SUFFIX_FIELD = 4
_UNIT_FIELD = 7
_STEP_FIELD = 8
_UPDATED_FIELD = 3  # counted from the quality, which follows a day's values
_QUALITY = re.compile(r"[AEFNSV]\d{0,2}", re.IGNORECASE)
_OTHER_RECORDS = ("100", "500", "900")  # the header, details of a reading, and the end
_NULL = "N"
_NOT_MEASURED = ("E", "F", "S")  # estimated, or substituted


class _Channel(NamedTuple):
    nmi: str  # the connection point
    suffix: str  # such as E1 for import, or B1 for export


@dataclass
class _Day:
    row: int
    unit: str
    values: Floats  # (intervals,)
    qualities: list[str]  # a letter an interval
    updated: str


def is_nem12(head: Sequence[list[str]]) -> bool:
    has_a_channel = any(whole(cells[0]) == "200" and len(cells) > _STEP_FIELD for cells in head)
    days = [cells for cells in head if whole(cells[0]) == "300" and len(cells) > 24]
    return has_a_channel and any(is_stamp(whole(cells[1])) for cells in days)


def as_table(raw: Table, wanted: Sequence[str]) -> Table:
    """A column for each channel that is wanted, at the shortest interval that any of them has."""
    channels = _read_channels(raw)
    names = _chosen_names(raw, list(channels), wanted)
    days = [day for channel in names for day in channels[channel].values()]
    intervals = math.lcm(*(len(day.values) for day in days))
    if guessed := sum(quality in _NOT_MEASURED for day in days for quality in day.qualities):
        raw.notes.append(f"{guessed} values are marked as estimated or substituted, and were kept")

    units = {channel: next(iter(channels[channel].values())).unit for channel in names}
    rows_of_dates = {date: day.row for channel in names for date, day in channels[channel].items()}
    clocks = ["{:02}:{:02}".format(*divmod(start, 60)) for start in range(0, MINUTES_A_DAY, MINUTES_A_DAY // intervals)]
    records = []
    for date in rows_of_dates:
        columns = [_cells(raw, channels[channel].get(date), units[channel], intervals) for channel in names]
        records += [joined([date, *cells], ",") for cells in zip(clocks, *columns, strict=True)]
    return replace(
        raw,
        options=raw.options.model_copy(update={"decimal": "point"}),
        separator=",",
        header=["date", "start", *(f"{name} ({units[channel]})" for channel, name in names.items())],
        records=records,
        lines=[raw.lines[row] for row in rows_of_dates.values() for _ in clocks],
        layout="NEM12 meter data, a column a channel",
        zone=_MARKET_CLOCK,
        aliases={
            plain(alias): column
            for column, channel in enumerate(names, 2)
            for alias in (channel.suffix, " ".join(channel))
        },
    )


def _chosen_names(raw: Table, channels: list[_Channel], wanted: Sequence[str]) -> dict[_Channel, str]:
    """A channel is named by its suffix, and by its NMI too where there are several."""
    for key, value in raw.options.where.items():
        nmis = sorted({channel.nmi for channel in channels})
        if plain(key) != "nmi" or not (chosen := matching(value, nmis)):
            raise InputError(f"no channel has {key} = {value!r}", f"Give an NMI. {suggest(value, nmis)}", raw.path)
        channels = [channel for channel in channels if channel.nmi in chosen]
    several = len({channel.nmi for channel in channels}) > 1
    names = {channel: " ".join(channel) if several else channel.suffix for channel in channels}
    kept = {}
    for name in wanted:
        asked = plain(name).split(" (")[0]
        found = [channel for channel in channels if asked in (plain(channel.suffix), plain(" ".join(channel)))]
        if not found:
            return names  # looking the column up then suggests the nearest
        if len(found) > 1:
            mend = f"Name the column as {names[found[0]]!r}, or set read.where to {{NMI: {found[0].nmi!r}}}."
            raise InputError(f"{len(found)} meters have a channel {name!r}", mend, raw.path)
        kept[found[0]] = names[found[0]]
    return kept or names


def _read_channels(raw: Table) -> dict[_Channel, dict[str, _Day]]:
    """The days of each channel, by their date as written. Of a day that is sent twice, the later version holds."""
    rows = [list(map(whole, split(record, raw.separator))) for record in raw.records]
    stated = {"point": ".", "comma": ",", None: None}[raw.options.decimal]
    mark = stated or evident_mark(cell for cells in rows if cells[0] == "300" for cell in cells) or "."
    channels: dict[_Channel, dict[str, _Day]] = {}
    opening: list[str] = []
    day = None
    revised = 0
    unknown = []
    for row, cells in enumerate(rows):
        if cells[0] == "200":
            opening = cells
            step = "".join(cells[_STEP_FIELD : _STEP_FIELD + 1])
            if step not in ("1", "5", "10", "15", "30", "60"):
                raise raw.error(row, None, f"{step!r} is no length of an interval", "Correct the ninth cell.")
        elif cells[0] == "300":
            if not opening:
                raise raw.error(row, None, "this day belongs to no channel", "Put its record 200 above it.")
            day = _read_day(raw, row, cells, opening, mark)
            days = channels.setdefault(_Channel(opening[_NMI_FIELD], opening[_SUFFIX_FIELD]), {})
            earlier = days.setdefault(cells[1], day)
            revised += earlier is not day
            if day.updated >= earlier.updated:
                days[cells[1]] = day
        elif cells[0] == "400" and day:
            _mark_quality(raw, row, cells, day)
        elif cells[0] not in _OTHER_RECORDS:
            unknown.append(raw.lines[row])
    if unknown:
        raw.notes.append(f"skipped {len(unknown)} lines that are no NEM12 records, from line {unknown[0]}")
    if revised:
        raw.notes.append(f"{revised} days are given again, and the version that was updated last was taken")
    return channels


def _read_day(raw: Table, row: int, cells: list[str], opening: list[str], mark: str) -> _Day:
    count = MINUTES_A_DAY // int(opening[_STEP_FIELD])
    texts = cells[2 : 2 + count]
    quality, *details = cells[2 + count :] or ["A"]
    values = [np.nan if text.casefold() in BLANKS else parse_number(text, mark) for text in texts]
    if len(texts) < count or None in values or not _QUALITY.fullmatch(quality or "A"):
        cause = f"does not hold the {count} numbers of a day at intervals of {opening[_STEP_FIELD]} minutes"
        raise raw.error(row, None, cause, "Correct the line, or the record 200 above it.")
    updated = "".join(details[_UPDATED_FIELD - 1 : _UPDATED_FIELD])
    return _Day(row, opening[_UNIT_FIELD], np.array(values), [quality[:1].upper()] * count, updated)


def _mark_quality(raw: Table, row: int, cells: list[str], day: _Day) -> None:
    first, last, quality = [*cells, "", "", ""][1:4]
    if not (first.isdecimal() and last.isdecimal() and 1 <= int(first) <= int(last) <= len(day.values)):
        raise raw.error(row, None, "names intervals that its day does not have", "Correct the line.")
    day.qualities[int(first) - 1 : int(last)] = [quality[:1].upper()] * (int(last) - int(first) + 1)


def _cells(raw: Table, day: _Day | None, unit: str, intervals: int) -> list[str]:
    """A day's values in `unit`, at `intervals` a day. The energy of a longer interval is shared out."""
    if day is None:
        return [""] * intervals
    values = np.where(np.array(day.qualities) == _NULL, np.nan, day.values)
    own, common = pure_unit(day.unit), pure_unit(unit)
    if own and common and own.is_like(common):
        values = own.scaled(values, common)
    elif plain(day.unit) != plain(unit):
        raise raw.error(day.row, None, f"the channel changes from {unit} to {day.unit}", "Split the file there.")
    parts = intervals // len(values)
    if own and own.is_energy:
        values = values / parts
    return list(map(repr, values.repeat(parts).tolist()))
