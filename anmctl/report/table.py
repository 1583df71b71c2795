"""A table, as the terminal, the page and the exports take it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from anmctl.report.wording import MISSING, number, one_line

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Table:
    """The first `text_columns` are aligned left, and the figures after them right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    note: str = ""

    @classmethod
    def of(
        cls, title: str, rows: "pd.DataFrame", columns: Mapping[str, str], text_columns: int = 1, note: str = ""
    ) -> "Table":
        """Show some of a data frame's columns, under the titles that `columns` gives them."""
        values = rows[list(columns)].astype(object).where(rows.notna(), None).to_numpy().tolist()
        return cls(title, list(columns.values()), [list(map(_shown, row)) for row in values], text_columns, note)


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return one_line(value, 200)
    return MISSING if value is None else f"{value:,}" if isinstance(value, int) else number(value)
