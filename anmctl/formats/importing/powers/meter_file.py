"""Lists the columns of a file of powers, whether it is wide or long, and reads the chosen ones in MW."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from anmctl.errors import InputError
from anmctl.formats.importing.draft import listed
from anmctl.formats.importing.options import STEPS_MINUTES, ImportOptions
from anmctl.formats.importing.powers.common_span import on_common_span
from anmctl.formats.importing.powers.long_layout import is_identifier, meter_columns, tables_by_meter
from anmctl.formats.importing.powers.titles import Words, names_reactive_power
from anmctl.formats.series import Series, Table, read_table
from anmctl.formats.series.notation import BLANKS
from anmctl.formats.series.reader import series_of_table
from anmctl.formats.series.stamps import read_stamps
from anmctl.formats.series.stated_units import stated_unit
from anmctl.formats.series.units import Unit

_NAMES_SHOWN = 4


class Column(NamedTuple):
    """In a long file, each meter has a column of its own for each of the table's."""

    title: str  # no other has it
    name: str  # the part of the title that may hold a device's name
    meter: str  # empty in a wide file
    place: int  # in the table's header
    unit: Unit | None  # as the file states it
    is_reactive: bool  # whatever `name` says


class MeterFile:
    def __init__(self, path: Path, options: ImportOptions, names: Set[Words]) -> None:
        """`names` are those that a meter is expected to have."""
        self.path = path
        self.options = options
        table = read_table(path, options.read.model_copy(update={"file_unit": None}), options.meter_column)
        if not table.records:
            raise InputError("has no rows of data", "Give a header line, and under it a time and values a row.", path)
        stamps = read_stamps(table, options.timezone)
        keys = [table.find(name) for name in options.meter_column] or meter_columns(table, stamps, names)
        taken = {*stamps.columns, *stamps.unused, *keys}
        places = [place for place in range(len(table.header)) if place not in taken]
        if keys:
            sample = table.sample()
            places = [place for place in places if not is_identifier(table.header[place], sample, place)]

        self.tables = tables_by_meter(table, keys) if keys else {"": table}
        self.columns = [column for meter in self.tables for column in self._columns_of(meter, places)]
        self.notes = list(table.notes)
        if keys:
            titles = " and ".join(repr(table.header[key]) for key in keys)
            self.notes.append(f"its rows are of {len(self.tables):,} meters, told apart by {titles} (--meter-column)")
        if idle := sorted(set(places) - {column.place for column in self.columns}):
            titles = listed([repr(table.header[place]) for place in idle], _NAMES_SHOWN)
            self.notes.append(f"left out for holding no numbers: {titles}")
        if not self.columns:
            mend = "Check the file, or set read.separator or read.header_line."
            raise InputError("has no column of numbers beside its times", mend, path)

    def read(self, columns: Sequence[Column]) -> Series:
        """In MW or Mvar, by title, with no gap."""
        self._require_units(columns)
        groups: dict[tuple[str, str | None], list[Column]] = {}
        is_mixed = any(column.unit for column in columns) and not all(column.unit for column in columns)
        for column in columns:
            file_unit = None if is_mixed and column.unit else self.options.read.file_unit
            groups.setdefault((column.meter, file_unit), []).append(column)

        step_minutes = self.options.step_minutes
        parts = [self._read(group, file_unit, step_minutes) for (_, file_unit), group in groups.items()]
        if step_minutes is None:
            own_minutes = min(part.step_minutes for part in parts)
            step_minutes = max(step for step in STEPS_MINUTES if own_minutes % step == 0)
            for index, ((_, file_unit), group) in enumerate(groups.items()):
                if parts[index].step_minutes != step_minutes or parts[index].start.minute % step_minutes:
                    parts[index] = self._read(group, file_unit, step_minutes)
        series = on_common_span(parts)
        return replace(series, notes=(*self.notes, *series.notes))

    def _columns_of(self, meter: str, places: Sequence[int]) -> Iterator[Column]:
        table = self.tables[meter]
        sample = table.sample()
        stated = {place: stated_unit(table, sample, place) for place in places if _holds_figures(table, sample, place)}
        units = {place: found.unit if found else None for place, found in stated.items()}
        is_reactive = {place: bool(unit and unit.base == "var") for place, unit in units.items()}
        if meter:
            is_reactive = {place: is_reactive[place] or names_reactive_power(table.header[place]) for place in units}
        powers = [place for place, unit in units.items() if unit and unit.base != "VA"] or list(units)

        for place, unit in units.items():
            own_title = _numbered(table, place)
            title = f"{meter} {own_title}".strip()
            alike = [other for other in powers if is_reactive[other] == is_reactive[place]]
            name = table.header[place] if not meter else meter if alike == [place] else title
            yield Column(title, name, meter, place, unit, is_reactive[place])

    def _require_units(self, columns: Sequence[Column]) -> None:
        if apparent := [repr(column.title) for column in columns if column.unit and column.unit.base == "VA"]:
            cause = f"apparent power tells neither P nor Q: {listed(apparent, _NAMES_SHOWN)}"
            raise InputError(cause, "Give active power, or leave each out with --map 'COLUMN='.", self.path)
        bare = [repr(column.title) for column in columns if not column.unit]
        if bare and not self.options.read.file_unit:
            cause = f"these columns state no unit of power or energy: {listed(bare, _NAMES_SHOWN)}"
            raise InputError(cause, "Give it with --set read.file_unit=kW, or MW, or kWh for energy a step.", self.path)

    def _read(self, columns: Sequence[Column], file_unit: str | None, step_minutes: int | None) -> Series:
        """The columns are of one meter."""
        table = self.tables[columns[0].meter]
        table = replace(table, notes=[], options=table.options.model_copy(update={"file_unit": file_unit}))
        titles = [_numbered(table, column.place) for column in columns]
        series = series_of_table(table, titles, step_minutes, default_timezone=self.options.timezone, unit="MW")
        values = {column.title: series.columns[title] for column, title in zip(columns, titles, strict=True)}
        notes = tuple(note for note in series.notes if "cannot become MW" not in note)  # Mvar is what is wanted of Q
        return replace(series, columns=values, notes=notes)


def _numbered(table: Table, place: int) -> str:
    """A title that stands twice is `Farm#1` and `Farm#2`, as the reader takes it."""
    title = table.header[place]
    return f"{title}#{table.header[: place + 1].count(title)}" if table.header.count(title) > 1 else title


def _holds_figures(table: Table, sample: list[list[str]], place: int) -> bool:
    """A cell such as `12.5-` counts, so that the reader refuses its column and it is not passed over."""
    cells = [row[place] for row in sample if row[place].casefold() not in BLANKS]
    cells = cells or [cell for cell in table.text(place) if cell.casefold() not in BLANKS]
    return 2 * sum(any(map(str.isdigit, cell)) for cell in cells) >= len(cells) > 0
