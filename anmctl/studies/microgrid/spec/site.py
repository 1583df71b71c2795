"""Reads the sun, demand and prices that a microgrid spec names, and puts them on one calendar."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError, suggest
from anmctl.formats.document import Document
from anmctl.formats.series import SeriesOptions, read_table
from anmctl.formats.shipped import shipped_folder
from anmctl.studies.microgrid.method.horizon import Profile
from anmctl.studies.microgrid.spec.calendar import Calendar
from anmctl.studies.microgrid.spec.clocks import SiteFile, on_one_clock
from anmctl.studies.microgrid.spec.keys import Column, MicrogridSpec
from anmctl.studies.microgrid.spec.units import Quantity, checked
from anmctl.timeline import MINUTES_A_DAY

KEYS = ("pv_per_wp", "demand_kw", "purchase_eur_per_kwh", "feed_in_eur_per_kwh")
BUILT_IN = {
    "builtin:colorado": "PV measured by NREL in Golden, Colorado (PVDAQ system 50, from pvanalytics)",
    "builtin:germany": "SimBench's PV profile PV4 (Open Database License)",
    "builtin:almeria": "synthetic PV for the south of Spain",
}


@dataclass(frozen=True)
class Site:
    """`profile` has the purchase price, or zeros where the price of unserved energy is yet to be put."""

    profile: Profile
    calendar: Calendar
    files: tuple[Path, ...]
    notes: tuple[str, ...]


def read_site(document: Document, spec: MicrogridSpec) -> Site:
    notes: list[str] = []
    columns = {key: source for key in KEYS if isinstance(source := getattr(spec, key), Column)}
    files: dict[tuple[Path, SeriesOptions], dict[str, Column]] = {}
    # The demand's file comes first, since a meter keeps the site's clock.
    for key, column in sorted(columns.items(), key=lambda entry: entry[0] != "demand_kw"):
        options = column.read or (SeriesOptions() if column.series else spec.read)
        files.setdefault((_locate(document, spec, key, column, notes), options), {})[key] = column
    quantities = _read_files(files, spec, notes)
    quantities = {key: quantities[key] for key in KEYS if key in quantities}

    if quantities:
        calendar, year_steps = _calendar_of(quantities, spec.partial_year, notes)
    else:  # the days that the spec spells out repeat over a nominal year
        step = spec.step_minutes or MINUTES_A_DAY // max(24, *(len(getattr(spec, key) or ()) for key in KEYS))
        calendar = Calendar(datetime(2001, 1, 1), step, 365 * MINUTES_A_DAY // step)
        year_steps = (calendar.steps,)

    for key in KEYS:
        if key in quantities:
            quantities[key] = replace(quantities[key], values=_on(calendar, quantities[key], notes), calendar=calendar)
        else:
            day = getattr(spec, key) or [0.0]
            if len(day) > 1 and files and not calendar.clock.zone:
                notes.append(f"{key}: the day keeps one clock all year; with `timezone` it follows summer time")
            values = calendar.daily(np.array(day))
            quantities[key] = checked(Quantity(key, values, calendar, partial(document.error, (key,))), notes)
    pv, demand, purchase, feed_in = (quantities[key] for key in KEYS)
    feed_in.refuse(
        feed_in.values > (min(spec.unserved_eur_per_kwh) if spec.unserved_eur_per_kwh else purchase.values),
        "the problem is unbounded, as feed-in earns more than a kWh that is lacking costs",
        "Keep the feed-in price at or below the price of purchased or unserved energy.",
    )
    repeats = max(365 / calendar.days, 1)
    step_h = calendar.step_minutes / 60
    profile = Profile(step_h, pv.values, demand.values, purchase.values, feed_in.values, year_steps, repeats)
    if not all(year.demand_kw.any() for year in profile.each_year()):
        raise demand.error("a whole year has no demand", "Leave that year out.")
    return Site(profile, calendar, tuple(dict.fromkeys(path for path, _ in files)), tuple(dict.fromkeys(notes)))


def _locate(document: Document, spec: MicrogridSpec, key: str, column: Column, notes: list[str]) -> Path:
    name, at = (column.series, (key, "series")) if column.series else (spec.series, ("series",))
    if name is None:
        raise document.error((), f"'series' is missing, so {key} has no file", "Add it, as in `series: site.csv`.")
    if not name.startswith("builtin:"):
        return document.folder(*at) / Path(name).expanduser()
    if name not in BUILT_IN:
        raise document.error(at, f"{name!r} is not a built-in series", suggest(name, BUILT_IN))
    notes.append(f"{name} is {BUILT_IN[name]}; its demand is synthetic")
    return shipped_folder("cases") / "microgrid" / f"{name.removeprefix('builtin:')}.csv"


def _read_files(
    files: dict[tuple[Path, SeriesOptions], dict[str, Column]], spec: MicrogridSpec, notes: list[str]
) -> dict[str, Quantity]:
    """Each column, scaled and checked, at the step asked for or else at the longest of the files' steps."""
    read = []
    for (path, options), columns in files.items():
        names = [column.column or key for key, column in columns.items()]
        is_built_in = any((column.series or spec.series) in BUILT_IN for column in columns.values())
        read.append(SiteFile.read(path, names, options, spec.timezone, is_built_in))
    step = spec.step_minutes or max((file.stored.step_minutes for file in read), default=60)
    for file in read:
        if file.stored.step_minutes == step and MINUTES_A_DAY % step:
            cause = f"a day is not a whole number of its {step}-minute steps"
            raise InputError(cause, "Set step_minutes.", file.stored.path)

    clock, placed = on_one_clock(read, spec.timezone, step, notes)
    quantities = {}
    for file, series, columns in zip(read, placed, files.values(), strict=True):
        notes += [f"{series.path.name}: {note}" for note in series.notes]
        table = read_table(series.path, file.options, list(series.columns))
        calendar = Calendar(series.start, step, len(series), clock)
        for key, column in columns.items():
            name = column.column or key
            title = table.header[table.find(name)]
            values = series.require_complete(name) * (1 if column.scale is None else column.scale)
            error = partial(InputError, file=series.path, place=f"column {title!r}")
            quantity = Quantity(
                key,
                values,
                calendar,
                error,
                title=title,
                file_step_minutes=file.stored.step_minutes,
                scaled=column.scale is not None,
                unit=series.units[name],
            )
            quantities[key] = checked(quantity, notes)
    return quantities


def _calendar_of(
    quantities: dict[str, Quantity], partial_year: bool, notes: list[str]
) -> tuple[Calendar, tuple[int, ...]]:
    """That of the longer of PV and demand, and the steps of its years. Parts of a year keep what they share."""
    leading = [quantities[key] for key in KEYS[:2] if key in quantities] or list(quantities.values())
    longest = max(leading, key=lambda quantity: quantity.calendar.steps)
    year_steps = _years_of(longest, partial_year, notes)
    calendar = replace(longest.calendar, steps=sum(year_steps))
    if calendar.whole_years():
        return calendar, year_steps
    for quantity in quantities.values():
        shared = calendar.shared_with(quantity.calendar)
        if shared.steps and not quantity.calendar.whole_years():
            calendar = shared
    return calendar, (calendar.steps,)


def _years_of(quantity: Quantity, partial_year: bool, notes: list[str]) -> tuple[int, ...]:
    calendar, years = quantity.calendar, quantity.calendar.whole_years()
    left = calendar.steps - sum(years)
    if years and left == 1:
        notes.append(f"{quantity.key}: the last step, {calendar.time(sum(years))}, opens another year and is not used")
    elif years and left:
        cause = f"its last year is incomplete: {replace(calendar, steps=left).days:.4g} days"
        raise quantity.error(cause, f"Complete it, or remove the rows from {calendar.time(sum(years)):%Y-%m-%d %H:%M}.")
    elif not years and not partial_year:
        cause = (
            f"the year is incomplete: {calendar.days:.5g} days from {calendar.start:%Y-%m-%d}, which skews the sizes"
        )
        raise quantity.error(cause, "Give whole years, or set `partial_year: true` to let these days stand for a year.")
    return years or (calendar.steps,)


def _on(calendar: Calendar, quantity: Quantity, notes: list[str]) -> Floats:
    """The values at the same instants, and at the same date and time of another year where there are none."""
    own = quantity.calendar
    same_instant = calendar.steps_in(own)
    is_lacking = same_instant < 0
    if not is_lacking.any():
        if own.steps > calendar.steps + 1 or own.start != calendar.start:
            span = f"{calendar.days:g} days from {calendar.start:%Y-%m-%d %H:%M}"
            notes.append(f"{quantity.key}: only the {span} are used")
        return quantity.values[same_instant]
    if not own.whole_years():
        cause = (
            f"the year is incomplete: its {own.days:.5g} days from {own.start:%Y-%m-%d} do not cover the other series' "
            f"{calendar.days:.5g} days from {calendar.start:%Y-%m-%d}"
        )
        raise quantity.error(cause, "Give the same dates, or any whole years.")
    _years_of(quantity, False, notes)
    notes.append(
        f"{quantity.key}: its {own.days:g} days from {own.start:%Y-%m-%d %H:%M} lack {is_lacking.sum():,} of the "
        f"{calendar.steps:,} steps from {calendar.start:%Y-%m-%d %H:%M}, which are matched by date and time of day"
    )
    return quantity.values[np.where(is_lacking, calendar.matching_steps(own), same_instant)]
