"""Named columns of values at a regular step, with what is known of their clock and their units."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.formats.series.regular import runs


@dataclass(frozen=True, eq=False)
class Series:
    """Value i of a column stands for the step that starts at `time(i)`. Gaps are NaN."""

    start: datetime  # naive, on the clock that holds at the first row, which daylight saving does not move
    step_minutes: int
    columns: dict[str, Floats]
    notes: tuple[str, ...] = ()  # what was skipped, resampled or missing; each reads on from the file's name
    path: Path = Path()
    utc_offset_minutes: int | None = None  # of the clock of `start`; None unless the file or a given zone tells it
    zone: str | None = None  # `default_timezone`, or else `read.timezone`, or else one that the file names
    daylight_rule: str | None = None  # with no offset: a zone whose changes of clock the rows were seen to follow
    offset_changes: tuple[tuple[datetime, int], ...] = ()  # with no zone: from when the rows state another offset
    titles: dict[str, str] = field(default_factory=dict)  # each column's whole title in the file
    units: dict[str, str | None] = field(default_factory=dict)  # of each column's values, if of power or energy
    meanings: dict[str, str] = field(default_factory=dict)  # what each column measures, in words
    reading: tuple[str, ...] = ()  # how the file was read, in words
    marks_ends: bool = False  # whether the file's stamps were taken for the ends of their steps

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def first_quarter(self) -> int:
        """The quarter of the day in which the series starts."""
        return (self.start.hour * 60 + self.start.minute) // 15

    def time(self, index: int) -> datetime:
        return self.start + timedelta(minutes=self.step_minutes * int(index))

    def require_complete(self, column: str) -> Floats:
        """The values of a column that must have no gap."""
        values = self.columns[column]
        starts, lengths = runs(np.isnan(values))
        if not len(starts):
            return values
        cause = f"has no value for {lengths[0] * self.step_minutes} minutes from {self.time(starts[0]):%Y-%m-%d %H:%M}"
        if len(starts) > 1:
            cause += f", the first of {len(starts)} gaps"
        mend = f"Fill it in, or set read.fill_gaps_minutes to {lengths.max() * self.step_minutes} to interpolate."
        if np.isnan(values[[0, -1]]).any():
            mend = "Fill it in, or remove the empty rows at the ends. read.fill_gaps_minutes interpolates inner gaps."
        raise InputError(cause, mend, self.path, f"column {column!r}")
