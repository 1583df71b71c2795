"""Reads the sun, demand and prices that a microgrid spec names, and puts them on one calendar."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError, suggest
from anmctl.formats.document import Document
from anmctl.formats.series import Series, SeriesOptions, read_series, read_table
from anmctl.formats.shipped import shipped_folder
from anmctl.studies.microgrid.method.horizon import Profile
from anmctl.studies.microgrid.spec.calendar import DAY_MINUTES, Calendar
from anmctl.studies.microgrid.spec.keys import Column, MicrogridSpec
from anmctl.studies.microgrid.spec.units import Quantity, checked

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
    for key, column in columns.items():
        options = column.read or (SeriesOptions() if column.series else spec.read)
        files.setdefault((_locate(document, spec, key, column, notes), options), {})[key] = column
    quantities = _read_files(files, spec.step_minutes, notes)

    if quantities:
        leading = [quantities[key] for key in KEYS[:2] if key in quantities] or list(quantities.values())
        longest = max(leading, key=lambda quantity: quantity.calendar.steps)
        year_steps = _years_of(longest, spec.partial_year, notes)
        calendar = replace(longest.calendar, steps=sum(year_steps))
    else:  # the days that the spec spells out repeat over a nominal year
        step = spec.step_minutes or DAY_MINUTES // max(24, *(len(getattr(spec, key) or ()) for key in KEYS))
        calendar = Calendar(datetime(2001, 1, 1), step, 365 * DAY_MINUTES // step)
        year_steps = (calendar.steps,)

    for key in KEYS:
        if key in quantities:
            quantities[key] = replace(quantities[key], values=_on(calendar, quantities[key], notes), calendar=calendar)
        else:
            values = calendar.daily(np.array(getattr(spec, key) or [0.0]))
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
    files: dict[tuple[Path, SeriesOptions], dict[str, Column]], step_minutes: int | None, notes: list[str]
) -> dict[str, Quantity]:
    """Each column, scaled and checked, at the step asked for or else at the longest of the files' steps."""

    def read(file: tuple[Path, SeriesOptions], step: int | None) -> Series:
        return read_series(file[0], [column.column or key for key, column in files[file].items()], file[1], step)

    as_stored = {file: read(file, None) for file in files}
    step = step_minutes or max((series.step_minutes for series in as_stored.values()), default=60)
    quantities = {}
    for (path, options), stored in as_stored.items():
        if DAY_MINUTES % step:
            raise InputError(f"a day is not a whole number of its {step}-minute steps", "Set step_minutes.", path)
        on_the_grid = stored.step_minutes == step and (stored.start.hour * 60 + stored.start.minute) % step == 0
        series = stored if on_the_grid else read((path, options), step)
        notes += [f"{path.name}: {note}" for note in series.notes]
        table = read_table(path, options, list(series.columns))
        for key, column in files[path, options].items():
            name, scale = column.column or key, column.scale
            title = table.header[table.find(name)]
            values = series.require_complete(name) * (1 if scale is None else scale)
            calendar = Calendar(series.start, step, len(series))
            error = partial(InputError, file=path, place=f"column {title!r}")
            quantity = Quantity(key, values, calendar, error, title, stored.step_minutes, scale is not None)
            quantities[key] = checked(quantity, notes)
    return quantities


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
    own = quantity.calendar
    if (first := calendar.offset_in(own)) is not None:
        if own.steps > calendar.steps + 1:
            notes.append(f"{quantity.key}: only the {calendar.days:g} days from {calendar.start:%Y-%m-%d} are used")
        return quantity.values[first : first + calendar.steps]
    if not own.whole_years():
        cause = (
            f"the year is incomplete: its {own.days:.5g} days from {own.start:%Y-%m-%d} do not cover the other series' "
            f"{calendar.days:.5g} days from {calendar.start:%Y-%m-%d}"
        )
        raise quantity.error(cause, "Give the same dates, or any whole years.")
    _years_of(quantity, False, notes)
    notes.append(
        f"{quantity.key}: its {own.days:g} days from {own.start:%Y-%m-%d} are matched by date and time of day to the "
        f"{calendar.days:g} days from {calendar.start:%Y-%m-%d}"
    )
    return quantity.values[calendar.matching_steps(own)]
