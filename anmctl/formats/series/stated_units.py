"""Finds the unit of a column, wherever the file states it."""

import re
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.formats.series.notation import BLANKS, is_number, plain
from anmctl.formats.series.table import Table
from anmctl.formats.series.units import Unit, other_unit, pure_unit, unit_in_name, units_in

_UNIT_TITLE = re.compile(r"(?<![a-z])(units?|uom|eenheid|einheit|unit[eéà]|unidad|enhet)(?![a-z])", re.IGNORECASE)
_DESCRIBES_ROWS = re.compile(r"type|register|channel|quantity|measure|variable|description", re.IGNORECASE)
_SPEAKS_OF_VALUES = re.compile(r"\b(in|en|values?|valeurs?|werte?|per)\b|[\[(]", re.IGNORECASE)
_IS_A_RATING = re.compile(r"capacity|size|rated|nominal|peak|installed|total|\d\s*[kMG]?W", re.IGNORECASE)


class StatedUnit(NamedTuple):
    unit: Unit
    source: str  # in words, such as "its name"
    column: int | None = None  # the column that gives each row's unit, if one does


def stated_unit(table: Table, sample: list[list[str]], column: int) -> StatedUnit | None:
    """The nearest statement wins: the option, the name, a row of units, a column of units, the preamble."""
    title = table.header[column]
    if table.options.file_unit and (unit := pure_unit(table.options.file_unit)):
        return StatedUnit(unit, "read.file_unit")
    if unit := unit_in_name(title):
        return StatedUnit(unit, "its name")
    if other_unit(title):
        return None
    for cells in table.around:
        if column < len(cells) <= len(table.header) and not any(map(is_number, cells)):
            if unit := pure_unit(cells[column]):
                return StatedUnit(unit, "the row of units")
            if len(cells) == len(table.header) and len(cells[column]) < 10 and other_unit(f"({cells[column]})"):
                return None
    return _from_a_column(table, sample) or _from_the_preamble(table, title)


def in_one_unit(table: Table, stated: StatedUnit, values: Floats) -> Floats:
    """The values in the stated unit, where a column of units says that some rows are in another."""
    if stated.column is None:
        return values
    texts, codes = np.unique(table.text(stated.column), return_inverse=True)
    for code, text in enumerate(texts.tolist()):
        rows = (codes == code) & ~np.isnan(values)
        unit = _unit_of_cell(text)
        if unit and unit.is_like(stated.unit):
            values[rows] = unit.scaled(values[rows], stated.unit)
        elif rows.any() and text.casefold() not in BLANKS:
            title = table.header[stated.column]
            cause = f"this row is in {text!r}, while others are in {stated.unit.name}"
            mend = f"Keep one kind of row: set read.where to {{{title!r}: {text!r}}}, for instance."
            raise table.error(int(rows.argmax()), stated.column, cause, mend)
    return values


def _unit_of_cell(cell: str) -> Unit | None:
    return pure_unit(cell) or unit_in_name(cell)


def _from_a_column(table: Table, sample: list[list[str]]) -> StatedUnit | None:
    for column, title in enumerate(table.header):
        if _UNIT_TITLE.search(title) or _DESCRIBES_ROWS.search(title):
            units = [_unit_of_cell(row[column]) for row in sample if row[column]]
            if any(units) and (all(units) or _UNIT_TITLE.search(title)):
                return StatedUnit(next(filter(None, units)), f"the column {title!r}", column)
    return None


def _from_the_preamble(table: Table, title: str) -> StatedUnit | None:
    """A line about this column, or else one about units, or else one such as `Values in kWh`. They must agree."""
    about_it = re.compile(rf"(?<!\w){re.escape(plain(title))}(?::| in )([^,;]*)")
    own: list[Unit] = []
    general: list[Unit] = []
    loose: list[Unit] = []
    for cells, below in zip(table.around, [*table.around[1:], []], strict=False):
        line = ", ".join(filter(None, cells))
        if found := about_it.search(plain(line)):
            own += units_in(found[1])
        for place, cell in enumerate(cells):
            if _UNIT_TITLE.search(cell):  # its value is in the cell, beside it, or under it
                nearby = [*cells[place + 1 : place + 2], *below[place : place + 1]]
                general += units_in(cell) or list(filter(None, map(pure_unit, nearby)))[:1]
        if _SPEAKS_OF_VALUES.search(line) and not _IS_A_RATING.search(line) and not any(map(is_number, cells)):
            loose += units_in(line)
    units = set(own or general or loose)
    return StatedUnit(units.pop(), "the lines around the data") if len(units) == 1 else None
