"""Makes a short series stand for a year that repeats it, so that the state in which it begins counts only once."""

import math
from dataclasses import replace

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.chargers.arrivals import step_of
from anmctl.devices.visits import Visits
from anmctl.experiment.years import files_of_visits
from anmctl.formats.case.file import CaseFile
from anmctl.simulation.base_case import RunChoice
from anmctl.simulation.replay import replay
from anmctl.timeline import DAYS_A_YEAR, Timeline

LEAST_DAYS_ONCE = 14
"""In a shorter series that stands for a year, the state in which the devices begin would weigh too much."""

_MOST_SETTLING_DAYS = 60
_SETTLED_K = 0.02


def with_series_repeated(file: CaseFile, least_days: int) -> CaseFile:
    """Run a series of a few days several times in a row, so that it meets the state in which it leaves the devices.

    It must be whole days, or those and the row that closes the last, and must end as it begins. Otherwise it is left as
    it is, since a jump at each repeat would be a surprise that no real year has. The repeats keep the series' own
    clock, so that summer time does not shift them against daily prices and habits.
    """
    loaded, day = file.loaded, file.loaded.timeline.steps_a_day
    days, closing = divmod(loaded.rows or 0, day)
    if not 0 < days < LEAST_DAYS_ONCE or closing > 1 or _lead_h(loaded.timeline, np.array([24.0 * days - 1])).any():
        return file
    recorded = (each.series[: loaded.rows] for each in loaded.processes if each.series is not None)
    if not all(_is_cyclic(series, bool(closing)) for series in recorded):
        return file
    times = max(math.ceil(least_days / days), 2)
    rows = np.r_[np.zeros(closing, int), np.tile(np.arange(days * day) + closing, times)]
    processes = tuple(
        each if each.series is None else replace(each, series=each.series[rows]) for each in loaded.processes
    )
    prices = replace(loaded.prices, series=loaded.prices.series[rows]) if loaded.prices.rows else loaded.prices
    note = f"the series are run {times} times in a row, in case a device carries its state from one time to the next"
    by_charger = {}
    for name, visits in file.visits.by_charger.items():
        is_within = (visits.arrival_h >= 0) & (visits.arrival_h < 24 * days)
        by_charger[name] = Visits._make(each[is_within] for each in visits).repeated(24 * days, 24 * days * times)
    loaded = replace(loaded, processes=processes, prices=prices, notes=(*loaded.notes, note), repeats=times)
    loaded = loaded.on(replace(loaded.timeline.from_row(0), zone=None)) if loaded.timeline.zone else loaded
    repeated = replace(file.visits, by_charger=by_charger, timeline=file.visits.timeline and loaded.timeline)
    return replace(file, loaded=loaded, visits=repeated)


def _is_cyclic(series: Floats, has_closing_row: bool) -> bool:
    """A closing row must be the first one again. With none, the way back must be no larger than some other step."""
    most = 0 if has_closing_row else abs(np.diff(series)).max(initial=0)
    return bool(abs(series[-1] - series[0]) <= most + 1e-3 * abs(series).max())


def with_settled_buildings(file: CaseFile, run: RunChoice) -> CaseFile:
    """Start each building at the temperature in which a short run leaves it, if it is repeated with no control."""
    entries, heat_pumps = file.entries, getattr(file.entries, "heat_pumps", ())
    for _ in range(math.ceil(_MOST_SETTLING_DAYS * file.loaded.timeline.steps_a_day / len(run.rows))):
        *_, last = replay(case := file.build(), run, {})
        if np.allclose(last.after.indoor_c[-1], case.heat_pumps.initial_state()["indoor_c"], 0, _SETTLED_K):
            break
        end_c = dict(zip(case.heat_pumps.names, last.after.indoor_c[-1].tolist(), strict=True))
        pumps = [each.model_copy(update={"initial_c": end_c.get(each.name)}) for each in heat_pumps]
        file = replace(file, entries=entries.model_copy(update={"heat_pumps": pumps}))
    return file


def with_visits_repeated(file: CaseFile) -> CaseFile:
    """Repeat each short file of visits through the case's series, or through a year if it has none."""
    timeline = file.loaded.timeline
    whole = range(file.loaded.rows or DAYS_A_YEAR * timeline.steps_a_day)
    by_charger = dict(file.visits.by_charger)
    for visited in files_of_visits(file):
        if visited.falls_short_of(whole, timeline):
            days, until_h = round(len(visited.rows) / timeline.steps_a_day), len(whole) * timeline.step_hours
            by_charger |= {name: _by_the_clock(by_charger[name], days, until_h, timeline) for name in visited.chargers}
    return replace(file, visits=replace(file.visits, by_charger=by_charger))


def _by_the_clock(visits: Visits, days: int, until_h: float, timeline: Timeline) -> Visits:
    """Repeat the visits of so many days at the same local times. A visit ends by the time the next begins."""

    def shifted(own: Visits, sign: int) -> Visits:
        by_h = sign * _lead_h(timeline, own.arrival_h)
        return own._replace(arrival_h=own.arrival_h + by_h, departure_h=own.departure_h + by_h)

    every = shifted(shifted(visits, 1).repeated(24 * days, until_h), -1)
    steps = np.maximum.accumulate(step_of(every.arrival_h, timeline.step_hours))
    every = Visits._make(part[np.diff(steps, prepend=-np.inf) > 0] for part in every)
    return every._replace(departure_h=np.minimum(every.departure_h, np.r_[every.arrival_h[1:], np.inf]))


def _lead_h(timeline: Timeline, hours: Floats) -> Floats:
    """Return how far the local clock has been put forward since row 0, so many hours after it."""
    rows = np.floor(hours / timeline.step_hours).astype(np.int64)
    return (timeline.local_minutes(rows) - timeline.local_minutes(0) - rows * timeline.step_minutes) / 60
