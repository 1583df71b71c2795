"""An operator's latest measurements, put on the time line of a case's processes."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.errors import InputError, suggest
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.schema import PriceSeriesEntry, is_per_kwh
from anmctl.formats.instants import shown
from anmctl.formats.series import Series, SeriesOptions, read_series
from anmctl.formats.series.table import titles_matching
from anmctl.formats.step_columns import PRICE_SUFFIX
from anmctl.prices import Prices
from anmctl.processes.seasonal import SeasonalModel
from anmctl.processes.spread import rows_needed
from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Process
from anmctl.studies.decide.clock import MeasuredClock

_SUSPECT = 2  # times a process's peak
_OUT_OF_SEASON = 0.15  # of a model's peak: so far outside its range for the date and time, a value is worth a note

# Schedules that run on past the measurements leave gaps, and those that matter are refused. Times are printed locally.
_NO_NEWS = ("; the longest is ", "put on the clock")


@dataclass(frozen=True, eq=False)
class Channel:
    """One draw of a process, and the columns that may measure it: each a name, and its unit in the process's."""

    process: Process
    columns: dict[str, float]

    @property
    def name(self) -> str:
        return next(iter(self.columns))


def read_measurements(path: Path, file: CaseFile, options: SeriesOptions | None) -> Series:
    entries = file.entries
    return read_series(path, None, options, entries.step_minutes, default_timezone=entries.timezone, is_window=True)


class Measurements:
    """The present is `at`, or else the last row that measures a process which is not known ahead."""

    def __init__(self, series: Series, file: CaseFile, case: Case, at: datetime | None) -> None:
        self.path = series.path
        self.file = file
        self.channels = channels_of(file, case)
        self.series = series
        self.clock = MeasuredClock(self.series)
        self.notes = [note for note in self.series.notes if not any(words in note for words in _NO_NEWS)]
        self._used: set[str] = set()
        self._measured = [self._column_of(channel.columns) for channel in self.channels]
        self._prices = {name: self._price_of(own) for name, own in _price_columns(file).items()}
        memories = ((devices.names, each.column) for devices in case.devices for each in devices.STATE if each.column)
        titles = [f"{name}.{column}" for names, column in memories for name in names]
        self._memories = {title: self._column_of({title: 1.0}) for title in titles}
        expected = [*(name for channel in self.channels for name in channel.columns), *self._prices, *titles]
        for name in [name for name in self.series.columns if name not in self._used]:
            self.notes.append(f"the column {name!r} measures nothing in this case. {suggest(name, expected)}")

        self.row = self._last_row() if at is None else self._row_at(at)
        self.now = self.time(0)
        self.case_row = self._case_row()
        is_covered = self.case_row is not None and 0 <= self.case_row < (case.rows or 0)
        # Its row 0 is the present. Within the case's series, the clock is the one that a simulation has.
        self.timeline = case.timeline.from_row(self.case_row or 0) if is_covered else self.clock.timeline_from(self.row)
        if is_covered and (self.timeline.time_of_row(0).tzinfo is not None) != self.clock.has_offset:
            self._note(
                "of the measurements and the case's series only one has an offset from UTC, so both are taken to be "
                "on one clock: give the case a `timezone`"
            )

    def time(self, steps: int) -> datetime:
        """The start of the step so many after the present."""
        return self.clock.time(self.row + steps)

    def steps_since(self, time: datetime) -> float:
        return self.row - self.clock.row_near(time, self.row)

    def present(self, column: str) -> float | None:
        value = _taken(self._memories[column], np.array([self.row]))[0]
        return None if np.isnan(value) else float(value)

    def prices(self, horizon: int) -> Prices:
        """Those published by now. A recorded price comes from its column, or else from the case's own series."""
        own = self.file.loaded.prices
        prices = replace(own, timeline=self.timeline)
        if not len(own.recorded):
            return prices
        day = self.timeline.steps_a_day
        rows = np.arange(-day, 2 * day)
        table = np.column_stack([_taken(measured, self.row + rows) for measured in self._prices.values()])
        for column, recorded, name in zip(table.T, own.series.T, self._prices, strict=True):
            np.copyto(column, self._recorded(recorded, rows), where=np.isnan(column))
            if np.isnan(column[day + 1]):
                titles = " or ".join(map(repr, _price_columns(self.file)[name]))
                mend = f"Give its published values in later rows of a column {titles}."
                raise InputError(f"has no price {name!r} for the next step, at {shown(self.time(1))}", mend, self.path)
        gaps = np.r_[-1, np.flatnonzero(np.isnan(table).any(axis=1)), len(rows)]
        first = gaps[gaps <= day].max() + 1
        end = gaps[gaps > day].min()
        given = replace(prices, series=table[first:end], first_row=int(rows[first]))
        published = given.published_by(0)
        if published.rows == given.rows and end - day <= horizon:
            self._note(f"the prices end at {shown(self.time(end - day))}, and are taken to repeat from there")
        return published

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
            elif isinstance(process.model, SeasonalModel) and not process.known:
                self._check_season(channel.name, process.model, column[past])
            np.copyto(column, self._recorded(process.series, rows), where=np.isnan(column))
            needed = (0, horizon) if process.known else (-past if is_learning and process.series is not None else 0, 0)
            self._complete(column, channel, measured, past, needed)
        return values

    def past(self) -> Floats:
        """(rows, channels): all that the file and the case's own series hold up to the present. NaN is a gap."""
        case_row = self.case_row or 0
        lengths = [len(channel.process.series) for channel in self.channels if channel.process.series is not None]
        # Series that ended long ago are no part of this past.
        case_reaches = case_row < max(lengths, default=0) + max(self.row, rows_needed(self.timeline))
        rows = np.arange(-max(self.row, case_row if case_reaches else 0), 1)
        values = np.empty((len(rows), len(self.channels)))
        for column, channel, measured in zip(values.T, self.channels, self._measured, strict=True):
            column[:] = _taken(measured, self.row + rows)
            np.copyto(column, self._recorded(channel.process.series, rows), where=np.isnan(column))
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

    def _check_season(self, name: str, model: SeasonalModel, value: float) -> None:
        lowest, highest = model.range_at(self.timeline, 0)
        if max(lowest - value, value - highest) > _OUT_OF_SEASON * model.peak:
            self._note(
                f"{name!r} is {value:g}, and its model gives {lowest:.3g} to {highest:.3g} at "
                f"{self.timeline.time_of_year(0)}, so its forecast is poor: check its unit and the case's `timezone`, "
                "or fit a model of this place with `anmctl fit-models`"
            )

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _missing(self, channel: Channel, measured: Floats | None, offset: int) -> InputError:
        time = shown(self.time(offset))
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

    def _column_of(self, names: dict[str, float]) -> Floats | None:
        """The first of these that the file has, times its factor. Names match as in every other command."""
        titles = tuple(self.series.columns)
        for name, factor in names.items():
            found = _matching(name, titles)
            if len(found) > 1:
                raise InputError(f"{name!r} may be any of {', '.join(map(repr, found))}", "Rename one.", self.path)
            if found:
                self._used.add(found[0])
                return self.series.columns[found[0]] * factor
        return None

    def _price_of(self, names: dict[str, float]) -> Floats | None:
        titles = list(self.series.columns)
        for name, factor in names.items():
            for place in titles_matching(name, titles):
                if factor == 1 and is_per_kwh(titles[place]):
                    raise InputError(f"the column {titles[place]!r} is a price for a kWh", "Give €/MWh.", self.path)
        return self._column_of(names)

    def _case_row(self) -> int | None:
        """The present, as a row of the case's series. It may lie far outside them."""
        timeline = self.file.loaded.timeline
        if timeline.start is None:
            return None
        if timeline.start.tzinfo and self.clock.has_offset:
            return timeline.row_of(self.now)
        return timeline.row_of(self.series.time(self.row).replace(tzinfo=timeline.start.tzinfo))

    def _recorded(self, series: Floats | None, rows: Ints) -> Floats:
        """One of the case's series, at these rows from the present."""
        return _taken(series, (self.case_row or 0) + rows)

    def _last_row(self) -> int:
        pairs = zip(self.channels, self._measured, strict=True)
        columns = [measured for channel, measured in pairs if measured is not None and not channel.process.known]
        filled = np.flatnonzero(np.isfinite(columns).any(axis=0))
        return int(filled[-1]) if len(filled) else len(self.series) - 1

    def _row_at(self, at: datetime) -> int:
        rows = self.clock.rows_at(at)
        if len(rows) > 1:
            mend = "Add its offset from UTC to --at. That needs a `timezone` in the case, or offsets in the file."
            raise InputError(f"{shown(at)} comes twice, as the clocks go back", mend, self.path)
        if not rows or rows[0] % 1 or not 0 <= rows[0] < len(self.series):
            span = f"{shown(self.clock.time(0))} to {shown(self.clock.time(len(self.series) - 1))}"
            raise InputError(f"has no row at {shown(at)}", f"Give --at the start of a step from {span}.", self.path)
        return int(rows[0])


@lru_cache(maxsize=100_000)
def _matching(name: str, titles: tuple[str, ...]) -> list[str]:
    return [titles[place] for place in titles_matching(name, list(titles))]


def _price_columns(file: CaseFile) -> dict[str, dict[str, float]]:
    """For each recorded price, the titles that may give it, and their unit in €/MWh. A process keeps its own."""
    processes = file.entries.processes
    taken = {*processes, *(entry.column for entry in processes.values())}
    columns = {}
    for name, entry in file.entries.prices.items():
        if isinstance(entry, PriceSeriesEntry):
            own = {entry.column: entry.multiply or 1.0}
            if name.casefold() != entry.column.casefold():
                own[name] = 1.0
            columns[name] = {title: own[title] for title in own if title not in taken} | {name + PRICE_SUFFIX: 1.0}
    return columns


def _taken(values: Floats | None, rows: np.ndarray) -> Floats:
    if values is None:
        return np.full(len(rows), np.nan)
    return np.where((rows >= 0) & (rows < len(values)), values.take(rows, mode="clip"), np.nan)


@lru_cache(maxsize=2)
def channels_of(file: CaseFile, case: Case) -> list[Channel]:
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
