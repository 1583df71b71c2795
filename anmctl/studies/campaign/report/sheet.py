"""Figures for each cell, in full for CSV, and rounded into tables for people."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from anmctl.formats.output import csv_text
from anmctl.report.table import Table
from anmctl.report.wording import MISSING, one_line
from anmctl.studies.campaign.report.cells import heading_of, in_short, parts, telling_keys, text_of

WIDTH = 100
_LONGEST_NAME = 60


class Column(NamedTuple):
    name: str  # in the frame and the CSV file
    heading: str = ""  # a column with none is in the CSV file alone
    decimals: int | None = 0  # at least; None for counts


def estimate(name: str, heading: str, decimals: int = 0) -> list[Column]:
    """A mean, and half the width of its 95% interval."""
    return [Column(name, heading, decimals), Column(f"{name}_ci95", "±", decimals)]


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str  # of its files
    title: str
    frame: pd.DataFrame
    keys: Sequence[str]
    columns: Sequence[Column]
    note: str

    def csv(self) -> str:
        names = [*self.keys, *(column.name for column in self.columns)]
        return csv_text(names, self.frame[names].astype(object).to_numpy().tolist())

    def tables(self) -> list[Table]:
        """As a rule, one for each case. The last one bears the note."""
        tables = [
            self._table(f"{self.title}: {one_line(name, _LONGEST_NAME)}", rows) for name, rows in parts(self.frame)
        ]
        return [*tables[:-1], replace(tables[-1], note=self.note)]

    def _table(self, title: str, rows: pd.DataFrame) -> Table:
        figures, decimals = [], 0
        for column in self.columns:
            values = rows[column.name]
            if not column.heading or (column.heading == "±" and values.isna().all()):
                continue
            if column.heading != "±":
                decimals = _decimals(pd.to_numeric(values, errors="coerce"), column.decimals)
            figures.append([column.heading, *(_rounded(value, decimals) for value in values)])
        keys = telling_keys(rows, self.keys)
        names = [
            [one_line(heading_of(key)), *(one_line(text_of(value), _LONGEST_NAME) for value in rows[key])]
            for key in keys
        ]
        if sum(max(map(len, column)) + 2 for column in names + figures) > WIDTH + 2:
            # One column of words can wrap, and leaves the figures whole.
            names = [["cell", *(one_line(in_short(cell, keys)) for cell in rows.to_dict("records"))]]
        header, *body = zip(*names, *figures, strict=True)
        return Table(title, header, body, len(names))


def _decimals(values: pd.Series, least: int | None) -> int:
    """Enough for three digits of the column's largest figure, down to hundredths."""
    if least is None:
        return 0
    largest = np.nan_to_num(values.astype(float).abs().max(), posinf=0)
    return max(least, min(2, 2 - math.floor(math.log10(largest)))) if largest else least


def _rounded(value: float | str, decimals: int) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return MISSING
    if value == 0:
        return "0"
    if round(value, decimals) == 0:  # a small violation is not none
        unit = f"{10**-decimals:.{decimals}f}"
        return f"<{unit}" if value > 0 else f">-{unit}"
    return f"{value:,.{decimals}f}"
