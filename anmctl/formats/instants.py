"""The steps and instants that users type, such as a spec's `start`, and their place on a timeline."""

from datetime import UTC, date, datetime
from typing import Annotated, Any

from pydantic import BeforeValidator

from anmctl.errors import InputError
from anmctl.timeline import MONTH_DAYS, StepMinutes, Timeline, with_fixed_offset

_YEARS = range(1900, 2200)


def parse_instant(text: str) -> datetime:
    """Raises `ValueError`, with the mend, for anything but ISO 8601."""
    try:
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        time = None
    if time is None or time.year not in _YEARS:
        raise ValueError(f"{text!r} is not a time. Write it as 2030-03-31, 2030-03-31T06:00 or 2030-03-31T06:00+02:00.")
    return time


def _in_iso(value: Any) -> str:
    return parse_instant(value.isoformat() if isinstance(value, date) else str(value)).isoformat()


Instant = Annotated[str, BeforeValidator(_in_iso)]
"""In ISO 8601. With no offset from UTC, it is on the case's clock."""


def _as_number(value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.strip().isdecimal() else value


Step = Annotated[StepMinutes, BeforeValidator(_as_number)]
"""In minutes. It may be in quotes, as any other number may."""


def shown(time: datetime) -> str:
    """As in 2030-03-31 03:30+02:00."""
    return time.isoformat(" ", "minutes")


def readings_of(time: datetime, timeline: Timeline) -> list[datetime]:
    """The instants that a time may mean on the timeline's clock: none in a skipped hour, and two in a repeated one."""
    assert timeline.start is not None
    if time.tzinfo:
        return [time] if timeline.start.tzinfo else []
    if timeline.zone is None:
        return [time.replace(tzinfo=timeline.start.tzinfo)]
    either = (time.replace(tzinfo=timeline.zone, fold=fold) for fold in (0, 1))
    real = (each for each in either if each.astimezone(UTC).astimezone(timeline.zone).replace(tzinfo=None) == time)
    return sorted(set(map(with_fixed_offset, real)))


def row_of_nominal_year(time: datetime, timeline: Timeline) -> int:
    """Return the row that starts at this day and time, in any year, on a timeline with no dates.

    Raises an `InputError` with no place if there is none.
    """
    if time.tzinfo:
        raise InputError(f"{shown(time)} has an offset from UTC, and the case has no dates", "Leave the offset out.")
    if time.day > MONTH_DAYS[time.month - 1]:
        raise InputError("a case with no dates has no 29 February", "Give another day.")
    days = sum(MONTH_DAYS[: time.month - 1]) + time.day - 1
    midnight = datetime(time.year, time.month, time.day)
    return days * timeline.steps_a_day + row_starting_at(time, Timeline(timeline.step_minutes, midnight))


def row_starting_at(time: datetime, timeline: Timeline) -> int:
    """Raises an `InputError` with no place, unless exactly one of the timeline's steps starts then."""
    readings = readings_of(time, timeline)
    if not readings and time.tzinfo:
        cause = f"{shown(time)} has an offset from UTC, and that of the series is not known"
        raise InputError(cause, "Leave the offset out, or give the case a `timezone`.")
    if not readings:
        raise InputError(
            f"{shown(time)} does not exist in {timeline.zone}", "Give a time after the clocks went forward."
        )
    if len(readings) > 1:
        mend = f"Write {' or '.join(each.isoformat(timespec='minutes') for each in readings)}."
        raise InputError(f"{shown(time)} comes twice in {timeline.zone}, as the clocks go back", mend)
    row = timeline.row_of(readings[0])
    if timeline.time_of_row(row) != readings[0]:
        mend = f"Give {shown(timeline.time_of_row(row))} or {shown(timeline.time_of_row(row + 1))}."
        raise InputError(f"no step of {timeline.step_minutes} minutes starts at {time.isoformat(' ')}", mend)
    return row
