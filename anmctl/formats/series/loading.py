"""From a file to a table with a time a row, whatever its encoding, separator, preamble, footer and layout."""

import re
from collections.abc import Sequence
from pathlib import Path

from anmctl.errors import InputError, suggest
from anmctl.formats.output import unshield
from anmctl.formats.series.layout import HEAD_LINES, Layout, find_layout, find_separator, is_spaced, split
from anmctl.formats.series.layouts import days, epw, nem12
from anmctl.formats.series.notation import DATE, is_number, is_stamp, matching
from anmctl.formats.series.options import SeriesOptions
from anmctl.formats.series.records import read_records
from anmctl.formats.series.table import Table

LIMIT_COLUMNS = 10_000

_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs"}
_SUMMARY = re.compile(r"(totals?|sum|summe|mean|average):?", re.IGNORECASE)
_MOST_AROUND = 100  # lines of a preamble, or of a footer, that are searched for units


def read_table(path: Path, options: SeriesOptions | None = None, wanted: Sequence[str] = ()) -> Table:
    """`wanted` are names that the header is expected to hold. They help to find it, and need not be there."""
    options = options or SeriesOptions()
    expected = [*wanted, *options.where, *filter(None, [options.time_column])]
    notes: list[str] = []
    records, lines = read_records(path, options, expected, notes)
    if not records:
        raise InputError("is empty", "Give a table with a header line.", path)
    if not options.separator and is_spaced(records):
        records = ["\t".join(record.split()) for record in records]
    separator = options.separator or find_separator(records)
    head = [split(record.lstrip("#"), separator) for record in records[:HEAD_LINES]]
    if max(map(len, head)) > LIMIT_COLUMNS:
        raise InputError(f"has more than the limit of {LIMIT_COLUMNS} columns", "Leave out those unused.", path)

    table = Table(path, options, separator, [], records, lines, notes)
    if nem12.is_nem12(head):
        return nem12.as_table(table, wanted)
    if epw.is_epw(head):
        return epw.as_table(table, head)
    if days.has_a_day_a_column(head):
        return days.from_day_columns(table, head, wanted)
    _take_header(table, head, expected)
    _check_widths(table)
    _keep_chosen_rows(table)
    return days.from_day_rows(table, wanted) or table


def _take_header(table: Table, head: list[list[str]], expected: Sequence[str]) -> None:
    given = table.options.header_line
    if given is not None and given not in table.lines[:HEAD_LINES]:
        raise InputError(f"has no header on line {given}", "Correct read.header_line.", table.path)
    layout = find_layout(head, expected, table.lines.index(given) if given else None)
    titles = [""] * len(head[layout.first_row]) if layout.header is None else head[layout.header]
    table.header = [unshield(" ".join(title.split())) or f"column {index + 1}" for index, title in enumerate(titles)]
    header = "no header" if layout.header is None else f"its header on line {table.lines[layout.header]}"
    table.layout = f"a table with {header}, and {_SEPARATOR_NAMES.get(table.separator, table.separator)} between cells"
    _keep_data(table, layout)


def _keep_data(table: Table, layout: Layout) -> None:
    """Leave out the preamble, the footer, comments and repeats of the header, and say so."""
    records = table.records
    first_row = layout.first_row

    def key(row: int) -> str:
        return "".join(split(records[row], table.separator)[layout.key_column : layout.key_column + 1])

    dated = any(is_stamp(key(row)) for row in range(first_row, len(records))[:HEAD_LINES])

    def is_data(row: int) -> bool:
        """A row with a flawed key is data too, so that it is refused rather than dropped."""
        if not (cell := key(row)):
            return not layout.key_column and any(map(is_number, split(records[row], table.separator)))
        if dated:
            return bool(DATE.match(cell) or re.match(r"\d+[-/.:]", cell))
        return is_number(cell) and not any(map(_SUMMARY.fullmatch, split(records[row], table.separator)))

    end = next((row + 1 for row in range(len(records) - 1, first_row - 1, -1) if is_data(row)), len(records))
    opening = set(records[:first_row])
    above = [row for row in range(min(first_row, len(records))) if row != layout.header]
    within = [row for row in range(first_row, end) if records[row][0] == "#" or records[row] in opening]
    below = list(range(end, len(records)))
    skipped = {"above the data": above, "of comments or repeated headers": within, "below the data": below}
    for where, left in skipped.items():
        if left:
            count = "1 line" if len(left) == 1 else f"{len(left)} lines"
            table.notes.append(f"skipped {count} {where}, from line {table.lines[left[0]]}")
    around = above[-_MOST_AROUND:] + below[:_MOST_AROUND]
    table.around = [split(records[row].lstrip("#"), table.separator) for row in around]
    table.keep(sorted(set(range(first_row, end)).difference(within)) if within else range(first_row, end))


def _check_widths(table: Table) -> None:
    width = len(table.header)
    for row, record in enumerate(table.records):
        if record.count(table.separator) >= width and any((cells := split(record, table.separator))[width:]):
            mend = "Quote any cell that holds the separator. If the header was misjudged, set read.header_line."
            raise table.error(row, None, f"has {len(cells)} cells, but the header has {width}", mend)


def _keep_chosen_rows(table: Table) -> None:
    for name, value in table.options.where.items():
        cells = table.text(table.find(name))
        distinct = sorted(set(cells))
        chosen = set(matching(value, distinct))
        if not chosen:
            raise InputError(f"no row has {name} = {value!r}", suggest(value, distinct), table.path, "read.where")
        table.keep([row for row, cell in enumerate(cells) if cell in chosen])
        table.layout += f"; only the rows whose {name} is {' or '.join(map(repr, sorted(chosen)[:5]))}"
