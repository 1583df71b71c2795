"""An operator's latest measurements, put on the time line of a case's processes."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError, suggest
from anmctl.formats.case.file import CaseFile
from anmctl.formats.series import Series, SeriesOptions, read_series
from anmctl.processes.spread import WINDOW_ROWS
from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Process

_SUSPECT = 2  # times a process's peak


@dataclass(frozen=True, eq=False)
class Channel:
    """One draw of a process, and the columns that may measure it: each a name, and its unit in the process's."""

    process: Process
    columns: dict[str, float]

    @property
    def name(self) -> str:
        return next(iter(self.columns))


class Measurements:
    """The present is `at`, or else the last row that measures a process which is not known ahead."""

    def __init__(
        self, path: Path, file: CaseFile, case: Case, options: SeriesOptions | None, at: datetime | None
    ) -> None:
        self.path, self.case_start, self.channels = path, file.start, _channels(file, case)
        self.step = case.timeline.step
        self.series: Series = read_series(path, None, options, case.timeline.step_minutes, is_window=True)
        # Gaps are no news where schedules run on past the measurements, and those that matter are refused.
        self.notes = [note for note in self.series.notes if "; the longest is " not in note]
        self._measured = [self._column_of(channel) for channel in self.channels]
        expected = [name for channel in self.channels for name in channel.columns]
        for devices in case.devices:
            expected += [f"{name}.{each.column}" for each in devices.STATE if each.column for name in devices.names]
        for name in [name for name in self.series.columns if name not in expected]:
            self.notes.append(f"the column {name!r} measures nothing in this case. {suggest(name, expected)}")
        self.row = self._last_row() if at is None else self._row_at(at)
        self.now = self.series.time(self.row)

    def present(self, column: str) -> float | None:
        value = self.series.columns[column][self.row] if column in self.series.columns else np.nan
        return None if np.isnan(value) else float(value)

    def values(self, past: int, coming: int, horizon: int, is_learning: bool) -> Floats:
        """(past + 1 + coming, channels), around the present. Only what is known ahead is read after it.

        The case's own series stand in where they cover the time. The first value is held before a file starts, unless
        models are learned from those rows, and the last is held after a schedule ends past the `horizon`.
        """
        rows = np.arange(-past, coming + 1)
        values = np.empty((len(rows), len(self.channels)))
        for column, channel, measured in zip(values.T, self.channels, self._measured, strict=True):
            process = channel.process
            column[:] = _taken(measured, self.row + rows)
            is_constant = process.series is None and process.model is None
            if is_constant and measured is None:
                column[:] = process.value
            elif np.isnan(column[past]) and not process.known:
                raise self._missing(channel, measured, 0)
            if abs(column[past]) > _SUSPECT * process.peak > 0:
                self._note(
                    f"{channel.name!r} is {column[past]:g}, and peaks at {process.peak:.3g} in the case: check its unit"
                )
            if process.series is not None and self.case_start:
                recorded = _taken(process.series, (self.now - self.case_start) // self.step + rows)
                np.copyto(column, recorded, where=np.isnan(column))
            needed = (0, horizon) if process.known else (-past if is_learning and process.series is not None else 0, 0)
            self._complete(column, channel, measured, past, needed)
        return values

    def past(self) -> Floats:
        """(rows, channels): all that the file and the case's own series hold up to the present. NaN is a gap."""
        case_row = (self.now - self.case_start) // self.step if self.case_start else -1
        lengths = [len(channel.process.series) for channel in self.channels if channel.process.series is not None]
        # Series that ended long ago are no part of this past.
        case_reaches = case_row < max(lengths, default=0) + max(self.row, WINDOW_ROWS)
        rows = np.arange(-max(self.row, case_row if case_reaches else 0), 1)
        values = np.empty((len(rows), len(self.channels)))
        for column, channel, measured in zip(values.T, self.channels, self._measured, strict=True):
            column[:] = _taken(measured, self.row + rows)
            np.copyto(column, _taken(channel.process.series, case_row + rows), where=np.isnan(column))
        return values

    def _complete(
        self, column: Floats, channel: Channel, measured: Floats | None, past: int, needed: tuple[int, int]
    ) -> None:
        """Hold the ends. The rows from `needed[0]` to `needed[1]` must be there, and a model's past unbroken."""
        process = channel.process
        if not process.known:
            column[past + 1 :] = column[past]
        first, last = past + needed[0], past + needed[1]
        if process.model and not process.known:
            start = max(past + 1 - process.model.memory, 0)
            first = min(first, start + int(np.isnan(column[start:]).argmin()))
            if first > start:
                self._note(f"there are fewer than {process.model.memory} past values, so the first one is repeated")
        gaps = first + np.flatnonzero(np.isnan(column[first : last + 1]))
        ends_early = process.known and len(gaps) and gaps[0] > past and np.isnan(column[gaps[0] :]).all()
        if ends_early and gaps[0] > past + 1:
            self._note("a schedule ends within the horizon, so its last value is held")
        elif len(gaps):
            raise self._missing(channel, measured, int(gaps[0] if process.known else gaps[-1]) - past)
        known = np.flatnonzero(~np.isnan(column))
        column[:] = column[known[np.maximum(np.searchsorted(known, np.arange(len(column)), "right") - 1, 0)]]

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _missing(self, channel: Channel, measured: Floats | None, offset: int) -> InputError:
        time = f"{self.now + offset * self.step:%Y-%m-%d %H:%M}"
        if measured is None:
            names = " or ".join(map(repr, channel.columns))
            cause = f"has no column of numbers for {channel.name!r} at {time}"
            return InputError(cause, f"Add or fill one named {names}.", self.path)
        if offset > 0:
            mend = "It is known ahead: give its schedule in later rows, with the measured columns blank."
        elif offset == 0:
            mend = "Fill it in, or decide for an earlier time with --at."
        else:
            mend = "Give the rows that its model needs, or bridge short gaps with --set read.fill_gaps_minutes=60."
        return InputError(f"has no value at {time}", mend, self.path, f"column {channel.name!r}")

    def _column_of(self, channel: Channel) -> Floats | None:
        titles = {title.casefold(): title for title in self.series.columns}
        for name, unit in channel.columns.items():
            if title := name if name in self.series.columns else titles.get(name.casefold()):
                self.series.columns[name] = self.series.columns.pop(title)
                return self.series.columns[name] * unit
        return None

    def _last_row(self) -> int:
        pairs = zip(self.channels, self._measured, strict=True)
        columns = [measured for channel, measured in pairs if measured is not None and not channel.process.known]
        filled = np.flatnonzero(np.isfinite(columns).any(axis=0))
        return int(filled[-1]) if len(filled) else len(self.series) - 1

    def _row_at(self, at: datetime) -> int:
        row, rest = divmod(at - self.series.start, self.step)
        if rest or not 0 <= row < len(self.series):
            span = f"{self.series.start:%Y-%m-%d %H:%M} to {self.series.time(len(self.series) - 1):%Y-%m-%d %H:%M}"
            raise InputError(f"has no row at {at:%Y-%m-%d %H:%M}", f"Give --at a quarter-hour from {span}.", self.path)
        return row


def _taken(values: Floats | None, rows: np.ndarray) -> Floats:
    if values is None:
        return np.full(len(rows), np.nan)
    return np.where((rows >= 0) & (rows < len(values)), values.take(rows, mode="clip"), np.nan)


def _channels(file: CaseFile, case: Case) -> list[Channel]:
    """A process is measured under its name, or under its column in the case's series, or by a device's power."""
    drivers = case.drivers
    followers: list[list[tuple[str, float]]] = [[] for _ in range(drivers.width)]
    for devices in (case.generators, case.fixed_generators, case.loads):
        for name, source, scale_mw in zip(devices.names, devices.source, devices.scale_mw, strict=True):
            is_linear = np.isnan(drivers.source_curve[source, 0])
            followers[drivers.source_channel[source]].append((name, scale_mw if is_linear else 0.0))
    channels = []
    for process, columns in zip(drivers.processes, drivers.channels, strict=True):
        entry = file.entries.processes[process.name]
        for own in followers[columns]:
            names = {f"{process.name}:{own[0][0]}": 1.0} if own and process.copies > 1 else {process.name: 1.0}
            if len(own) == 1 and own[0][1]:
                names[f"{own[0][0]}.p_mw"] = 1 / own[0][1]
            channels.append(Channel(process, names | dict.fromkeys([process.name, entry.column or process.name], 1.0)))
    return channels
