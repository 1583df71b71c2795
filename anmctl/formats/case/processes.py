"""Loads the models, series and prices that a case file names, and puts them on one timeline."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats
from anmctl.formats.alignment import line_up
from anmctl.formats.case.schema import CaseEntries, PriceSeriesEntry, ProcessEntry, is_per_kwh
from anmctl.formats.document import Document
from anmctl.formats.process_file import read_process
from anmctl.formats.series import Series, SeriesOptions, read_series
from anmctl.formats.series.zones import zone_named
from anmctl.formats.shipped import shipped_folder
from anmctl.prices import Prices
from anmctl.processes.coarsening import coarsened, step_minutes_of, why_not_coarsened
from anmctl.processes.model import ProcessModel
from anmctl.processes.seasonal import SeasonalModel
from anmctl.simulation.drivers import Process
from anmctl.timeline import Timeline, over_slots

_BUILT_IN = "builtin:"

_Entry = tuple[str, str]
"""`processes` or `prices`, and a name under that key."""


@dataclass(frozen=True)
class LoadedProcesses:
    processes: tuple[Process, ...]  # each with one copy
    prices: Prices
    timeline: Timeline  # starts where all recorded series have begun
    files: tuple[Path, ...]
    notes: tuple[str, ...]
    repeats: int = 1  # how often a study has laid the series end to end

    @property
    def rows(self) -> int | None:
        """How many all recorded series and prices cover, if there are any."""
        lengths = [len(process.series) for process in self.processes if process.series is not None]
        return min(lengths + ([self.prices.rows] if self.prices.rows else []), default=None)

    @property
    def has_nominal_year(self) -> bool:
        """Whether there are seasons but no dates, as `Drivers.has_nominal_year`."""
        return self.timeline.start is None and any(process.has_seasons for process in self.processes)

    def on(self, timeline: Timeline) -> "LoadedProcesses":
        """Return the same models and daily prices on a timeline that has dates."""
        return replace(self, timeline=timeline, prices=replace(self.prices, timeline=timeline))


def load_processes(document: Document, entries: CaseEntries) -> LoadedProcesses:
    return _Loader(document, entries).load()


def _changes_clock(series: Series) -> bool:
    return bool(series.daylight_rule or series.offset_changes or "/" in (series.zone or ""))


class _Loader:
    def __init__(self, document: Document, entries: CaseEntries) -> None:
        self.document = document
        self.entries = entries
        self.files: dict[Path, None] = {}
        self.models: dict[Path, ProcessModel | SeasonalModel] = {}
        self.notes: list[str] = []

    def load(self) -> LoadedProcesses:
        timeline, recorded = self._read_series()
        processes = tuple(
            Process(
                name,
                model=self._model(name, entry.model) if entry.model else None,
                series=recorded.get(("processes", name)),
                value=entry.value or 0.0,
                known=entry.known,
            )
            for name, entry in self.entries.processes.items()
        )
        prices = self._prices(timeline, recorded)
        return LoadedProcesses(processes, prices, timeline, tuple(self.files), tuple(self.notes))

    def _path_of(self, entry: _Entry, key: str, text: str) -> Path:
        path = self.document.path.parent / text
        if key == "model" and text.startswith(_BUILT_IN):
            path = shipped_folder("cases") / "models" / f"{text.removeprefix(_BUILT_IN)}.json"
        if not path.is_file():
            mend = "Give a path relative to the case file, or for a model builtin:NAME, such as builtin:wind."
            raise self.document.error((*entry, key), f"there is no file {text!r}", mend)
        self.files[path] = None
        return path

    def _read_series(self) -> tuple[Timeline, dict[_Entry, Floats]]:
        """Each series from the timeline's start to its own end. A file is read once, for all its columns."""
        step_minutes, zone = self.entries.step_minutes, self.entries.timezone
        users: dict[tuple[Path, SeriesOptions | None], dict[_Entry, str]] = defaultdict(dict)
        for key in ("processes", "prices"):
            for name, entry in getattr(self.entries, key).items():
                if isinstance(entry, ProcessEntry | PriceSeriesEntry) and entry.series is not None and entry.column:
                    users[self._path_of((key, name), "series", entry.series), entry.read][key, name] = entry.column
        if not users:
            return Timeline(step_minutes, zone=zone_named(zone) if zone else None), {}

        read = [
            read_series(path, list(dict.fromkeys(columns.values())), options, step_minutes, default_timezone=zone)
            for (path, options), columns in users.items()
        ]
        alignment = line_up(read, zone)
        recorded: dict[_Entry, Floats] = {}
        for series, skipped, columns in zip(read, alignment.skipped, users.values(), strict=True):
            self.notes += [f"{series.path.name}: {note}" for note in series.notes]
            self._require_per_mwh(series, columns)
            shared = {title: values[skipped:] for title, values in series.columns.items()}
            series = replace(series, start=series.time(skipped), columns=shared)
            recorded |= {entry: series.require_complete(column) for entry, column in columns.items()}
        self.notes += alignment.notes
        if zone is None and any(map(_changes_clock, read)):
            self.notes.append("the case has no `timezone`, so daily prices and profiles keep the first row's clock")
        return alignment.timeline, recorded

    def _require_per_mwh(self, series: Series, columns: dict[_Entry, str]) -> None:
        for (key, name), column in columns.items():
            entry = getattr(self.entries, key)[name]
            if isinstance(entry, PriceSeriesEntry) and entry.multiply is None and is_per_kwh(series.titles[column]):
                cause = f"the column {series.titles[column]!r} is a price for a kWh, and prices are in €/MWh"
                raise self.document.error((key, name), cause, "Add `multiply: 1000` for €/kWh, or 10 for cents.")

    def _model(self, name: str, text: str) -> ProcessModel | SeasonalModel:
        path = self._path_of(("processes", name), "model", text)
        if path not in self.models:
            self.models[path] = self._at_step(name, text, read_process(path))
        return self.models[path]

    def _at_step(self, name: str, text: str, model: ProcessModel | SeasonalModel) -> ProcessModel | SeasonalModel:
        own_minutes, step_minutes = step_minutes_of(model), self.entries.step_minutes
        if own_minutes == step_minutes:
            return model
        cause = f"the model has steps of {own_minutes} minutes, and the case of {step_minutes}"
        if obstacle := why_not_coarsened(model, step_minutes):
            mend = (
                f"Fit one with `anmctl fit-models --step-minutes {step_minutes}`, or set step_minutes to {own_minutes}."
            )
            raise self.document.error(("processes", name, "model"), f"{cause}, and {obstacle}", mend)
        if isinstance(model, SeasonalModel):
            self.notes.append(f"{text}: {cause}, so it was converted to its means over a step")
            return model.coarsened(step_minutes)
        self.notes.append(f"{text}: {cause}, so it was refitted on the means of its own samples")
        return coarsened(model, step_minutes)

    def _prices(self, timeline: Timeline, recorded: dict[_Entry, Floats]) -> Prices:
        names = tuple(self.entries.prices)
        daily = np.full((timeline.steps_a_day, len(names)), np.nan)
        series = {}
        for column, (name, entry) in enumerate(self.entries.prices.items()):
            if isinstance(entry, PriceSeriesEntry):
                series[column] = recorded["prices", name] * (entry.multiply or 1.0)
            else:
                daily[:, column] = over_slots(np.array(entry), timeline.steps_a_day)
        if not series:
            return Prices(names, timeline, daily)
        rows = min(map(len, series.values()))
        table = np.column_stack([values[:rows] for values in series.values()])
        return Prices(names, timeline, daily, np.array(list(series), np.int64), table)
