"""Reads periods that are numbered from each midnight, as markets count them: 46 to 50 half-hours a day, say."""

import re
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Ints
from anmctl.formats.series.notation import plain
from anmctl.formats.series.table import Table
from anmctl.formats.series.times_of_day import DAY, HOUR
from anmctl.formats.series.zones import DAYLIGHT_RULES, offsets_around

_STEPS = (60, 30, 15, 10, 5, 1)  # minutes
_BRITISH = re.compile(r"settlement|^sp$")
_BRITAIN = "Europe/London"
_HALF_HOUR = 30


class Periods(NamedTuple):
    minutes: Ints  # (rows,) from midnight to the period's start
    offset: Ints | None = None  # (rows,) of the clock that holds at that midnight; None if minutes are on the wall
    zone: str | None = None
    daylight_rule: str | None = None  # if the offsets come from a rule that was recognised, and not from a zone


def read_periods(table: Table, column: int, numbers: Ints, days: Ints, default_zone: str | None) -> Periods:
    """Period 1 starts at midnight. On a day that the clocks shorten or lengthen, the numbers run on unbroken."""
    numbers = numbers + (numbers.min() == 0)
    is_british = bool(_BRITISH.search(plain(table.header[column]))) and numbers.max() <= (DAY + HOUR) // _HALF_HOUR
    step = _HALF_HOUR if is_british else _step_of(table, column, numbers)
    table.layout += f"; periods of {step} minutes, numbered from midnight"
    return _in_their_days(table, column, numbers, days, step, _BRITAIN if is_british else None, default_zone)


def read_hours_from_one(table: Table, column: int, hours: Ints, days: Ints, default_zone: str | None) -> Periods:
    """Hours from 1 to 24 are periods too, unless they skip or repeat a number as the wall clock does."""
    table.notes.append("hours run from 1 to 24, so hour 1 was taken to start at midnight")
    repeats_an_hour = (hours[1:-1] == 25) & (hours[2:] == hours[:-2] + 1) & (days[2:] == days[:-2])
    hours[1:-1][repeats_an_hour] = hours[:-2][repeats_an_hour]  # some markets count 1, 2, 25, 3
    return _in_their_days(table, column, hours, days, HOUR, None, default_zone)


def _step_of(table: Table, column: int, numbers: Ints) -> int:
    for step in _STEPS:
        if abs(numbers.max() * step - DAY) <= HOUR:
            return step
    cause = f"the periods run up to {numbers.max()}, which does not tell how long one is"
    raise table.error(int(numbers.argmax()), column, cause, "Give whole days, or a column with the time of day.")


def _in_their_days(
    table: Table, column: int, numbers: Ints, days: Ints, step: int, own_zone: str | None, default_zone: str | None
) -> Periods:
    minutes = (numbers - 1) * step
    dates, day_of = np.unique(days, return_inverse=True)
    covered = np.zeros(len(dates), np.int64)
    np.maximum.at(covered, day_of, minutes + step)

    given = table.options.timezone or own_zone or default_zone
    for zone in [given] if given else DAYLIGHT_RULES:
        at_midnight = offsets_around(dates * DAY, zone)[0]
        length = DAY + at_midnight - offsets_around((dates + 1) * DAY, zone)[0]
        is_evident = np.any((length != DAY) & (covered == length))
        if np.any(covered > length) or not (is_evident or (given and step < HOUR)):
            continue
        if given:
            return Periods(minutes, at_midnight[day_of], zone=zone)
        table.notes.append(f"the days follow {DAYLIGHT_RULES[zone]} daylight saving; read.timezone overrules this")
        return Periods(minutes, at_midnight[day_of], daylight_rule=zone)

    for row in np.flatnonzero(minutes >= DAY)[:1]:
        cause = f"this day has no period {numbers[row]}" + (f" in {given}" if given else "")
        raise table.error(row, column, cause, "Correct it, or set read.timezone if the clocks went back that day.")
    return Periods(minutes)
