"""Reads the files of visits that a case's chargers name: `arrival, departure, energy_kwh`, and perhaps `charger`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.devices.chargers.arrivals import step_of
from anmctl.devices.chargers.keys import ChargerEntry
from anmctl.devices.visits import Visits
from anmctl.errors import InputError, suggest
from anmctl.formats.case.processes import LoadedProcesses
from anmctl.formats.case.schema import CaseEntries
from anmctl.formats.document import Document
from anmctl.formats.instants import readings_of, shown
from anmctl.formats.series import read_table
from anmctl.formats.series.stamps import read_cells
from anmctl.formats.series.zones import to_datetime
from anmctl.timeline import Timeline, with_fixed_offset

_COLUMNS = ("arrival", "departure", "energy_kwh")
_MOST_KWH = 2000.0  # more than any lorry holds
_HOUR = timedelta(hours=1)
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class LoadedVisits:
    by_charger: dict[str, Visits] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    timeline: Timeline | None = None  # on which they are placed


def load_visits(document: Document, entries: CaseEntries, loaded: LoadedProcesses) -> LoadedVisits:
    users: dict[Path, list[ChargerEntry]] = defaultdict(list)
    for index, charger in enumerate(getattr(entries, "chargers", ())):
        if isinstance(charger.visits, str):
            if not (path := document.path.parent / charger.visits).is_file():
                mend = "Give a path relative to the case file, or the keys of a habit, such as {arrival_h: 18}."
                raise document.error(("chargers", index, "visits"), f"there is no file {charger.visits!r}", mend)
            users[path].append(charger)
    if not users:
        return LoadedVisits()

    files = [_VisitsFile(path, chargers) for path, chargers in users.items()]
    timeline, notes = loaded.timeline, []
    if timeline.start is None:
        timeline = _from_first_midnight(timeline, [time for file in files for time in file.times])
        notes.append(f"the case has no series, so its runs start at {shown(timeline.time_of_row(0))}, by the visits")
    by_charger: dict[str, Visits] = {}
    for file in files:
        by_charger |= file.visits(timeline, loaded.rows)
        notes += [f"{file.table.path.name}: {note}" for note in file.table.notes]
    return LoadedVisits(by_charger, tuple(users), tuple(notes), timeline)


def _from_first_midnight(timeline: Timeline, times: Sequence[datetime]) -> Timeline:
    first = min(times, key=lambda time: time.replace(tzinfo=None), default=datetime(2001, 1, 1))
    if timeline.zone:
        first = first.astimezone(timeline.zone) if first.tzinfo else first.replace(tzinfo=timeline.zone)
    return replace(timeline, start=with_fixed_offset(first.replace(hour=0, minute=0)))


class _VisitsFile:
    def __init__(self, path: Path, chargers: Sequence[ChargerEntry]) -> None:
        self.table = read_table(path, wanted=_COLUMNS)
        self.chargers = chargers
        self.arrival, self.departure, self.energy = map(self.table.find, _COLUMNS)
        self.times = self._times()
        """All the arrivals, and then all the departures."""

    def visits(self, timeline: Timeline, rows: int | None) -> Iterator[tuple[str, Visits]]:
        count = len(self.table.records)
        hours = np.array([self._hours(index, timeline) for index in range(2 * count)])
        every = Visits(hours[:count], hours[count:], self._energy_mwh())
        self._refuse(every.departure_h <= every.arrival_h, self.departure, "is not after the arrival", "Correct it.")
        is_within = (every.departure_h > 0) & (every.arrival_h < (rows or np.inf) * timeline.step_hours)
        if not is_within.any():
            cause = f"no visit falls within the case's series, which start at {shown(timeline.time_of_row(0))}"
            raise InputError(cause, "Give visits of the same days.", self.table.path)
        for charger, own in zip(self.chargers, self._rows_of_chargers(), strict=True):
            own = own[np.argsort(every.arrival_h[own], kind="stable")]
            yield charger.name, self._checked(charger, own, Visits._make(part[own] for part in every), timeline)

    def _times(self) -> list[datetime]:
        """The two columns are read as one, so that their dates are taken in one order."""
        table = self.table
        both = replace(table, header=["arrival or departure"], records=table.records * 2, lines=table.lines * 2)
        try:
            stamps = read_cells(both, 0, table.text(self.arrival) + table.text(self.departure))
        except InputError as error:  # its mend names options that only series have
            raise InputError(error.cause, "Write times as in 2030-03-31 18:00.", error.file, error.place) from None
        zones = (None if np.isnan(minutes) else timezone(timedelta(minutes=minutes)) for minutes in stamps.offset)
        return [to_datetime(wall).replace(tzinfo=zone) for wall, zone in zip(stamps.wall.tolist(), zones, strict=True)]

    def _hours(self, index: int, timeline: Timeline) -> float:
        """Of one of the `times`, from the start of the timeline."""
        time = self.times[index]
        readings = readings_of(time, timeline)
        if len(readings) == 1:
            return (readings[0] - timeline.time_of_row(0)) / _HOUR
        is_departure, row = divmod(index, len(self.table.records))
        cause = f"{shown(time)} {'comes twice' if readings else 'does not exist'} on the case's clock"
        mend = "Add its offset from UTC, as in 2030-10-27 02:30+02:00."
        if time.tzinfo:
            cause = f"{shown(time)} has an offset from UTC, and that of the case is not known"
            mend = "Leave the offsets out, or give the case a `timezone`."
        raise self.table.error(row, self.departure if is_departure else self.arrival, cause, mend)

    def _energy_mwh(self) -> Floats:
        try:
            (kwh,) = self.table.numbers([self.energy])
        except InputError as error:
            raise InputError(
                error.cause, "Give plain numbers, with a decimal point.", error.file, error.place
            ) from None
        self._refuse(
            ~((kwh >= 0) & (kwh <= _MOST_KWH)), self.energy, "is no car's need", f"Give 0 to {_MOST_KWH:g} kWh."
        )
        return kwh / 1e3

    def _rows_of_chargers(self) -> list[Ints]:
        """With no column `charger`, each of the file's chargers has all its visits."""
        table = self.table
        if not table.named("charger"):
            return [np.arange(len(table.records))] * len(self.chargers)
        column = table.find("charger")
        rows: dict[str, list[int]] = {charger.name: [] for charger in self.chargers}
        for row, name in enumerate(table.text(column)):
            if name not in rows:
                raise table.error(row, column, f"no charger named {name!r} reads this file", suggest(name, rows))
            rows[name].append(row)
        return [np.array(own, np.int64) for own in rows.values()]

    def _checked(self, charger: ChargerEntry, rows: Ints, visits: Visits, timeline: Timeline) -> Visits:
        """With those that begin in one step joined."""
        if len(overlapping := np.flatnonzero(visits.arrival_h[1:] < visits.departure_h[:-1])):
            earlier, later = rows[overlapping[0] :][:2]
            cause = f"a car arrives at {charger.name!r} before that of line {self.table.lines[earlier]} has left"
            raise self.table.error(
                later, self.arrival, cause, "Give each socket its own charger, in a column `charger`."
            )
        most_mwh = charger.max_mw * (visits.departure_h - visits.arrival_h)
        if greedy := np.count_nonzero(visits.energy_mwh > most_mwh + _ROUND_OFF):
            self.table.notes.append(f"{greedy:,} visits to {charger.name!r} need more than it can give while they stay")

        _, first = np.unique(step_of(visits.arrival_h, timeline.step_hours), return_index=True)
        if len(first) == len(rows):
            return visits
        self.table.notes.append(f"visits to {charger.name!r} that begin in one step count as one")
        departure_h = np.maximum.reduceat(visits.departure_h, first)
        return Visits(visits.arrival_h[first], departure_h, np.add.reduceat(visits.energy_mwh, first))

    def _refuse(self, is_wrong: np.ndarray, column: int, cause: str, mend: str) -> None:
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise self.table.error(row, column, f"{self.table.cells(row)[column]!r} {cause}", mend)
