"""Writes dates and times of the local clock along an axis that counts steps."""

import math

import numpy as np
from matplotlib.axes import Axes

from anmctl.timeline import MINUTES_A_DAY, Timeline

_SPACINGS_MINUTES = (1, 5, 10, 15, 30, 60, 120, 180, 360, 720, MINUTES_A_DAY)


def mark_dates(axes: Axes, timeline: Timeline, most_ticks: int = 8) -> str:
    """A position on the axis is a row of the timeline, which must have a start. Set the axis' limits first.

    Returns the years and the clock, for the axis' label.
    """
    left, right = axes.get_xlim()
    rows = np.arange(math.ceil(left), math.floor(right) + 1)
    minutes = len(rows) * timeline.step_minutes
    whole_days = MINUTES_A_DAY * math.ceil(minutes / most_ticks / MINUTES_A_DAY)
    spacing = next((each for each in _SPACINGS_MINUTES if each * most_ticks >= minutes), whole_days)
    # A tick is the first row after the clock passes a multiple of the spacing.
    passed = timeline.local_minutes(np.r_[rows[0] - 1, rows]) // spacing
    ticks = rows[np.diff(passed) > 0]

    labels, last_day = [], None
    for row in ticks:
        time = timeline.time_of_row(row)
        day = f"{time.day} {time:%b}"
        labels.append(day if spacing >= MINUTES_A_DAY else f"{time:%H:%M}" + f"\n{day}" * (day != last_day))
        last_day = day
    axes.set_xticks(ticks, labels)
    axes.set_xlim(left, right)

    first, last = timeline.time_of_row(rows[0]), timeline.time_of_row(rows[-1])
    years = " to ".join(dict.fromkeys([f"{first:%Y}", f"{last:%Y}"]))
    clock = timeline.zone or first.tzname()
    return f"{years}, {clock}" if clock else years
