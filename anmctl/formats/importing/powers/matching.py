"""Finds the device that each column measures: as the map says, or else by its name."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from anmctl.errors import InputError, suggest
from anmctl.formats.importing.draft import Device, listed
from anmctl.formats.importing.powers.map_file import MapRow
from anmctl.formats.importing.powers.meter_file import Column
from anmctl.formats.importing.powers.titles import Reading, Words, names_reactive_power, readings_of, words_of

_NAMES_SHOWN = 5


class Match(NamedTuple):
    column: Column
    device: Device
    is_reactive: bool
    scale: float | None = None  # the map's. With one, the column's sign and size are taken as they are


def match_columns(
    columns: Sequence[Column], devices: Sequence[Device], rows: Sequence[MapRow], path: Path
) -> list[Match]:
    """In the order of the columns. A device that the map serves takes no further column by its name."""
    named = _DevicesByName(devices)
    pairs = [(row, column) for row in rows for column in _columns_of(row, columns)]
    _require_shares([(row, column) for row, column in pairs if row.device])
    mapped = [Match(column, named.find(row), _is_reactive(column), row.scale) for row, column in pairs if row.device]

    spoken_for = {column for _, column in pairs}
    served = {(match.device.row, match.is_reactive) for match in mapped}
    found = (named.match(column, path) for column in columns if column not in spoken_for)
    by_name = [match for match in found if match and (match.device.row, match.is_reactive) not in served]
    _require_one_column_each(by_name, path)
    places = {column: place for place, column in enumerate(columns)}
    return sorted(mapped + by_name, key=lambda match: places[match.column])


class _DevicesByName:
    def __init__(self, devices: Sequence[Device]) -> None:
        self.by_row = {device.row: device for device in devices}
        self.by_words: dict[Words, list[Device]] = defaultdict(list)
        for device in devices:
            self.by_words[words_of(device.name)].append(device)

    def find(self, row: MapRow) -> Device:
        """The device that a row of the map names."""
        if device := self.by_row.get(row.device.casefold().replace(" ", "")):
            return device
        alike = self.by_words.get(words_of(row.device), [])
        found = [device for device in alike if device.name == row.device] or alike
        if len(found) > 1:
            raise row.error(f"{row.device!r} may be {_any_of(found)}", f"Write it as in {found[0].row}.")
        if not found:
            names = (device.name for device in self.by_row.values())
            raise row.error(f"no load or generator in service is called {row.device!r}", suggest(row.device, names))
        return found[0]

    def match(self, column: Column, path: Path) -> Match | None:
        """The device whose name makes up most of the column's."""
        candidates = [
            (reading, device)
            for reading in readings_of(column.name)
            for device in self.by_words.get(reading.name, [])
            if reading.generates in (None, device.generates)
        ]
        if not candidates:
            return None
        best = max(_merit(column, *candidate) for candidate in candidates)
        found = {device.row: reading for reading, device in candidates if _merit(column, reading, device) == best}
        devices = [self.by_row[row] for row in found]
        if len(devices) > 1:
            mend = f"Say which, as in --map '{column.title}={devices[0].row}'."
            raise InputError(f"may measure {_any_of(devices)}", mend, path, f"column {column.title!r}")
        return Match(column, devices[0], column.is_reactive or found[devices[0].row].is_reactive)


def _is_reactive(column: Column) -> bool:
    """For a mapped column, in whose title no device's name is sought."""
    return column.is_reactive or (not column.unit and names_reactive_power(column.name))


def _merit(column: Column, reading: Reading, device: Device) -> tuple[int, bool]:
    """Of two names of the same words, such as `1-2` and `1.2`, the one spelt as in the title wins."""
    return len(reading.name), device.name.casefold() in column.name.casefold()


def _any_of(devices: Sequence[Device]) -> str:
    return "any of " + listed([f"{device.row} {device.name!r} at bus {device.bus}" for device in devices], _NAMES_SHOWN)


def _columns_of(row: MapRow, columns: Sequence[Column]) -> list[Column]:
    """The column of this title. A name with no unit stands for its active and its reactive column."""
    if exact := [column for column in columns if column.title == row.column]:
        return exact
    words = words_of(row.column)
    found = [column for column in columns if any(reading.name == words for reading in readings_of(column.name))]
    if not found:
        titles = (column.title for column in columns)
        raise row.error(f"the powers have no column {row.column!r}", suggest(row.column, titles))
    if len(set(map(_is_reactive, found))) < len(found):
        titles_found = listed([repr(column.title) for column in found], _NAMES_SHOWN)
        raise row.error(f"{row.column!r} may be any of {titles_found}", "Give the column's whole title.")
    return found


def _require_shares(pairs: Sequence[tuple[MapRow, Column]]) -> None:
    """A column that is named twice would count twice."""
    first: dict[Column, MapRow] = {}
    for row, column in pairs:
        earlier = first.setdefault(column, row)
        if earlier is not row and None in (row.scale, earlier.scale):
            mend = "Remove one. To share it among devices, give each its `scale` in a map file."
            raise row.error(f"the column {column.title!r} is mapped twice", mend)


def _require_one_column_each(matches: Sequence[Match], path: Path) -> None:
    first: dict[tuple[str, bool], Match] = {}
    for match in matches:
        earlier = first.setdefault((match.device.row, match.is_reactive), match)
        if earlier is not match:
            cause = f"the columns {earlier.column.title!r} and {match.column.title!r} both name {match.device.name!r}"
            mend = f"Choose with --map '{earlier.column.title}={match.device.row}', or map both to add them up."
            raise InputError(cause, mend, path)
