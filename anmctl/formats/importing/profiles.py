"""Gives each device the process that it follows: its snapshot, a built-in model, or a recorded series."""

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from anmctl.errors import InputError, suggest
from anmctl.formats.alignment import start_of
from anmctl.formats.importing.draft import GENERATOR_KINDS, Device, Draft, Recorded
from anmctl.formats.importing.options import PROFILE_MODES, ImportOptions
from anmctl.formats.importing.simbench_source import (
    TYPICAL_GRID,
    TYPICAL_PROFILES,
    recorded_year,
    simbench_tables,
)
from anmctl.formats.importing.tables import Tables
from anmctl.formats.process_file import read_process
from anmctl.formats.series import Series, read_series
from anmctl.formats.series.zones import zone_named
from anmctl.formats.shipped import shipped_folder
from anmctl.processes.seasonal import SeasonalModel
from anmctl.timeline import Timeline

SERIES_FILE = "profiles.csv"
_UNCERTAIN = ("wind", "sun")  # the others are known ahead: section 6.4.1
_WIND_CURVE = {"cut_in_ms": 3.5, "rated_ms": 9.35, "cut_out_ms": 25.0}  # of the built-in cases
_ROUND_OFF = 1e-4


class Drive(NamedTuple):
    """What a device follows."""

    process: str
    q_process: str
    factor: float = 1.0  # on its active power, to give `scale_mw`
    q_factor: float = 1.0  # on its reactive power
    peak: float = 1.0  # its highest power, as a share of that in the source
    curve: dict[str, float] | None = None


@dataclass
class Profiles:
    """`drive` gathers the processes, and the columns of the series, as devices ask for them."""

    draft: Draft
    recorded: Recorded | None = None
    is_modelled: bool = False
    is_measured: bool = False
    processes: dict[str, dict[str, Any]] = field(default_factory=dict)
    _peaks: dict[str, float] = field(default_factory=dict)

    def drive(self, device: Device) -> Drive:
        if self.recorded and device.profile:
            p_column, q_column = device.profile
            for column in (p_column, q_column) if device.power_mva.imag else (p_column,):
                self._use_column(column, device)
            factor, q_factor = (self.recorded.divisors.get(column, 1.0) for column in device.profile)
            return Drive(p_column, q_column, factor, q_factor, peak=factor * self._peaks[p_column])
        if self.is_modelled and device.kind in ("demand", *_UNCERTAIN):
            drive = self._model(device.kind)
            if drive.curve and device.power_mva.imag:  # a wind speed is no factor for Q
                self.processes["constant"] = {"value": 1.0}
                return drive._replace(q_process="constant")
            return drive
        if (self.recorded or self.is_modelled) and not self.is_measured:
            self.draft.note("With no profile to follow, these stay at the file's power (--kind)", device.name)
        name = f"{device.kind} (constant)" if self.recorded else device.kind
        self.processes[name] = {"value": 1.0}
        return Drive(name, name)

    def _use_column(self, column: str, device: Device) -> None:
        assert self.recorded
        if column not in self.recorded.columns:
            cause = f"{device.name!r} follows the profile {column!r}, which is not there"
            raise InputError(cause, suggest(column, self.recorded.columns), self.draft.source)
        if column not in self.processes:
            values = self.recorded.columns[column]
            if device.generates and -_ROUND_OFF < values.min() * self.recorded.divisors.get(column, 1.0) < 0:
                self.recorded.columns[column] = np.maximum(values, 0)
                self.draft.note("Generation a round-off below 0 is set to 0, in profiles", column)
            self._peaks[column] = float(abs(values).max())
            self.processes[column] = {"series": SERIES_FILE, "column": column, "known": True}
            if self.recorded.timeline.slot_of_row(0):  # rows from 00:30 to a midnight would pass for ends of steps
                self.processes[column]["read"] = {"stamps": "start"}
        if device.kind in _UNCERTAIN or self.is_measured:
            self.processes[column].pop("known", None)

    def _model(self, kind: str) -> Drive:
        """The file's power is a wind farm's rating, the sun's highest value, or the top of the mean daily demand."""
        self.processes[kind] = {"model": f"builtin:seasonal-{kind}"}
        if kind == "demand":
            return Drive(kind, kind, factor=1 / _top_of_mean_day(), q_factor=1 / _top_of_mean_day())
        return Drive(kind, kind, curve=_WIND_CURVE if kind == "wind" else None)


@cache
def _top_of_mean_day() -> float:
    """Return the highest value of the built-in demand's mean daily profile, as a share of the year's peak."""
    model = read_process(shipped_folder("cases") / "models" / "seasonal-demand.json")
    assert isinstance(model, SeasonalModel)
    return float(model.daily_profile.max())


def choose_profiles(draft: Draft, tables: Tables | None, options: ImportOptions, choice: str) -> Profiles:
    if choice == "snapshot":
        hint = "--profiles simbench gives the file's own year" if tables and tables.profiles else "--profiles"
        draft.note(f"Every device stays at the file's power, at all times ({hint})")
        return Profiles(draft)
    if choice == "builtin":
        draft.note("Demand, wind and sun follow the built-in models with seasons, each drawn once for all its devices")
        draft.note("The file's power is a generator's rating, and the top of a load's mean daily profile")
        draft.note(f"A load's scale_mw is its peak in the year, which is {1 / _top_of_mean_day():.2f} times that top")
        return Profiles(draft, is_modelled=True)
    if choice != "simbench":
        recorded = _users_series(draft, Path(choice), options)
    else:
        recorded = _own_year(draft, tables) if tables and tables.profiles else _typical_year(draft)
        if not draft.timezone:
            draft.note("Prices and reports keep winter time, UTC+01:00, all year (--timezone Europe/Berlin)")
    days = recorded.rows / recorded.timeline.steps_a_day
    draft.note(f"The file's powers are multiplied by {days:g} days of profiles from {recorded.timeline.start:%Y-%m-%d}")
    draft.note("Wind and sun are uncertain, and every other profile is known ahead")
    return Profiles(draft, recorded)


def _own_year(draft: Draft, tables: Tables) -> Recorded:
    """Return the grid's own profiles, with each one of active power divided by its peak.

    `scale_mw` then means a peak, as it does on lent profiles and on the built-in models of sun and demand.
    """
    draft.note("Each profile of active power is scaled to a peak of 1, so scale_mw is a device's peak in the year")
    return _peaking_at_one(draft, recorded_year(tables))


def _peaking_at_one(draft: Draft, year: Recorded) -> Recorded:
    """The peak is that of the case's own steps, over which the quarter-hours are averaged."""
    step = np.arange(year.rows) // max(draft.step_minutes // year.timeline.step_minutes, 1)
    active = {device.profile[0] for device in draft.devices if device.profile} & year.columns.keys()
    means = {column: np.bincount(step, year.columns[column]) / np.bincount(step) for column in active}
    peaks = {column: peak for column in active if (peak := float(abs(means[column]).max()))}
    scaled = {column: year.columns[column] / peak for column, peak in peaks.items()}
    return replace(year, columns=year.columns | scaled, divisors=peaks)


def _typical_year(draft: Draft) -> Recorded:
    year = recorded_year(simbench_tables(TYPICAL_GRID))
    columns = {kind: year.columns[name] for kind, name in TYPICAL_PROFILES.items()}
    for device in draft.devices:
        device.profile = (device.kind, device.kind) if device.kind in columns else None
    lent = (f"{kind} follows {name}" for kind, name in TYPICAL_PROFILES.items())
    draft.note("The profiles are SimBench's, each scaled so that the file's power is the year's peak", *lent)
    shares = {kind: values / values.max() for kind, values in columns.items()}
    return _peaking_at_one(draft, Recorded(year.timeline, shares, year.credit))


def _users_series(draft: Draft, path: Path, options: ImportOptions) -> Recorded:
    """A device follows the column of its name, or else of its kind; `NAME.q` is for its reactive power."""
    if not path.is_file():
        raise InputError(
            f"{str(path)!r} is neither a file nor a choice", suggest(str(path), PROFILE_MODES), "--profiles"
        )
    series = read_series(path, None, options.read, draft.step_minutes, default_timezone=options.timezone)
    for note in series.notes:
        draft.note(f"{path.name}: {note}")
    for device in draft.devices:
        column = next((name for name in (device.name, device.kind) if name in series.columns), None)
        device.profile = (column, f"{column}.q" if f"{column}.q" in series.columns else column) if column else None
    used = dict.fromkeys(column for device in draft.devices for column in device.profile or ())
    if not used:
        mend = f"Name each column as a device, or as one of demand, {', '.join(GENERATOR_KINDS)} and storage."
        raise InputError("no device follows any of its columns", mend, path)
    if unused := [column for column in series.columns if column not in used]:
        draft.note(f"No device follows these columns of {path.name}", *unused)
    columns = {column: series.require_complete(column) for column in used}
    if large := [column for column, values in columns.items() if abs(values).max() > 2]:
        draft.note("These columns pass 2, and are read as factors all the same, not as MW or kW (--powers)", *large)
    return Recorded(timeline_of(series, draft), columns)


def timeline_of(series: Series, draft: Draft) -> Timeline:
    """The series' clock, as far as it is known. The draft takes its step and its zone."""
    draft.step_minutes = series.step_minutes
    draft.timezone = series.zone
    if series.zone:
        return Timeline(series.step_minutes, start_of(series), zone_named(series.zone))
    draft.note("No time zone is named, so prices and reports keep the clock of the first row all year (--timezone)")
    return Timeline(series.step_minutes, start_of(series))
