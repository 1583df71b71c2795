"""What a planner's study gives back, to its command or to a program."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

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
