"""Reads dates that are written as text, and works out whether the day or the month comes first."""

import re
import unicodedata
from datetime import date
from typing import get_args

import numpy as np

from anmctl.arrays import Ints
from anmctl.errors import InputError
from anmctl.formats.series.coded import Coded
from anmctl.formats.series.notation import DATE, MONTH_NAMES, YEARLESS, plain
from anmctl.formats.series.options import DateOrder
from anmctl.formats.series.table import Table

_EPOCH = date(1970, 1, 1).toordinal()
_FIRST_YEAR = 1800
_LAST_YEAR = 2200
_CENTURY_PIVOT = 70  # a year of two digits is from 1970 to 2069
_YEAR_MONTH_DAY_AT = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_SPELT_OUT = {"day-first": r"dd\Wmm\Wyy", "month-first": r"mm\Wdd\Wyy", "year-first": r"yy\Wmm\Wdd"}
_DIGITS = re.compile(r"\d+")
_DOTTED = re.compile(r"\d\.\d\d?\.\d")


def day_number(year: int, month: int, day: int) -> int | None:
    """Days since 1970, or None if there is no such date in the years that a series can have."""
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        return None
    try:
        return date(year, month, day).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None


def with_a_year(cell: str, year: int) -> str:
    """A cell such as 06/01 00:15 or Jun 1, with the year put after its date. Other cells come back unchanged."""
    found = YEARLESS.match(cell)
    return f"{found[0].rstrip('.')}{found['mark'] or ' '}{year}{cell[found.end() :]}" if found else cell


def read_dates(table: Table, cells: Coded) -> Ints:
    """Each row's days since 1970. Unless `read.date_order` is set, every order of day, month and year is tried."""
    orders = [table.options.date_order] if table.options.date_order else get_args(DateOrder)
    readings = {order: [_parse(text, order) for text in cells.texts] for order in orders}
    valid = {order: np.array(days, np.int64) for order, days in readings.items() if None not in days}
    if not valid:
        raise _not_a_date(table, cells, readings)
    orders_agree = len({tuple(days) for days in valid.values()}) == 1
    order = next(iter(valid)) if orders_agree else _likeliest_order(table, cells, valid)
    return valid[order][cells.codes]


def _not_a_date(table: Table, cells: Coded, readings: dict[DateOrder, list[int | None]]) -> InputError:
    """Blames the first date that fails in the order under which fewest do."""
    order = min(readings, key=lambda order: readings[order].count(None))
    code = readings[order].index(None)
    text = cells.texts[code]
    starts_with_year = text[:4].isdigit()
    cause = f"{text!r} is not a date" + ("" if starts_with_year else f" when read {order}")
    return table.error(cells.first_row(code), cells.column, cause, "Correct it, or set read.date_order.")


def _likeliest_order(table: Table, cells: Coded, valid: dict[DateOrder, Ints]) -> DateOrder:
    """Of orders that give different dates, the one in which day follows day. Anything less clear is refused."""
    likely = [order for order, days in valid.items() if _mostly_consecutive(days)]
    if not likely and "day-first" in valid and _DOTTED.search(cells.texts[0]):
        likely = ["day-first"]  # nobody writes the month first with dots
    if len(likely) != 1:
        title = plain(table.header[cells.column])
        likely = [order for order in likely or valid if re.search(_SPELT_OUT[order], title)] or likely
    if len(likely) == 1:
        table.notes.append(f"dates were read {likely[0]}; read.date_order chooses another order")
        return likely[0]

    by_order = np.array(list(valid.values()))
    disputed = (by_order != by_order[0]).any(axis=0)
    code = int(disputed.argmax())
    cause = f"{cells.texts[code]!r} can be read in more than one way"
    mend = f"Set read.date_order to {' or '.join(likely or valid)}."
    raise table.error(cells.first_row(code), cells.column, cause, mend)


def _mostly_consecutive(days: Ints) -> bool:
    followed_by_the_next = np.count_nonzero(np.diff(np.unique(days)) == 1)
    return bool(2 * followed_by_the_next >= len(days))


def _parse(text: str, order: DateOrder) -> int | None:
    """Days since 1970 of a text that `DATE` matches. The order counts only for a date such as 01/06/21."""
    found = DATE.match(text)
    assert found is not None
    numbers = _DIGITS.findall(text)
    if found["compact"]:  # 20210601
        year, month, day = text[:4], text[4:6], text[6:8]
    elif found["named"]:  # 1 June 2021, or June 1, 2021
        day, year = numbers[:2]
        month = str(named_month(found["named"]))
    elif found["numeric"]:
        year, month, day = [numbers[position] for position in _YEAR_MONTH_DAY_AT[order]]
    else:  # 2021-06-01
        year, month, day = numbers
    return day_number(_full_year(year), int(month), int(day))


def _full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) > 2:
        return year
    return year + (2000 if year < _CENTURY_PIVOT else 1900)


def named_month(text: str) -> int:
    """The month, from 1, whose name stands in the text; 0 if there is none."""
    unaccented = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    word = re.sub(r"[^a-z]", "", unaccented)
    return next((month for month, names in enumerate(MONTH_NAMES, 1) if re.match(names, word)), 0)
