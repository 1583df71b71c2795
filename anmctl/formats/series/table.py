"""The rows of data under a header, and how to look up its columns and read their cells."""

import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError, suggest
from anmctl.formats.series.layout import split
from anmctl.formats.series.notation import BLANKS, plain
from anmctl.formats.series.numbers import evident_mark, mark_beside_grouping, parse_number, reads_either_way
from anmctl.formats.series.options import SeriesOptions
from anmctl.formats.series.units import without_unit

_BLOCK_CELLS = 1_000_000  # parsed at a time, which bounds the memory beside the records and their values
_LEAST_BLOCK_ROWS = 1000
_FROM_A_BRACKET_ON = re.compile(r"\s*[\[(].*")
_FULL_WIDTH = re.compile("[０-９]")
_WITH_A_UNIT = re.compile(r"(.{0,30}\d)\s?([^\d\s.,]\S{0,9})")
_NUMBERED = re.compile(r"(.+?)\s*#([1-9]\d{0,4})")
_SENTINELS = (-999.0, -999.9, -999.99, -6999.0, -7999.0, -9999.0, -9999.9, -99999.0)
_TMY3_NO_VALUE = -9900.0
_LOWEST_WEATHER = -100.0

_LOOSER_AND_LOOSER: tuple[Callable[[str], str], ...] = (
    plain,
    lambda title: _FROM_A_BRACKET_ON.sub("", plain(title)),
    lambda title: plain(without_unit(title)),
)


def titles_matching(name: str, titles: Sequence[str]) -> list[int]:
    """The places of the titles that fit a name equally well."""
    if exact := [place for place, title in enumerate(titles) if title == name.strip()]:
        return exact
    asked = plain(name)
    for form in _LOOSER_AND_LOOSER:
        if found := [place for place, title in enumerate(titles) if form(title) == asked]:
            return found
    return []


@dataclass
class Table:
    """Columns are given by their place in `header`, which `find` looks up."""

    path: Path
    options: SeriesOptions
    separator: str
    header: list[str]
    records: list[str]  # a row each, not yet cut into cells
    lines: list[int]  # where each row stands in the file
    notes: list[str] = field(default_factory=list)
    layout: str = ""  # in words, for the user
    around: list[list[str]] = field(default_factory=list)  # the cells of the preamble, rows of units and the footer
    zone: str | None = None  # the clock that the file's format prescribes
    no_value_from: dict[int, float] = field(default_factory=dict)  # by column: the format's code for a missing value
    aliases: dict[str, int] = field(default_factory=dict)  # further plain names of columns

    def error(self, row: int, column: int | None, cause: str, mend: str) -> InputError:
        place = f"line {self.lines[row]}" + ("" if column is None else f" ({self.header[column]})")
        return InputError(cause, mend, self.path, place)

    def find(self, name: str) -> int:
        """The column of this name, in any letter case, with or without its unit. `power#2` is the second `power`."""
        found = self.named(name)
        if not found and (numbered := _NUMBERED.fullmatch(name.strip())):
            found = self.named(numbered[1])[int(numbered[2]) - 1 :][:1]
        if not found:
            raise InputError(f"has no column {name!r}", suggest(name, self.header), self.path)
        if len(found) > 1:
            titles = ", ".join(f"{self.header[column]!r} (column {column + 1})" for column in found[:5])
            mend = f"Give its whole name, or choose by order, as in {name + '#1'!r} or {name + '#2'!r}."
            raise InputError(f"{name!r} may be any of {titles}", mend, self.path)
        return found[0]

    def named(self, name: str) -> list[int]:
        """All the columns that fit this name equally well."""
        alias = self.aliases.get(plain(name))
        return titles_matching(name, self.header) or ([] if alias is None else [alias])

    def sample(self, count: int = 100) -> list[list[str]]:
        """The cells of about `count` rows from all over the table."""
        stride = max(1, len(self.records) // count) | 1  # odd, so that the rows fall on all times of day
        return [self.cells(row) for row in range(0, len(self.records), stride)]

    def cells(self, row: int) -> list[str]:
        """The cells of a row, trimmed, one for each name of the header."""
        return (split(self.records[row], self.separator) + [""] * len(self.header))[: len(self.header)]

    def text(self, column: int) -> list[str]:
        """The cells of a column, trimmed."""
        if column == 0 and not self._has_quotes():  # where times usually are
            return [record.partition(self.separator)[0].strip() for record in self.records]
        return [cell.strip() for rows in self._blocks() for cell in self._texts(rows, [column])[column]]

    def numbers(self, columns: Sequence[int]) -> Floats:
        """The values of columns, with shape (columns, rows), and NaN for blanks."""
        return np.array(self.number_columns(columns)).reshape(len(columns), len(self.records))

    def number_columns(self, columns: Sequence[int]) -> list[Floats]:
        """As `numbers`, but an array a column, so that each can be let go on its own."""
        mark = self._decimal_mark(columns)
        values = [np.empty(len(self.records)) for _ in columns]
        for rows in self._blocks() if columns else ():
            frame = self._parse(
                rows,
                columns,
                decimal=mark,
                float_precision="round_trip",  # the default keeps 17 digits, leading zeros among them, and rounds badly
                na_values=sorted(BLANKS | {"N/A", "NaN"}),
                keep_default_na=False,
            )
            parsed = {column: frame[column].to_numpy() for column in columns}
            untidy = [column for column, read in parsed.items() if read.dtype.kind not in "fi" or np.isinf(read).any()]
            for column, cells in self._texts(rows, untidy).items():
                parsed[column] = self._convert(cells, rows.start, column, mark)
            for whole, column in zip(values, columns, strict=True):
                whole[rows] = parsed[column]
        for whole, column in zip(values, columns, strict=True):
            self._blank_sentinels(whole, column, mark)
        return values

    def keep(self, rows: Sequence[int]) -> None:
        self.records = [self.records[row] for row in rows]
        self.lines = [self.lines[row] for row in rows]

    def _has_quotes(self) -> bool:
        return any('"' in record for record in self.records)

    def _blocks(self) -> Iterator[slice]:
        size = max(_BLOCK_CELLS // len(self.header), _LEAST_BLOCK_ROWS)
        return (slice(start, start + size) for start in range(0, len(self.records), size))

    def _texts(self, rows: slice, columns: Sequence[int]) -> dict[int, list[str]]:
        frame = self._parse(rows, columns, dtype=object, na_filter=False) if columns else {}
        return {column: frame[column].tolist() for column in columns}

    def _parse(self, rows: slice, columns: Sequence[int], **settings: Any) -> Any:
        import pandas as pd

        records = self.records[rows]
        titles = self.separator.join(map(str, range(len(self.header))))
        text = io.BytesIO("\n".join([titles, *records, ""]).encode())
        settings |= {"sep": self.separator, "index_col": False, "skipinitialspace": True, "skip_blank_lines": False}
        try:
            with warnings.catch_warnings(action="ignore"):  # about columns of mixed types, which `_convert` takes
                frame = pd.read_csv(text, usecols=sorted(set(columns)), **settings).rename(columns=int)
        except pd.errors.ParserError:
            frame = ()
        if len(frame) != len(records):
            row = next((row for row, record in enumerate(records) if record.count('"') % 2), 0)
            raise self.error(rows.start + row, None, "a quotation mark is not closed", "Close it, or remove it.")
        return frame

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        if self.separator == "," and not self._has_quotes():
            return "."
        sample = self.sample()
        own_cells = (self._bare(row[column], column) for row in sample for column in columns)
        for cells in (own_cells, (cell for row in sample for cell in row)):
            if mark := evident_mark(cells):
                return mark
        doubt = None
        by_grouping = set()
        for rows in self._blocks():
            texts = self._texts(rows, columns)
            distinct = {column: {self._bare(cell, column): cell for cell in set(texts[column])} for column in columns}
            if mark := evident_mark(cell for cells in distinct.values() for cell in cells):
                return mark
            for column, bare in distinct.items():
                by_grouping.add(mark_beside_grouping(bare))
                doubt = doubt or self._doubt_of_mark(texts[column], bare, rows.start, column)
        if doubt and len(marks := list(filter(None, by_grouping))) == 1:
            self.notes.append("the marks in its numbers were taken to group thousands; read.decimal overrules this")
            return marks[0]
        if doubt:
            raise doubt
        return "."

    def _doubt_of_mark(self, cells: list[str], bare: dict[str, str], first_row: int, column: int) -> InputError | None:
        """`bare` gives the cell that each distinct number stands in."""
        doubtful = {
            cell for text, cell in bare.items() if reads_either_way(text) and (self.separator != "," or "," in text)
        }
        if not doubtful:
            return None
        row = next(row for row, cell in enumerate(cells) if cell in doubtful)
        cause = f"the mark in {cells[row].strip()} may be a decimal mark or may group thousands"
        return self.error(first_row + row, column, cause, "Set read.decimal to point or comma.")

    def _bare(self, cell: str, column: int) -> str:
        """A cell in plain digits, and without a unit that only repeats the header's."""
        text = unicodedata.normalize("NFKC", cell).strip() if _FULL_WIDTH.search(cell) else cell.strip()
        found = _WITH_A_UNIT.fullmatch(text)
        repeats = found and re.search(rf"(?<![^\s(\[_]){re.escape(found[2])}(?![^\s)\]])", self.header[column])
        return found[1] if found and repeats else text

    def _convert(self, cells: list[str], first_row: int, column: int, mark: str) -> list[float]:
        blanks = BLANKS | {plain(text) for text in self.options.missing or ()}
        known: dict[str, float] = {}
        for cell in dict.fromkeys(cells):
            text = self._bare(cell, column)
            number = np.nan if text.casefold() in blanks else parse_number(text, mark)
            if number is None:
                cause = f"{text[:40]!r} is not a number"
                mend = "Correct it, or list it in read.missing."
                if parse_number(text, "," if mark == "." else ".") is not None:
                    cause += f" with a decimal {'point' if mark == '.' else 'comma'}"
                    mend = "Use one decimal mark throughout, or set read.decimal."
                raise self.error(first_row + cells.index(cell), column, cause, mend)
            known[cell] = number
        return [known[cell] for cell in cells]

    def _blank_sentinels(self, values: Floats, column: int, mark: str) -> None:
        if column in self.no_value_from:
            values[values >= self.no_value_from[column]] = np.nan
        if self.options.missing is not None:
            marks = [parse_number(text, ".") or parse_number(text, mark) for text in self.options.missing]
            values[np.isin(values, [number for number in marks if number is not None])] = np.nan
            return
        lowest = np.fmin.reduce(values, initial=0.0)
        if lowest not in (*_SENTINELS, _TMY3_NO_VALUE):
            return
        next_lowest = values[values > lowest].min(initial=0.0)
        if lowest == _TMY3_NO_VALUE and next_lowest > _LOWEST_WEATHER:
            values[values == lowest] = np.nan
            mend = "set read.missing to [] if it was measured"
            self.notes.append(f"{lowest:g} in {self.header[column]!r} is TMY3's mark for no value; {mend}")
        elif next_lowest >= lowest / 2:
            cause = f"{lowest:g} is far from the other values, and looks like a logger's mark for a missing one"
            mend = f"Set read.missing to {lowest:g}, or to [] if it was measured."
            raise self.error(int(np.argmax(values == lowest)), column, cause, mend)
