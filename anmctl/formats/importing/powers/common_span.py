"""Cuts measured series to the time in which every one of them has begun and none has ended."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from anmctl.errors import InputError
from anmctl.formats.alignment import line_up
from anmctl.formats.importing.draft import listed
from anmctl.formats.series import Series
from anmctl.formats.series.regular import runs

_NAMES_SHOWN = 4
_MOST_NOTES = 8
_LEAVE_OUT = "or leave a column out with --map 'COLUMN='."


def on_common_span(parts: Sequence[Series]) -> Series:
    """The parts are of one file, at one step. The result has all their columns, and no gap."""
    alignment = line_up(parts, parts[0].zone)
    first_rows = {}
    end_rows = {}
    for part, skipped in zip(parts, alignment.skipped, strict=True):
        for title, values in part.columns.items():
            rows = np.flatnonzero(~np.isnan(values)) - skipped
            if not len(rows):
                raise InputError("has no whole step of values", f"Fill it in, {_LEAVE_OUT}", part.path, repr(title))
            first_rows[title] = int(rows[0])
            end_rows[title] = int(rows[-1]) + 1
    last_to_start = max(first_rows, key=first_rows.__getitem__)
    first_to_end = min(end_rows, key=end_rows.__getitem__)
    first = first_rows[last_to_start]
    end = end_rows[first_to_end]
    if end - first < 2:
        cause = f"its columns share under two steps: {last_to_start!r} starts last, and {first_to_end!r} ends first"
        raise InputError(cause, f"Give a longer series, {_LEAVE_OUT}", parts[0].path)

    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES} more such notes are left out"] * (len(notes) > _MOST_NOTES)
    if lost := first - min(first_rows.values()):
        notes.append(f"the first {lost:,} steps are left out, since {last_to_start!r} starts later")
    if lost := max(end_rows.values()) - end:
        notes.append(f"the last {lost:,} steps are left out, since {first_to_end!r} ends sooner")
    columns = {
        title: values[skipped + first : skipped + end]
        for part, skipped in zip(parts, alignment.skipped, strict=True)
        for title, values in part.columns.items()
    }
    joined = replace(parts[0], start=parts[0].time(alignment.skipped[0] + first), columns=columns, notes=tuple(notes))
    _require_no_gap(joined)
    return joined


def _require_no_gap(series: Series) -> None:
    """Names the longest of all, so that one more attempt is enough."""
    longest = {}
    for title, values in series.columns.items():
        starts, lengths = runs(np.isnan(values))
        if len(starts):
            longest[title] = (int(lengths.max()) * series.step_minutes, series.time(starts[lengths.argmax()]))
    if longest:
        worst = max(longest, key=longest.__getitem__)
        minutes, start = longest[worst]
        cause = (
            f"these columns have gaps: {listed(list(map(repr, longest)), _NAMES_SHOWN)}. "
            f"The longest is of {minutes:,} minutes from {start:%Y-%m-%d %H:%M}, in {worst!r}"
        )
        raise InputError(cause, f"Interpolate with --set read.fill_gaps_minutes={minutes}, {_LEAVE_OUT}", series.path)
