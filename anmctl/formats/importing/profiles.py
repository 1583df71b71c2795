"""Gives each device the process that it follows: its snapshot, a built-in model, or a recorded series."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from anmctl.errors import InputError, suggest
from anmctl.formats.importing.draft import GENERATOR_KINDS, Device, Draft, Recorded
from anmctl.formats.importing.simbench_source import (
    TYPICAL_GRID,
    TYPICAL_PROFILES,
    recorded_year,
    simbench_tables,
)
from anmctl.formats.importing.tables import Tables
from anmctl.formats.process_file import read_process
from anmctl.formats.series import read_series
from anmctl.formats.shipped import shipped_folder

SERIES_FILE = "profiles.csv"
_MODES = ("snapshot", "builtin", "simbench")
_UNCERTAIN = ("wind", "sun")  # the others are known ahead: section 6.4.1
_WIND_CURVE = {"cut_in_ms": 3.5, "rated_ms": 9.35, "cut_out_ms": 25.0}  # of the built-in cases
_ROUND_OFF = 1e-4


class Drive(NamedTuple):
    """What a device follows."""

    process: str
    q_process: str
    factor: float = 1.0  # on its power, to give `scale_mw`
    peak: float = 1.0  # its highest power, as a share of that in the source
    curve: dict[str, float] | None = None


@dataclass
class Profiles:
    """`drive` gathers the processes, and the columns of the series, as devices ask for them."""

    draft: Draft
    recorded: Recorded | None = None
    is_modelled: bool = False
    processes: dict[str, dict[str, Any]] = field(default_factory=dict)
    _peaks: dict[str, float] = field(default_factory=dict)

    def drive(self, device: Device) -> Drive:
        if self.recorded and device.profile:
            p_column, q_column = device.profile
            for column in (p_column, q_column) if device.power_mva.imag else (p_column,):
                self._use_column(column, device)
            return Drive(p_column, q_column, peak=self._peaks[p_column])
        if self.is_modelled and device.kind in ("demand", *_UNCERTAIN):
            drive = self._model(device.kind)
            if drive.curve and device.power_mva.imag:  # a wind speed is no factor for Q
                self.processes["constant"] = {"value": 1.0}
                return drive._replace(q_process="constant")
            return drive
        if self.recorded or self.is_modelled:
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
            if device.generates and -_ROUND_OFF < values.min() < 0:
                self.recorded.columns[column] = np.maximum(values, 0)
                self.draft.note("Generation a round-off below 0 is set to 0, in profiles", column)
            self._peaks[column] = float(abs(values).max())
            self.processes[column] = {"series": SERIES_FILE, "column": column, "known": True}
        if device.kind in _UNCERTAIN:
            self.processes[column].pop("known", None)

    def _model(self, kind: str) -> Drive:
        """The file's power is a wind farm's rating, the sun's highest value, or the top of the mean daily demand."""
        model = "pv" if kind == "sun" else kind
        self.processes[kind] = {"model": f"builtin:{model}"}
        if kind == "wind":
            return Drive(kind, kind, curve=_WIND_CURVE)
        if kind not in self._peaks:
            season = read_process(shipped_folder("cases") / "models" / f"{model}.json").season
            self._peaks[kind] = float(season.mean.max() if kind == "demand" else season.upper)
        return Drive(kind, kind, factor=1 / self._peaks[kind])


def choose_profiles(draft: Draft, tables: Tables | None, choice: str) -> Profiles:
    if choice == "snapshot":
        hint = "--profiles simbench gives the file's own year" if tables and tables.profiles else "--profiles"
        draft.note(f"Every device stays at the file's power, at all times ({hint})")
        return Profiles(draft)
    if choice == "builtin":
        draft.note("Demand, wind and sun follow the built-in models, each drawn once for all its devices")
        draft.note("The file's power is a generator's rating, and the top of a load's mean daily profile")
        return Profiles(draft, is_modelled=True)
    if choice != "simbench":
        recorded = _users_series(draft, Path(choice))
    elif tables and tables.profiles:
        recorded = recorded_year(tables)
    else:
        recorded = _typical_year(draft)
    rows = len(next(iter(recorded.columns.values())))
    draft.note(f"The file's powers are multiplied by {rows / 96:g} days of profiles from {recorded.start:%Y-%m-%d}")
    draft.note("Wind and sun are uncertain, and every other profile is known ahead")
    return Profiles(draft, recorded)


def _typical_year(draft: Draft) -> Recorded:
    year = recorded_year(simbench_tables(TYPICAL_GRID))
    columns = {kind: year.columns[name] for kind, name in TYPICAL_PROFILES.items()}
    for device in draft.devices:
        device.profile = (device.kind, device.kind) if device.kind in columns else None
    lent = (f"{kind} follows {name}" for kind, name in TYPICAL_PROFILES.items())
    draft.note("The profiles are SimBench's, each scaled so that the file's power is the year's peak", *lent)
    return Recorded(year.start, {kind: values / values.max() for kind, values in columns.items()}, year.credit)


def _users_series(draft: Draft, path: Path) -> Recorded:
    """A device follows the column of its name, or else of its kind; `NAME.q` is for its reactive power."""
    if not path.is_file():
        raise InputError(f"{str(path)!r} is neither a file nor a choice", suggest(str(path), _MODES), "--profiles")
    series = read_series(path, step_minutes=15)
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
        draft.note("These columns pass 2, and are read as factors all the same, not as MW or kW", *large)
    return Recorded(series.start, columns)
