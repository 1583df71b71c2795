"""Reads a microgrid's files onto one steady clock, so that equal times are the same instant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

from anmctl.errors import InputError
from anmctl.formats.series import Series, SeriesOptions, read_series
from anmctl.formats.series.zones import offset_name, zone_named
from anmctl.timeline import MINUTES_A_DAY

_MINUTE = timedelta(minutes=1)
_YEAR_MINUTES = 365 * MINUTES_A_DAY


@dataclass(frozen=True)
class SiteClock:
    """The clock that holds at the site when its series start. Daylight saving does not move it."""

    utc_offset_minutes: int | None = None
    zone: str | None = None  # of the clock on the wall, which daily tariffs follow
    summer_minutes: int = 0  # by which it is ahead of standard time

    @property
    def name(self) -> str | None:
        """As in UTC+01:00."""
        return None if self.utc_offset_minutes is None else offset_name(self.utc_offset_minutes)


@dataclass(frozen=True, eq=False)
class SiteFile:
    """A file's series at its own step, and how to read it again."""

    stored: Series
    options: SeriesOptions
    is_built_in: bool  # and so on the standard time of wherever the site is
    default_timezone: str | None

    @classmethod
    def read(
        cls, path: Path, columns: Sequence[str], options: SeriesOptions, zone: str | None, is_built_in: bool
    ) -> "SiteFile":
        zone = None if is_built_in else zone
        return cls(read_series(path, columns, options, default_timezone=zone), options, is_built_in, zone)

    @property
    def offset_minutes(self) -> int | None:
        return self.stored.utc_offset_minutes

    def at_step(self, step_minutes: int) -> Series:
        stored = self.stored
        if stored.step_minutes == step_minutes and (stored.start.hour * 60 + stored.start.minute) % step_minutes == 0:
            return stored
        return self._read_again(self.options, self.default_timezone, step_minutes)

    def moved(self, minutes: int, step_minutes: int) -> Series:
        """With its times later by whole hours."""
        if not minutes:
            return self.at_step(step_minutes)
        options = self.options.model_copy(update={"shift_minutes": self.options.shift_minutes + minutes})
        return self._read_again(options, self.default_timezone, step_minutes)

    def on(self, clock: SiteClock, step_minutes: int) -> Series:
        """The same instants, with steps that line up with this clock's hours."""
        if self.offset_minutes == clock.utc_offset_minutes:
            return self.at_step(step_minutes)
        options = self.options.model_copy(update={"timezone": self.options.timezone or self.stored.zone})
        return self._read_again(options, clock.name, step_minutes)

    def _read_again(self, options: SeriesOptions, zone: str | None, step_minutes: int) -> Series:
        """On another clock the stamps might seem to mark the other end of their steps, so the first reading holds."""
        stored = self.stored
        options = options.model_copy(update={"stamps": "end" if stored.marks_ends else "start"})
        series = read_series(stored.path, list(stored.columns), options, step_minutes, default_timezone=zone)
        on_stamps = [note for note in stored.notes if "read.stamps" in note]
        return replace(series, notes=(*on_stamps, *series.notes))


def on_one_clock(
    files: Sequence[SiteFile], zone: str | None, step_minutes: int, notes: list[str]
) -> tuple[SiteClock, list[Series]]:
    """The site's clock is that of `zone`, or else of the first file that names a region's, or else of the first."""
    own = [file for file in files if not file.is_built_in]
    if not own:
        return SiteClock(), [file.at_step(step_minutes) for file in files]
    leader = next((file for file in own if _is_regional(file.stored.zone)), own[0])
    clock = SiteClock(leader.offset_minutes, leader.stored.zone, _summer_minutes(leader.stored))

    placed = []
    for file in files:
        name = file.stored.path.name
        if file is leader:
            series = file.at_step(step_minutes)
        elif file.is_built_in:
            series = file.moved(clock.summer_minutes, step_minutes)
        elif zone is None and _was_shifted_onto(file, leader):
            notes.append(f"{name}: its times, after read.shift_minutes, count as those of {leader.stored.path.name}")
            series = file.at_step(step_minutes)
        elif file.offset_minutes is None and leader.offset_minutes is None:
            series = file.moved(_lead_minutes(leader, file), step_minutes)
        else:
            _require_offsets(file, leader)
            series = file.on(clock, step_minutes)
        placed.append(series)
    return clock, placed


def _is_regional(zone: str | None) -> bool:
    return zone is not None and zone_named(zone).utcoffset(None) is None


def _summer_minutes(series: Series) -> int:
    """By how much daylight saving has put the clock forward at the first row."""
    zone = series.zone or series.daylight_rule
    if zone is None:
        return 0
    offsets = (zone_named(zone).utcoffset(datetime(series.start.year, month, 1)) for month in (1, 7))
    standard = min(offset or timedelta() for offset in offsets)
    return ((zone_named(zone).utcoffset(series.start) or timedelta()) - standard) // _MINUTE


def _lead_minutes(leader: SiteFile, file: SiteFile) -> int:
    """Of one local clock on another, when one starts in summer. A year with no change of clock is on standard time."""
    for series in (leader.stored, file.stored):
        if not series.daylight_rule and len(series) * series.step_minutes < _YEAR_MINUTES:
            return 0
    return _summer_minutes(leader.stored) - _summer_minutes(file.stored)


def _was_shifted_onto(file: SiteFile, leader: SiteFile) -> bool:
    """Whether the user has lined the two up by hand, which must not be done a second time."""
    shift_minutes = file.options.shift_minutes - leader.options.shift_minutes
    if file.offset_minutes is None or leader.offset_minutes is None:
        return shift_minutes != 0
    return shift_minutes == leader.offset_minutes - file.offset_minutes != 0


def _require_offsets(*files: SiteFile) -> None:
    known, unknown = sorted(files, key=lambda file: file.offset_minutes is None)
    if unknown.offset_minutes is None:
        cause = f"its times have no offset from UTC, so they cannot be lined up with those of {known.stored.path.name}"
        mend = "Set `timezone` to the site's, such as Europe/Brussels, or this file's read.timezone to its own."
        raise InputError(cause, mend, unknown.stored.path)
