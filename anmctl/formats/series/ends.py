"""Tells whether a stamp marks the start of its step, or the end."""

import re
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Ints
from anmctl.errors import InputError
from anmctl.formats.series.clock import SteadyTimes
from anmctl.formats.series.notation import names_a_start, names_an_end, plain
from anmctl.formats.series.stamps import Stamps
from anmctl.formats.series.stated_zones import is_australian_market
from anmctl.formats.series.table import Table
from anmctl.formats.series.times_of_day import DAY, HOUR
from anmctl.formats.series.zones import offset_at_instant

_SAYS_ENDS = re.compile(
    r"\bend of (the |each |an? )?(\w+ )?(interval|period|step)|\b(interval|period|hour)[- ]ending|courbe de charge"
)


class Marking(NamedTuple):
    is_end: bool
    reason: str  # reads on from "since"


def stated_marking(table: Table, stamps: Stamps) -> Marking | None:
    """What the options, the names or the format say."""
    if stamps.are_starts:
        return Marking(False, "the file gives whole periods")
    if table.options.stamps:
        return Marking(table.options.stamps == "end", "read.stamps says so")
    if table.options.shift_minutes:
        return Marking(False, "read.shift_minutes places them")
    for title in (table.header[column] for column in reversed(stamps.columns)):
        if names_a_start(title) or names_an_end(title):
            return Marking(names_an_end(title), f"the column is named {title!r}")
    if stamps.runs_to_24:
        return Marking(True, "the days run up to 24:00")
    if any(_SAYS_ENDS.search(plain(" ".join(cells))) for cells in table.around) or is_australian_market(table):
        return Marking(True, "this kind of export does")
    return None


def ends_whole_days(times: Ints) -> bool:
    """Whether the times run from one step after a midnight up to a midnight."""
    return _opens_a_step_after_midnight(times) and bool(times.max() % DAY == 0)


def evident_marking(table: Table, stamps: Stamps, steady: SteadyTimes, default_zone: str | None) -> Marking | None:
    """Exports cover whole days. Their first and last stamps show which end of a step is marked."""
    clocks = [stamps.wall]
    in_utc = None
    if steady.clock.utc_offset_minutes is not None:
        in_utc = steady.minutes - steady.clock.utc_offset_minutes
        if default_zone:  # so that the same instants are read alike, on whichever clock they are written
            ahead = [offset_at_instant(instant, default_zone) for instant in (in_utc.min(), in_utc.max())]
            clocks += [in_utc, in_utc + np.where(in_utc == in_utc.max(), ahead[1], ahead[0])]
    if _starts_whole_days(stamps.wall):
        return None
    if not any(map(ends_whole_days, clocks)):
        if _opens_a_step_after_midnight(stamps.wall) and np.ptp(stamps.wall) > DAY:
            table.notes.append("its first stamp is one step after midnight; if stamps mark ends, set read.stamps: end")
        return None
    if in_utc is None or not any(map(_starts_whole_days, [*clocks, in_utc])):
        return Marking(True, "they run from one step after midnight up to a midnight")

    doubt = "its stamps may end the steps of whole days on one clock, or start them on another that is a step apart"
    if default_zone and np.isnan(stamps.offset).all():
        raise InputError(doubt, "Set read.stamps to start or end.", table.path)
    table.notes.append(f"{doubt}; they were taken as starts, and read.stamps: end overrules this")
    return None


def _opens_a_step_after_midnight(times: Ints) -> bool:
    earliest = np.unique(times)[:3]
    minute = earliest[0] % DAY
    return bool(minute <= HOUR and minute in np.diff(earliest))


def _starts_whole_days(times: Ints) -> bool:
    return bool(times.min() % DAY == 0 and times.max() % DAY >= DAY - HOUR)
