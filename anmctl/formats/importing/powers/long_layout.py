"""Parts a table that has a row for each meter and time into a table for each meter."""

import re
from collections.abc import Sequence, Set
from dataclasses import replace

import numpy as np
import pandas as pd

from anmctl.arrays import Ints
from anmctl.formats.importing.powers.titles import Words, words_of
from anmctl.formats.series import Table
from anmctl.formats.series.notation import BLANKS, is_number, plain
from anmctl.formats.series.stamps import Stamps
from anmctl.formats.series.units import unit_in_name

_LEAST_DISTINCT_SHARE = 0.9  # of the rows of one series, allowing for doubled hours and exports that overlap
_NAMES_A_METER = re.compile(
    r"meter(?!ed|\W*read)|mpan|serial|z(ä|ae)hler|compteur|(?<![a-z])(id|ean|nmi|pod|site|name|device|channel)(?![a-z])",
    re.IGNORECASE,
)
_NAMES_A_REMARK = re.compile(r"quality|status|flag|estimat|comment", re.IGNORECASE)


def meter_columns(table: Table, stamps: Stamps, names: Set[Words]) -> list[int]:
    """The fewest columns that tell apart the rows of one time. Of two that do, the one that holds more of `names`."""
    sample = table.sample()
    others = (column for column in range(len(table.header)) if column not in {*stamps.columns, *stamps.unused})
    candidates = [column for column in others if _may_name_meters(table.header[column], sample, column)]
    row_keys = _codes(stamps.wall)
    if not candidates or _are_distinct(row_keys):
        return []
    cells = {column: table.text(column) for column in candidates}
    codes = {column: _codes(cells[column]) for column in candidates}
    known = {column: sum(words_of(cell) in names for cell in set(cells[column])) for column in candidates}

    chosen: list[int] = []
    while not _are_distinct(row_keys):
        joined = {column: _codes(row_keys * len(row_keys) + codes[column]) for column in candidates}
        best = max(candidates, key=lambda column: (joined[column].max(), known[column]))
        if joined[best].max() == row_keys.max():
            break  # the rows are plain repeats, which the reader judges
        chosen.append(best)
        row_keys = joined[best]
    return sorted(chosen)


def tables_by_meter(table: Table, columns: Sequence[int]) -> dict[str, Table]:
    """A meter is named by its cells in these columns, in any letter case."""
    rows: dict[str, list[int]] = {}
    for row, cells in enumerate(zip(*map(table.text, columns), strict=True)):
        rows.setdefault(" ".join(filter(None, cells)), []).append(row)
    spellings: dict[str, list[str]] = {}
    for name in rows:
        spellings.setdefault(plain(name), []).append(name)
    tables = {}
    for names in spellings.values():
        own_rows = sorted(row for name in names for row in rows[name])
        if not names[0]:
            raise table.error(own_rows[0], columns[0], "the row names no meter", "Fill it in, or remove the line.")
        own = replace(table)
        own.keep(own_rows)
        tables[names[0]] = own
    return tables


def is_identifier(title: str, sample: list[list[str]], column: int) -> bool:
    """Whether the column's numbers name something, as a meter's serial number does."""
    are_whole = all(row[column].isdigit() or not is_number(row[column]) for row in sample)
    return are_whole and bool(_NAMES_A_METER.search(title)) and not unit_in_name(title)


def _may_name_meters(title: str, sample: list[list[str]], column: int) -> bool:
    cells = [row[column] for row in sample if row[column].casefold() not in BLANKS]
    if not cells or _NAMES_A_REMARK.search(title):
        return False
    if 2 * sum(map(is_number, cells)) < len(cells):
        return True
    return is_identifier(title, sample, column)


def _codes(values: Ints | list[str]) -> Ints:
    """A number from 0 for each distinct value."""
    return np.asarray(pd.factorize(pd.Series(values))[0], np.int64)


def _are_distinct(codes: Ints) -> bool:
    return bool(codes.max() + 1 >= _LEAST_DISTINCT_SHARE * len(codes))
