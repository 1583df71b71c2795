"""Finds the separator, the header and the first row of data among a file's first lines."""

import csv
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from anmctl.formats.series.notation import is_number, is_stamp, is_time_name, plain

HEAD_LINES = 500
_SEPARATORS = "\t;,|"
_HEAD_CELLS = 12  # enough to tell data from text, however wide the file is


@dataclass(frozen=True)
class Layout:
    """Places count records from 0."""

    header: int | None
    first_row: int
    key_column: int  # holds a date, or failing that a number, in every row of data


def split(record: str, separator: str) -> list[str]:
    if '"' not in record or len(record) >= csv.field_size_limit():
        return [cell.strip() for cell in record.split(separator)]
    return [cell.strip() for cell in next(csv.reader([record], delimiter=separator, skipinitialspace=True))]


def joined(cells: Iterable[str], separator: str) -> str:
    """The record that `split` cuts into these cells."""
    return separator.join(
        '"{}"'.format(cell.replace('"', '""')) if separator in cell or '"' in cell else cell for cell in cells
    )


def is_spaced(records: Sequence[str]) -> bool:
    """Whether spaces alone stand between the cells, as in the tables of weather services."""
    rows = records[:HEAD_LINES][-_HEAD_CELLS:]
    if any(mark in record for record in rows for mark in _SEPARATORS):
        return False
    return len(rows) > 1 and len(cells := rows[-1].split()) > 1 and is_number(cells[-1])


def find_separator(records: Sequence[str]) -> str:
    """The one that cuts the records into the largest share of whole dates and numbers."""

    def merit(separator: str) -> float:
        rows = [split(record, separator)[:_HEAD_CELLS] for record in records[:HEAD_LINES] if separator in record]
        return sum((2 * any(map(is_stamp, row)) + sum(map(is_number, row)) / len(row) + 0.01) for row in rows)

    return max(_SEPARATORS, key=merit)


def find_layout(rows: Sequence[list[str]], wanted: Sequence[str], header: int | None = None) -> Layout:
    """`rows` are the file's first, cut into cells. `header` is the header's place, if the user gave it."""
    top = 0 if header is None else header + 1
    key_column, keyed = _key_column(rows[top:])
    if not any(keyed):  # no dates and no numbers: a header, and perhaps rows of text
        return Layout(header or 0, (header or 0) + 1, 0)
    # A preamble may hold a date or a number too, but not on many lines in a row.
    run = min(5, sum(keyed))
    starts = [index for index, found in enumerate(keyed) if found]
    first = top + next((index for index in starts if sum(keyed[index : index + run]) == run), starts[0])
    if header is None:
        header = _find_header(rows[:first], rows[first : first + run], wanted)
    if header is not None:  # units may follow the header, but a row with a figure is data, however flawed
        first = next((index for index in range(header + 1, first) if has_figure(rows[index])), first)
    return Layout(header, first, key_column)


def has_figure(row: Sequence[str]) -> bool:
    return any(is_number(cell) or is_stamp(cell) for cell in row)


def _key_column(rows: Sequence[list[str]]) -> tuple[int, list[bool]]:
    """The first column that most often holds a date, or failing that a number, and whether each row has one there."""
    figures = sum(has_figure(row[:_HEAD_CELLS]) for row in rows)
    for holds in (is_stamp, is_number):
        counts = Counter(column for row in rows for column, cell in enumerate(row[:_HEAD_CELLS]) if holds(cell))
        most = max(counts.values(), default=0)
        if most and (holds is is_number or 4 * most >= figures):
            column = min(column for column, count in counts.items() if count >= 0.8 * most)
            return column, [column < len(row) and holds(row[column]) for row in rows]
    return 0, []


def _find_header(above: Sequence[list[str]], data: Sequence[list[str]], wanted: Sequence[str]) -> int | None:
    filled = max(max(index + 1 for index, cell in enumerate(row) if cell or not index) for row in data)
    width = max(map(len, data))
    asked = {plain(name) for name in wanted}

    def merit(index: int) -> tuple[int, ...]:
        names = {plain(cell) for cell in above[index] if cell}
        fits = max(filled - 1, min(filled, 2)) <= sum(map(bool, above[index])) <= width
        is_text = not has_figure(above[index])
        return (
            bool(names & asked) and not any(map(is_stamp, above[index])),
            not any(map(is_stamp, above[index])),
            fits,
            is_text,
            any(map(is_time_name, names)),
            -abs(len(names) - filled),
            index,
        )

    best = max(range(len(above)), key=merit, default=None)
    return None if best is None or any(map(is_stamp, above[best])) else best
