"""The local time of each row of the measurements, and the rows that a time may mean."""

from datetime import datetime, timedelta, timezone, tzinfo

from anmctl.formats.alignment import start_of
from anmctl.formats.series import Series
from anmctl.formats.series.zones import zone_named
from anmctl.timeline import Timeline, with_fixed_offset


class MeasuredClock:
    """It is a zone's if one is given or evident, or else it follows the offsets that the rows state."""

    def __init__(self, series: Series) -> None:
        self.has_offset = series.utc_offset_minutes is not None
        name = series.zone or series.daylight_rule
        zone = zone_named(name) if name else None
        start = start_of(series)
        if zone and not self.has_offset:  # only this zone's changes are evident, so its offset is never shown
            start = with_fixed_offset(start.replace(tzinfo=zone))
        self._start = start
        self._timeline = Timeline(series.step_minutes, start, zone)
        self._stated = [
            (since.replace(tzinfo=start.tzinfo), timezone(timedelta(minutes=offset)))
            for since, offset in (() if zone else series.offset_changes)
        ]

    def time(self, row: int) -> datetime:
        time = self._timeline.time_of_row(row)
        for since, offset in self._stated:
            if since <= time:
                time = time.astimezone(offset)
        return time if self.has_offset else time.replace(tzinfo=None)

    def timeline_from(self, row: int) -> Timeline:
        return Timeline(self._timeline.step_minutes, self.time(row), self._timeline.zone if self.has_offset else None)

    def rows_at(self, time: datetime) -> list[float]:
        """A row is not whole for a time within a step. There is none in a skipped hour, and two in a repeated one."""
        if time.tzinfo and self.has_offset:
            return [self._row(time)]
        reading = time.replace(tzinfo=None)
        rows = {self._row(reading.replace(tzinfo=offset)) for offset in self._offsets_around(reading)}
        return sorted(row for row in rows if self._reading_at(row) == reading)

    def row_near(self, time: datetime, near: int) -> float:
        """The nearest of `rows_at`. A time that the clock skips is counted on from the first row."""
        rows = self.rows_at(time) or [self._row(time.replace(tzinfo=self._start.tzinfo))]
        return min(rows, key=lambda row: abs(row - near))

    def _row(self, time: datetime) -> float:
        return (time - self._start) / self._timeline.step

    def _reading_at(self, row: float) -> datetime:
        whole, rest = divmod(row, 1)
        return self.time(int(whole)).replace(tzinfo=None) + timedelta(seconds=round(rest * self._timeline.step.seconds))

    def _offsets_around(self, reading: datetime) -> list[tzinfo | None]:
        if zone := self._timeline.zone:
            return [with_fixed_offset(reading.replace(tzinfo=zone, fold=fold)).tzinfo for fold in (0, 1)]
        return [self._start.tzinfo, *(offset for _, offset in self._stated)]
