"""What a planner's study gives back, to its command or to a program."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from anmctl.formats.output import csv_text, write_atomically
from anmctl.report.finding import Finding
from anmctl.report.table import Table


@dataclass(frozen=True, eq=False)
class Answer:
    folder: Path
    report: Path
    tables: Mapping[str, pd.DataFrame]  # by the names of their files, less `.csv`
    finding: Finding
    shown: Sequence[Table] = ()  # on a terminal

    @property
    def summary(self) -> str:
        return "\n\n".join(self.finding.paragraphs)

    @property
    def warnings(self) -> list[str]:
        return list(self.finding.warnings)


def write_tables(folder: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write each as the CSV file of its name."""
    for name, table in tables.items():
        cells = table.astype(object).where(table.notna(), None).itertuples(index=False)
        write_atomically(folder / f"{name}.csv", csv_text(list(table), cells))
