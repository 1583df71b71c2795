"""Reads a series as a case would, says how, and writes the clean file and its picture."""

from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from anmctl.errors import InputError, suggest
from anmctl.formats.new_files import require_new_files
from anmctl.formats.output import csv_text, write_atomically
from anmctl.formats.series import Series, SeriesOptions, read_series
from anmctl.formats.series.zones import offset_name, zone_named
from anmctl.timeline import QUARTER_HOURS
from anmctl.tools.series_check.request import SeriesRequest

_MOST_COLUMNS = 20


def check_series(path: Path, options: SeriesOptions | None, request: SeriesRequest) -> list[str]:
    """Lines that say how the file was read, and what was written."""
    require_new_files(request.out)
    series = read_series(
        path,
        None if request.column is None else [request.column],
        options,
        request.step_minutes or (QUARTER_HOURS.step_minutes if request.out else None),
        default_timezone=request.timezone,
        unit=request.unit,
    )
    times = _times(series)
    lines = [
        f"A series: {len(series):,} steps of {series.step_minutes} minutes, "
        f"from {times[0]:%Y-%m-%d %H:%M} to {times[-1]:%Y-%m-%d %H:%M}",
        *series.reading,
        "Columns:",
        *(_column_in_words(series, name) for name in list(series.columns)[:_MOST_COLUMNS]),
    ]
    if len(series.columns) > _MOST_COLUMNS:
        lines.append(f"  and {len(series.columns) - _MOST_COLUMNS} more")
    lines += [f"note: {note}" for note in series.notes]
    if request.out:
        lines.append(f"Wrote {request.out} and {_write(series, times, request.out)}")
    return lines


def _times(series: Series) -> pd.DatetimeIndex:
    """The start of each step: in the series' zone if it has one, or else on its steady clock."""
    times = pd.date_range(series.start, periods=len(series), freq=f"{series.step_minutes}min")
    if series.utc_offset_minutes is None:
        return times
    steady = offset_name(series.utc_offset_minutes)
    return times.tz_localize(zone_named(steady)).tz_convert(zone_named(series.zone or steady))


def _column_in_words(series: Series, name: str) -> str:
    values = series.columns[name]
    known = values[~np.isnan(values)]
    figures = f"{known.min():.6g} to {known.max():.6g}, mean {known.mean():.6g}" if len(known) else "empty"
    return f"  {name}: {figures}; {series.meanings[name]}"


def _write(series: Series, times: pd.DatetimeIndex, out: Path) -> Path:
    """Returns the picture's path, which is the first free one beside `out`."""
    from anmctl.report.style import render
    from anmctl.tools.series_check.picture import draw_series

    if len(series.columns) > 1:
        mend = f"Give --column. {suggest('', series.columns)}"
        raise InputError(f"has {len(series.columns)} columns of numbers, and --out writes one", mend, series.path)
    ((name, values),) = series.columns.items()
    drawn = render(draw_series(series, name, times), "png")
    stamps = (time.isoformat(" ") for time in times.to_pydatetime())
    write_atomically(out, csv_text(["time", "value"], zip(stamps, values.tolist(), strict=True)))

    names = (f"{out.stem}{f'-{number}' * (number > 1)}.png" for number in count(1))
    picture = next(path for path in map(out.with_name, names) if not path.exists())
    write_atomically(picture, drawn)
    return picture
