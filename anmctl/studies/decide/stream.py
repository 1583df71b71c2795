"""`decide --stream`: stays running, and answers each line of measurements with a line of orders.

The state file holds the last decision. The measurements so far are logged beside it, a line each.
"""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from threadpoolctl import threadpool_limits

from anmctl.errors import InputError
from anmctl.experiment.warm_up import compile_kernels
from anmctl.formats.document import Document
from anmctl.formats.output import write_atomically
from anmctl.formats.series import Series
from anmctl.processes.spread import WINDOW_DAYS
from anmctl.studies.decide.clock import MeasuredClock
from anmctl.studies.decide.decision_file import FORMAT, StateFile
from anmctl.studies.decide.lines import LIMIT_BYTES, LineReader, Row, rows_of_json
from anmctl.studies.decide.measurements_file import Measurements, read_measurements
from anmctl.studies.decide.method import Decider
from anmctl.studies.decide.window import SOURCE, empty_window, last_rows, rows_of, with_rows

ERROR_FORMAT = "anmctl-error/1"

_SPARE_DAYS = 10  # for schedules and prices that reach ahead, and so that the log is seldom cut


class Stream:
    """A line that is refused changes nothing."""

    def __init__(self, decider: Decider, measurements: Path | None, state: Path | None) -> None:
        self.decider = decider
        self.state_file = state
        self.log_file = state and state.with_name(f"{state.name}.rows")
        self.stored = StateFile.read(state if state and state.exists() else None)
        self.last: dict[str, Any] | None = None
        if state and state.exists() and (saved := json.loads(state.read_bytes())).get("format") == FORMAT:
            self.last = saved
        self.series: Series | None = None
        self._resume(measurements)
        compile_kernels([decider.cell])

    def answers(self, source: BinaryIO) -> Iterator[str]:
        reader = LineReader()
        with threadpool_limits(1):
            for number, line in enumerate(_lines(source), 1):
                try:
                    if rows := reader.rows(line):
                        yield self._answer(rows)
                except InputError as error:
                    yield _refusal(number, str(InputError(error.cause, error.mend, place=error.place)))
                except OSError:
                    raise  # orders that cannot be saved must not be given
                except Exception as error:  # of a policy, which may well cope with the next line
                    yield _refusal(number, f"the policy failed: {type(error).__name__}: {error}")

    def _answer(self, rows: Sequence[Row]) -> str:
        series, placed = self._extended(self.series, rows)
        if self._is_answered(series):
            return json.dumps(self.last)
        decision = self.decider.decide(series, self.stored)
        text = json.dumps(decision, allow_nan=False)
        self._save(series, placed, text)
        self.last = decision
        self.stored = StateFile(Document(self.state_file or SOURCE, decision["state"]))
        return text

    def _is_answered(self, series: Series) -> bool:
        """Whether the line repeats the last one, as it may after a restart, and brings nothing new."""
        old = self.series
        if not (self.last and old) or len(old) != len(series) or old.columns.keys() != series.columns.keys():
            return False
        if any(old.columns[name].tobytes() != values.tobytes() for name, values in series.columns.items()):
            return False
        return bool(
            Measurements(series, self.decider.file, self.decider.case, None).now.isoformat() == self.last["measured_at"]
        )

    def _extended(self, series: Series | None, rows: Sequence[Row]) -> tuple[Series, list[Row]]:
        entries = self.decider.file.entries
        if series is None:
            return with_rows(empty_window(rows[0].time, entries.step_minutes, entries.timezone), rows, -1)
        due = self.stored.entries.time
        present = len(series) - 1 if due is None else int(MeasuredClock(series).row_near(due, len(series))) - 1
        return with_rows(series, rows, present)

    def _save(self, series: Series, rows: Sequence[Row], decision: str) -> None:
        if len(series) > self._kept_rows + _SPARE_DAYS * self.decider.case.timeline.steps_a_day:
            series = last_rows(series, self._kept_rows)
            self._rewrite_log(series)
        elif self.log_file:
            with self.log_file.open("a", encoding="utf-8") as log:
                log.write(_logged(rows))
        if self.state_file:
            write_atomically(self.state_file, decision + "\n")
        self.series = series

    @property
    def _kept_rows(self) -> int:
        conditions = self.decider.cell.conditions
        days = max(WINDOW_DAYS, conditions.learn.days if conditions.learn else 0) + _SPARE_DAYS
        return days * self.decider.case.timeline.steps_a_day + (conditions.steps if conditions.learn else 0)

    def _resume(self, measurements: Path | None) -> None:
        """The log wins over `measurements`, which it began with."""
        if self.log_file and self.log_file.is_file() and self.log_file.stat().st_size:
            *whole, _cut_short = self.log_file.read_text(encoding="utf-8", errors="replace").split("\n")
            try:
                rows = [row for line in whole for row in rows_of_json(line)]
                self.series = self._extended(None, rows)[0] if rows else None
            except InputError as error:
                raise InputError(
                    f"is damaged: a line {error.cause}", "Remove it, and give --measurements.", self.log_file
                ) from None
        elif measurements:
            self.series = read_measurements(measurements, self.decider.file, self.decider.options)
        if self.series:
            self._rewrite_log(self.series)
        elif self.log_file:
            write_atomically(self.log_file, "")

    def _rewrite_log(self, series: Series) -> None:
        if self.log_file:
            write_atomically(self.log_file, "".join(_logged([row]) for row in rows_of(series)))


def _logged(rows: Sequence[Row]) -> str:
    return json.dumps([row.as_json() for row in rows]) + "\n"


def _refusal(line: int, error: str) -> str:
    return json.dumps({"format": ERROR_FORMAT, "line": line, "error": error})


def _lines(source: BinaryIO) -> Iterator[bytes]:
    """Of a line that is too long, only enough to tell so."""
    while line := source.readline(LIMIT_BYTES + 1):
        rest = line
        while len(rest) > LIMIT_BYTES and not rest.endswith(b"\n"):
            rest = source.readline(LIMIT_BYTES + 1)
        yield line
