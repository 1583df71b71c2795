"""Lines several series up by instant, and finds the span that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

from anmctl.errors import InputError
from anmctl.formats.instants import shown
from anmctl.formats.series import Series
from anmctl.formats.series.zones import zone_named
from anmctl.timeline import Timeline


@dataclass(frozen=True)
class Alignment:
    timeline: Timeline  # row 0 is the first step that every series has
    rows: int  # that every series has
    skipped: tuple[int, ...]  # for each series, its rows before row 0
    notes: tuple[str, ...]


def line_up(series: Sequence[Series], zone: str | None = None) -> Alignment:
    """The series have one step, and were read with `zone` as their default. With none, the clock is the first's.

    Series with no known offset from UTC are taken to be on one clock, and cannot be mixed with those that have one.
    """
    _require_comparable(series)
    starts = [start_of(each) for each in series]
    latest = max(starts)
    timeline = Timeline(series[0].step_minutes, latest, zone_named(zone) if zone else None)
    if latest.tzinfo:
        on_clock = latest.astimezone(starts[0].tzinfo)
        timeline = Timeline(timeline.step_minutes, on_clock, timeline.zone).from_row(0)

    skipped = []
    for each, start in zip(series, starts, strict=True):
        steps, rest = divmod(latest - start, timeline.step)
        if rest:
            cause = f"its steps fall between those of {series[starts.index(latest)].path.name}"
            raise InputError(cause, "Set `timezone`, so that both follow one clock, or take a shorter step.", each.path)
        skipped.append(steps)
    covered = [len(each) - steps for each, steps in zip(series, skipped, strict=True)]
    rows = min(covered)
    if rows <= 0:
        early, late = series[covered.index(rows)], series[starts.index(latest)]
        cause = f"ends at {shown(timeline.time_of_row(rows))}, and {late.path.name} starts at {shown(latest)}"
        raise InputError(cause, "Give series that cover a common time.", early.path)

    notes = []
    if any(skipped) or max(covered) > rows:
        span = f"{shown(timeline.time_of_row(0))} to {shown(timeline.time_of_row(rows))}"
        notes.append(f"the series cover different times, and share the {rows:,} steps from {span}")
    return Alignment(timeline, rows, tuple(skipped), tuple(notes))


def start_of(series: Series) -> datetime:
    """With its offset from UTC, if that is known."""
    if series.utc_offset_minutes is None:
        return series.start
    return series.start.replace(tzinfo=timezone(timedelta(minutes=series.utc_offset_minutes)))


def _require_comparable(series: Sequence[Series]) -> None:
    known = [each for each in series if each.utc_offset_minutes is not None]
    unknown = [each for each in series if each.utc_offset_minutes is None]
    if known and unknown:
        cause = f"its times have no offset from UTC, so they cannot be lined up with those of {known[0].path.name}"
        mend = "Set `timezone`, or this file's read.timezone, to the zone of its times, such as Europe/Brussels or UTC."
        raise InputError(cause, mend, unknown[0].path)
    # A clock that follows daylight saving is steady from its own first row, which may lie in the other season.
    shifting = [each for each in unknown if each.daylight_rule]
    if shifting and len({each.start for each in unknown}) > 1:
        cause = "its clock changes for daylight saving, so it cannot be lined up with series that start at other times"
        raise InputError(cause, "Set `timezone` to the zone of its times, such as Europe/Brussels.", shifting[0].path)
