"""A delimited table or a sheet, whatever its encoding, separator, decimal mark, preamble and footer."""

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError, suggest
from anmctl.formats.output import unshield
from anmctl.formats.series.layout import HEAD_LINES, find_layout, find_separator, split
from anmctl.formats.series.notation import BLANKS, DATE, is_number, is_stamp, plain
from anmctl.formats.series.numbers import evident_mark, parse_number, reads_either_way
from anmctl.formats.series.options import SeriesOptions
from anmctl.formats.series.records import read_lines

LIMIT_COLUMNS = 10_000

_UNIT = re.compile(r"\s*[\[(].*")
_SENTINELS = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0)


@dataclass
class Table:
    """The rows of data under a header. Columns are given by their place in `header`, which `find` looks up."""

    path: Path
    options: SeriesOptions
    separator: str
    header: list[str]
    records: list[str]  # a row each, not yet cut into cells
    lines: list[int]  # where each row stands in the file
    notes: list[str] = field(default_factory=list)

    def error(self, row: int, column: int | None, cause: str, mend: str) -> InputError:
        place = f"line {self.lines[row]}" + ("" if column is None else f" ({self.header[column]})")
        return InputError(cause, mend, self.path, place)

    def find(self, name: str) -> int:
        """The column of this name, in any letter case, and with or without a unit in brackets after it."""
        for form in (str.strip, plain, lambda text: _UNIT.sub("", plain(text))):
            asked = name.strip() if form is str.strip else plain(name)
            found = [column for column, title in enumerate(self.header) if form(title) == asked]
            if len(found) > 1:
                titles = ", ".join(f"{self.header[column]!r} (column {column + 1})" for column in found[:5])
                raise InputError(f"{name!r} may be any of {titles}", "Give its whole name, or rename one.", self.path)
            if found:
                return found[0]
        raise InputError(f"has no column {name!r}", suggest(name, self.header), self.path)

    def sample(self, count: int = 100) -> list[list[str]]:
        """The cells of about `count` rows from all over the table."""
        stride = max(1, len(self.records) // count) | 1  # odd, so that the rows fall on all times of day
        return [self.cells(row) for row in range(0, len(self.records), stride)]

    def cells(self, row: int) -> list[str]:
        """The cells of a row, trimmed, one for each name of the header."""
        return (split(self.records[row], self.separator) + [""] * len(self.header))[: len(self.header)]

    def text(self, column: int) -> list[str]:
        """The cells of a column, trimmed."""
        if column == 0 and not any('"' in record for record in self.records):  # where times usually are
            return [record.partition(self.separator)[0].strip() for record in self.records]
        return [cell.strip() for cell in self._parse([column], dtype=object, na_filter=False)[column].tolist()]

    def numbers(self, columns: Sequence[int]) -> Floats:
        """The values of columns, with shape (columns, rows), and NaN for blanks."""
        mark = self._decimal_mark(columns)
        frame = self._parse(
            columns,
            decimal=mark,
            float_precision="round_trip",  # the default keeps 17 digits, leading zeros among them, and rounds badly
            na_values=sorted(BLANKS | {"N/A", "NaN"}),
            keep_default_na=False,
        )
        clean = {column for column in columns if frame[column].dtype.kind in "fi" and not np.isinf(frame[column]).any()}
        untidy = self._parse([column for column in columns if column not in clean], dtype=object, na_filter=False)
        values = np.empty((len(columns), len(self.records)))
        for row, column in zip(values, columns, strict=True):
            row[:] = frame[column] if column in clean else self._convert(untidy[column].tolist(), column, mark)
            self._blank_sentinels(row, column, mark)
        return values

    def keep(self, rows: Sequence[int]) -> None:
        self.records, self.lines = [self.records[row] for row in rows], [self.lines[row] for row in rows]

    def _parse(self, columns: Sequence[int], **settings: Any) -> Any:
        import pandas as pd

        if not columns:
            return None
        titles = self.separator.join(map(str, range(len(self.header))))
        text = io.BytesIO("\n".join([titles, *self.records, ""]).encode())
        settings |= {"sep": self.separator, "index_col": False, "skipinitialspace": True, "skip_blank_lines": False}
        try:
            with warnings.catch_warnings(action="ignore"):  # about columns of mixed types, which `_convert` takes
                frame = pd.read_csv(text, usecols=sorted(set(columns)), **settings).rename(columns=int)
        except pd.errors.ParserError:
            frame = ()
        if len(frame) != len(self.records):
            row = next((row for row, record in enumerate(self.records) if record.count('"') % 2), 0)
            raise self.error(row, None, "a quotation mark is not closed", "Close it, or remove it.")
        return frame

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        if self.separator == "," and not any('"' in record for record in self.records):
            return "."
        sample = self.sample()
        for cells in ((row[column] for row in sample for column in columns), (cell for row in sample for cell in row)):
            if mark := evident_mark(cells):
                return mark
        frame = self._parse(columns, dtype=object, na_filter=False)
        texts = {column: [cell.strip() for cell in frame[column].tolist()] for column in columns}
        if mark := evident_mark(cell for cells in texts.values() for cell in cells):
            return mark
        for column, column_cells in texts.items():
            for row, cell in enumerate(column_cells):
                if reads_either_way(cell) and (self.separator != "," or "," in cell):
                    cause = f"the mark in {cell} may be a decimal mark or may group thousands"
                    raise self.error(row, column, cause, "Set read.decimal to point or comma.")
        return "."

    def _convert(self, cells: list[str], column: int, mark: str) -> list[float]:
        blanks = BLANKS | {plain(text) for text in self.options.missing or ()}
        known: dict[str, float] = {}
        for cell in dict.fromkeys(cells):
            text = cell.strip()
            number = np.nan if text.casefold() in blanks else parse_number(text, mark)
            if number is None:
                cause, mend = f"{text[:40]!r} is not a number", "Correct it, or list it in read.missing."
                if parse_number(text, "," if mark == "." else ".") is not None:
                    cause += f" with a decimal {'point' if mark == '.' else 'comma'}"
                    mend = "Use one decimal mark throughout, or set read.decimal."
                raise self.error(cells.index(cell), column, cause, mend)
            known[cell] = number
        return [known[cell] for cell in cells]

    def _blank_sentinels(self, values: Floats, column: int, mark: str) -> None:
        if self.options.missing is not None:
            marks = [parse_number(text, ".") or parse_number(text, mark) for text in self.options.missing]
            values[np.isin(values, [number for number in marks if number is not None])] = np.nan
        elif (lowest := np.fmin.reduce(values, initial=0.0)) in _SENTINELS and not np.any(
            (values > lowest) & (values < lowest / 2)
        ):
            cause = f"{lowest:g} is far from the other values, and looks like a logger's mark for a missing one"
            mend = f"Set read.missing to {lowest:g}, or to [] if it was measured."
            raise self.error(int(np.argmax(values == lowest)), column, cause, mend)


def read_table(path: Path, options: SeriesOptions | None = None, wanted: Sequence[str] = ()) -> Table:
    """`wanted` are names that the header is expected to hold. They help to find it, and need not be there."""
    options = options or SeriesOptions()
    wanted = [*wanted, *options.where, *filter(None, [options.time_column])]
    notes: list[str] = []
    records, lines = _join_records(read_lines(path, options, wanted, notes))
    if not records:
        raise InputError("is empty", "Give a table with a header line.", path)
    separator = options.separator or find_separator(records)
    head = [split(record.lstrip("#"), separator) for record in records[:HEAD_LINES]]
    if max(map(len, head)) > LIMIT_COLUMNS:
        raise InputError(f"has more than the limit of {LIMIT_COLUMNS} columns", "Leave out those unused.", path)
    if options.header_line is not None and options.header_line not in lines[:HEAD_LINES]:
        raise InputError(f"has no header on line {options.header_line}", "Correct read.header_line.", path)
    layout = find_layout(head, wanted, lines.index(options.header_line) if options.header_line else None)

    titles = [""] * len(head[layout.first_row]) if layout.header is None else head[layout.header]
    header = [unshield(" ".join(title.split())) or f"column {index + 1}" for index, title in enumerate(titles)]
    table = Table(path, options, separator, header, records, lines, notes)
    _keep_data(table, layout.header, layout.first_row, layout.key_column)
    _check_widths(table)
    for name, value in options.where.items():
        cells = table.text(table.find(name))
        matching = {cell for cell in set(cells) if plain(cell) == plain(value)}
        if not matching:
            raise InputError(f"no row has {name} = {value!r}", suggest(value, sorted(set(cells))), path, "read.where")
        table.keep([row for row, cell in enumerate(cells) if cell in matching])
    return table


def _join_records(lines: list[str]) -> tuple[list[str], list[int]]:
    """The records that are not empty, and their line numbers. A quoted cell may run over a few lines."""
    records, numbers = [], []
    joined_up_to = 0
    for number, line in enumerate(lines, 1):
        if number <= joined_up_to or not line.strip(' \t;,|"\u00a0'):
            continue
        if '"' in line and line.count('"') % 2 and re.search(r'(?:^|[,;\t|])"[^"]*$', line):
            closing = (ahead for ahead in range(number, min(number + 5, len(lines))) if lines[ahead].count('"') % 2)
            joined_up_to = next(closing, number - 1) + 1
            line = " ".join(lines[number - 1 : joined_up_to])
        records.append(line)
        numbers.append(number)
    return records, numbers


def _keep_data(table: Table, header: int | None, first_row: int, key_column: int) -> None:
    """Leave out the preamble, the footer, comments and repeats of the header, and say so."""
    records = table.records

    def key(row: int) -> str:
        return "".join(split(records[row], table.separator)[key_column : key_column + 1])

    dated = first_row < len(records) and any(is_stamp(key(row)) for row in range(first_row, len(records))[:HEAD_LINES])

    def is_data(row: int) -> bool:
        """A row with a flawed key is data too, so that it is refused rather than dropped."""
        if not (cell := key(row)):
            return not key_column and any(map(is_number, split(records[row], table.separator)))
        return bool(DATE.match(cell) or re.match(r"\d+[-/.:]", cell)) if dated else is_number(cell)

    end = next((row + 1 for row in range(len(records) - 1, first_row - 1, -1) if is_data(row)), len(records))
    opening = set(records[:first_row])
    within = [row for row in range(first_row, end) if records[row][0] == "#" or records[row] in opening]
    skipped = {
        "above the data": [row for row in range(min(first_row, len(records))) if row != header],
        "of comments or repeated headers": within,
        "below the data": list(range(end, len(records))),
    }
    for where, left in skipped.items():
        if left:
            count = "1 line" if len(left) == 1 else f"{len(left)} lines"
            table.notes.append(f"skipped {count} {where}, from line {table.lines[left[0]]}")
    table.keep(sorted(set(range(first_row, end)).difference(within)) if within else range(first_row, end))


def _check_widths(table: Table) -> None:
    width = len(table.header)
    for row, record in enumerate(table.records):
        if record.count(table.separator) >= width and any((cells := split(record, table.separator))[width:]):
            mend = "Quote any cell that holds the separator. If the header was misjudged, set read.header_line."
            raise table.error(row, None, f"has {len(cells)} cells, but the header has {width}", mend)
