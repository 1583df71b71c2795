"""The rows of a case's timeline that a run covers, from a spec's `start`, `end`, `steps` and `learn`."""

from datetime import datetime
from typing import NamedTuple

from anmctl.errors import InputError
from anmctl.experiment.spec import MAX_STEPS, ExperimentSpec
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.formats.instants import row_of_nominal_year, row_starting_at, shown
from anmctl.simulation.weather import covers_a_year, spread_first_row
from anmctl.timeline import Timeline

_DAYS_NAMED = 3


class Span(NamedTuple):
    first_row: int  # the initial state. The first step is scored on the next
    steps: int
    is_spread: bool = False  # each run has a first row of its own: see `spread_first_row`


def span_of(document: Document, spec: ExperimentSpec, file: CaseFile, steps: int) -> Span:
    """`steps` is one of the spec's. The scored steps run from `start` up to `end`, which is left out."""
    timeline, rows = file.loaded.timeline, file.loaded.rows
    has_steps = "steps" in spec.model_fields_set
    first_row = first_row_of(document, spec, file)
    if rows is None:
        is_free = file.loaded.has_nominal_year and spec.start is None
        return Span(first_row, steps, is_spread=is_free and not covers_a_year(timeline, steps))
    if spec.end is None:
        left = rows - 1 - first_row
        if has_steps or spec.learn or left < 1:
            return Span(first_row, steps)
        return Span(first_row, _within_limit(document, "start", left) if spec.start else min(steps, left))

    if has_steps and (document.is_overridden(("steps",)) or not document.is_overridden(("end",))):
        raise document.error(("end",), "`end` and `steps` both say where a run ends", "Remove one of them.")
    if spec.learn and spec.runs > 1:
        cause = "with `learn` each run follows the one before, so only one can end here"
        raise document.error(("end",), cause, "Set runs to 1, or give `steps` in place of `end`.")
    end = _row_at(document, "end", spec.end, file)
    if not first_row + 1 < end <= rows:
        first, last = (shown(timeline.time_of_row(row)) for row in (first_row + 1, rows))
        cause = f"the run starts at {first}, and the series of case {file.entries.name!r} end at {last}"
        raise document.error(("end",), cause, "Give a time after the one, and no later than the other.")
    return Span(first_row, _within_limit(document, "end", end - 1 - first_row))


def first_row_of(document: Document, spec: ExperimentSpec, file: CaseFile) -> int:
    """That of the first run's initial state: the row before `start`, if the series have one."""
    timeline, rows = file.loaded.timeline, file.loaded.rows
    earliest = spec.learn.days * timeline.steps_a_day if spec.learn else 0
    if file.loaded.has_nominal_year and spec.start and not spec.end:
        return max(_row_at(document, "start", spec.start, file) - 1, 0)
    if rows is None and (spec.start or spec.end):
        key = "start" if spec.start and not file.loaded.has_nominal_year else "end"
        dates = "take their dates from its visits" if timeline.start else "have no dates"
        cause = f"case {file.entries.name!r} has no recorded series, so its runs {dates}"
        raise document.error((key,), cause, "Give `steps` instead.")
    if rows is None or spec.start is None:
        return earliest
    start = _row_at(document, "start", spec.start, file)
    if not earliest <= start < rows:
        first, last = (shown(timeline.time_of_row(row)) for row in (earliest, rows))
        learning = f", after {spec.learn.days} days of learning," if spec.learn else ""
        cause = f"the series of case {file.entries.name!r}{learning} cover {first} to {last}"
        raise document.error(("start",), cause, "Give a time within them.")
    return max(start - 1, earliest)


def span_note(spec: ExperimentSpec, file: CaseFile, span: Span) -> list[str]:
    """What a run covers, where the spec does not say it in steps."""
    timeline = file.loaded.timeline
    if file.loaded.has_nominal_year:
        return [f"case {file.entries.name} has seasons and no dates, so {_when_runs_start(spec, timeline, span)}"]
    if spec.start is None and spec.end is None and span.steps in spec.steps:
        return []
    first, end = (shown(timeline.time_of_row(span.first_row + 1 + steps)) for steps in (0, span.steps))
    return [f"a run of case {file.entries.name} scores the {span.steps:,} steps from {first} to {end}"]


def _when_runs_start(spec: ExperimentSpec, timeline: Timeline, span: Span) -> str:
    if not span.is_spread:
        return f"its runs of {span.steps:,} steps are scored from {timeline.time_of_year(span.first_row + 1)}"
    days = [timeline.day_and_month(spread_first_row(timeline, run)) for run in range(min(spec.runs, _DAYS_NAMED))]
    if spec.runs == 1:
        return f"its run starts on {days[0]}; `start` chooses another day"
    listed = ", ".join(days) + ", ..." * (spec.runs > _DAYS_NAMED)
    return f"its runs start on days all over the year ({listed}); `start` chooses one day for all"


def _row_at(document: Document, key: str, instant: str, file: CaseFile) -> int:
    row_at = row_of_nominal_year if file.loaded.has_nominal_year else row_starting_at
    try:
        return row_at(datetime.fromisoformat(instant), file.loaded.timeline)
    except InputError as error:
        raise document.error((key,), error.cause, error.mend) from None


def _within_limit(document: Document, key: str, steps: int) -> int:
    if steps > MAX_STEPS:
        cause = f"the run would have {steps:,} steps, past the limit of {MAX_STEPS:,}"
        raise document.error((key,), cause, "Give an earlier `end`, or a longer step.")
    return steps
