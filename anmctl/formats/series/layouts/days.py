"""Tables with a day a row and a step a column, or the other way round."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from anmctl.errors import InputError, suggest
from anmctl.formats.series.layout import joined, split
from anmctl.formats.series.notation import BLANKS, CLOCK, DATE, is_number, is_stamp, names_an_identity, plain
from anmctl.formats.series.table import Table
from anmctl.formats.series.units import unit_in_name, without_unit

_LEAST_STEPS = 12
_STEPS_OF_DAYS = (24, 25, 48, 50, 96, 100, 144, 150, 288, 300)  # with and without the hour that autumn adds
_VALUE = "value"
_TIME = r"\d\d?[:h]\d\d(?::00)?(?:\s*[ap]m)?|\d\d?\s*[ap]m"
_CLOCK_LABEL = re.compile(rf"[^\W\d]*\s*(?P<start>{_TIME})(?P<end>\s*(?:[-–— ]|to|bis)\s*(?:{_TIME}))?\s*[ab]?")
_BARE_CLOCK_LABEL = re.compile(r"[^\W\d]*(?P<start>[0-2]\d[0-5][05])(?P<end>-\d{4})?")
_HOURS_LABEL = re.compile(r"(?P<start>\d\d?)(?P<end>\s*[-–]\s*\d\d?)\s*h?")
_NUMBER_LABEL = re.compile(
    r"(?:h|he|hh|hr|hour|hour ending|hora|ora|stunde|p|sp|period|int|interval|q|qh|t|v|value)?[ _]?(\d{1,3})[hab]?"
)
_DATE_PARTS = re.compile(r"year|month|day|doy")
_FINER_THAN_A_DAY = re.compile(r"hour|hr|he|minute|(settlement.?)?period|hhmm")


class _Steps(NamedTuple):
    """The columns that each hold one step of the day."""

    title: str  # for the column that their labels become
    labels: dict[int, str]  # by column


def has_a_day_a_column(head: Sequence[list[str]]) -> bool:
    return _row_of_dates(head) is not None


def from_day_columns(raw: Table, head: Sequence[list[str]], wanted: Sequence[str]) -> Table:
    """Turns the table round, and reads it as a day a row."""
    top = _row_of_dates(head)
    assert top is not None
    rows = [split(record, raw.separator) for record in raw.records]
    width = len(rows[top])
    columns = list(zip(*[(cells + [""] * width)[:width] for cells in rows[top:]], strict=True))
    dated = [cells for cells in columns[1:] if is_stamp(cells[0])]
    turned = replace(
        raw,
        header=["date", *columns[0][1:]],
        records=[joined(cells, raw.separator) for cells in dated],
        lines=[raw.lines[top]] * len(dated),
        around=[*rows[:top], [rows[top][0]]],
    )
    table = from_day_rows(turned, wanted)
    if table is None:
        raise raw.error(top, None, "has a day a column, but its rows are not the steps of a day", "Give a time a row.")
    table.layout = "a table with a day a column and a step a row"
    return table


def from_day_rows(table: Table, wanted: Sequence[str]) -> Table | None:
    """The same values with a step a row, or None if the table does not have a day a row."""
    steps = _find_steps(table.header)
    if not steps or not table.records:
        return None
    others = [column for column in range(len(table.header)) if column not in steps.labels]
    sample = table.sample()
    date_columns = _date_columns(table, sample, others)
    asks_for_a_label = any(column in steps.labels for name in wanted for column in table.named(name))
    if not date_columns or asks_for_a_label:
        return None

    rows = [table.cells(row) for row in range(len(table.records))]
    named = _rows_of_names(table, rows, [column for column in others if column not in date_columns], wanted)
    if len(named) > 1:
        kept = date_columns
        days = _side_by_side(table, rows, date_columns, list(named.values()))
    else:  # the other cells stay, since they may give the unit, or tell series apart
        kept = [column for column in others if column in date_columns or _describes(table, rows, column)]
        days = [[row] for chosen in named.values() for row in chosen]

    records = []
    lines = []
    for day in days:
        first = next(row for row in day if row is not None)
        for column in _steps_held(steps, rows[first]):
            values = ["" if row is None else rows[row][column] for row in day]
            cells = [*(rows[first][other] for other in kept), steps.labels[column], *values]
            records.append(joined(cells, table.separator))
            lines.append(table.lines[first])

    # A unit may stand in the labels, or in the corner above the dates.
    places = (next(iter(steps.labels)), *date_columns)
    unit = next(filter(None, (unit_in_name(table.header[column]) for column in places)), None)
    titles = [f"{name} ({unit.name})" if unit else name for name in named]
    layout = f"{table.layout}; a day a row, and a step a column"
    header = [*(table.header[column] for column in kept), steps.title, *titles]
    aliases = {plain(name): column for column, name in enumerate(named, len(kept) + 1)}
    if len(wanted) == 1 and plain(wanted[0]) not in aliases:
        aliases[plain(wanted[0])] = len(header) - 1
        table.notes.append(f"has a day a row, and no name for its values; {wanted[0]!r} was taken to mean them")
    if left := [repr(table.header[column]) for column in others if column not in kept]:
        layout += f", leaving out {', '.join(left[:5])}"
    return replace(table, header=header, records=records, lines=lines, layout=layout, aliases=aliases)


def _row_of_dates(head: Sequence[list[str]]) -> int | None:
    """The row of dates that heads rows of times of day."""
    for row, cells in enumerate(head):
        if len(cells) > 2 and not is_stamp(cells[0]) and all(map(_is_bare_date, cells[1:3])):
            below = head[row + 1 :]
            holds_values = any(is_number(cell) for other in below[:_LEAST_STEPS] for cell in other[1:2])
            return row if holds_values and _find_steps([other[0] for other in below]) else None
    return None


def _is_bare_date(cell: str) -> bool:
    """A date with no time of day, or at midnight as a spreadsheet gives it."""
    date = DATE.match(cell)
    clock = date and CLOCK.fullmatch(cell[date.end() :].strip())
    return bool(clock and not int(clock["hour"] or 0) and not int(clock["minute"] or 0))


def _find_steps(header: Sequence[str]) -> _Steps | None:
    if len(header) < _LEAST_STEPS:
        return None
    names = [plain(without_unit(title)) for title in header]
    for pattern in (_CLOCK_LABEL, _BARE_CLOCK_LABEL, _HOURS_LABEL):
        found = {column: match for column, name in enumerate(names) if (match := pattern.fullmatch(name))}
        if len(found) >= (_LEAST_STEPS if pattern is _CLOCK_LABEL else 24):
            return _clock_steps(found)
    found = {column: match for column, name in enumerate(names) if (match := _NUMBER_LABEL.fullmatch(name))}
    numbers = [int(match[1]) for match in found.values()]
    if len(numbers) == 25 and sorted(set(numbers)) == list(range(1, 25)):  # autumn's hour is 3A and 3B
        return _Steps("start", {column: f"{number - 1}:00" for column, number in zip(found, numbers, strict=True)})
    if len(numbers) not in _STEPS_OF_DAYS or numbers[0] > 1 or numbers != list(range(numbers[0], numbers[-1] + 1)):
        return None
    title = "hour ending" if len(numbers) <= 25 else "period"
    return _Steps(title, {column: str(number) for number, column in enumerate(found, 1)})


def _clock_steps(found: dict[int, re.Match[str]]) -> _Steps:
    labels = {column: _as_a_clock(match["start"]) for column, match in found.items()}
    if any(match["end"] for match in found.values()):
        return _Steps("start", labels)
    first, *_, last = labels
    if labels[first] != labels[last] and re.fullmatch(r"0?0[:h]?00(:00)?|12(:00){0,2}\s*am", labels[last]):
        labels[last] = "24:00"  # the midnight that ends the day
    return _Steps("time", labels)


def _as_a_clock(label: str) -> str:
    """9 and 0930 as 9:00 and 09:30."""
    return f"{label[:2]}:{label[2:] or '00'}" if label.isdecimal() else label


def _date_columns(table: Table, sample: list[list[str]], others: list[int]) -> list[int]:
    """The columns that give each row's day. There are none if a row stands for less than a day."""
    if any(_FINER_THAN_A_DAY.fullmatch(plain(table.header[column])) for column in others):
        return []
    if any(_CLOCK_LABEL.fullmatch(plain(row[column])) for row in sample for column in others):
        return []
    dated = [column for column in others if any(is_stamp(row[column]) for row in sample)]
    if not dated:
        return [column for column in others if _DATE_PARTS.fullmatch(plain(table.header[column]))]
    has_times = any(is_stamp(row[dated[0]]) and not _is_bare_date(row[dated[0]]) for row in sample)
    return [] if has_times else dated[:1]


def _describes(table: Table, rows: list[list[str]], column: int) -> bool:
    """Whether a column holds text, or the numbers of several meters."""
    cells = {row[column] for row in rows}
    return not any(map(is_number, cells)) or (names_an_identity(table.header[column]) and len(cells) > 1)


def _rows_of_names(
    table: Table, rows: list[list[str]], columns: list[int], wanted: Sequence[str]
) -> dict[str, list[int]]:
    """The rows of each series. A wanted name may stand in a cell of the rows, as a meter's or a channel's does."""
    asked = {plain(name) for name in wanted}
    for column in columns if wanted else ():
        cells = [plain(row[column]) for row in rows]
        if asked <= set(cells):
            return {name: [row for row, cell in enumerate(cells) if cell == plain(name)] for name in wanted}
    if len(asked) > 1:
        cause = f"has a day a row, and no column tells {' from '.join(map(repr, wanted[:2]))}"
        raise InputError(cause, suggest(wanted[0], [_VALUE]), table.path)
    return {_VALUE: list(range(len(rows)))}


def _side_by_side(
    table: Table, rows: list[list[str]], date_columns: list[int], series: list[list[int]]
) -> list[list[int | None]]:
    """For each day, the row of each series."""
    days: dict[tuple[str, ...], list[int | None]] = {}
    for index, own_rows in enumerate(series):
        for row in own_rows:
            day = days.setdefault(tuple(rows[row][column] for column in date_columns), [None] * len(series))
            if (earlier := day[index]) is not None:
                cause = f"this day is also on line {table.lines[earlier]}"
                raise table.error(row, None, cause, "Remove one, or choose between them with read.where.")
            day[index] = row
    return list(days.values())


def _steps_held(steps: _Steps, cells: list[str]) -> list[int]:
    """Leaves out the empty cells that are there only for days on which the clocks change."""
    columns = list(steps.labels)
    filled = [column for column in columns if cells[column].casefold() not in BLANKS]
    if len(filled) == len(columns):
        return columns
    if steps.title not in ("start", "time"):
        return [column for column in columns if column <= max(filled, default=-1)]
    repeats = Counter(steps.labels.values())
    return [column for column in columns if repeats[steps.labels[column]] == 1 or column in filled]
