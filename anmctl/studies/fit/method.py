"""`fit-models`: from a user's file to a chosen, fitted and tested process model."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from anmctl.arrays import Bools, Floats, Ints
from anmctl.errors import InputError, suggest
from anmctl.formats.alignment import line_up
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.formats.locating import locate_case
from anmctl.formats.process_file import write_process
from anmctl.formats.series import Series, read_series
from anmctl.formats.shipped import shipped_names
from anmctl.processes.backtest import HORIZONS
from anmctl.processes.bandit import select_by_ucb
from anmctl.processes.bayes import select_by_abc
from anmctl.processes.fitting import FittedModel, MixtureShape, Shape, can_fit
from anmctl.processes.holdout import Holdout, Verdict
from anmctl.processes.likeness import long_run
from anmctl.processes.record import Record, stuck_steps
from anmctl.processes.security import SecureSet
from anmctl.processes.selection import Progress, Selection, cross_validate
from anmctl.simulation.security import OneProcessGrid, daily_profile
from anmctl.studies.fit.spec import FitSpec, candidates, rivals
from anmctl.timeline import QUARTER_MINUTES

_DEFAULT_CASE = "case33"  # that of section 4.5


@dataclass(frozen=True, eq=False)
class FitStudy:
    """A checked spec with its data loaded. All that can be refused is refused before any fit starts."""

    spec: FitSpec
    shapes: list[Shape]
    series: Series
    record: Record
    secure: SecureSet | None
    notes: tuple[str, ...]

    @classmethod
    def read(
        cls, source: str | Path, flags: Mapping[str, Any] | None = None, settings: Sequence[str] = ()
    ) -> "FitStudy":
        """`source` is a series, a spec or a built-in config. `flags`, and then `settings`, overrule a spec's keys."""
        path = Path(source).expanduser()
        if path.suffix.lower() in (".yaml", ".yml") or (str(source) in shipped_names("configs") and not path.is_file()):
            document = Document.read_spec(source)
        else:
            document = _Flags(path, {"series": str(path)}, overridden={("series",)})
        for key, value in (flags or {}).items():
            document.data[key] = value
            document.overridden.add((key,))
        for setting in settings:
            document.override(setting)
        spec = document.validate(FitSpec)
        shapes = candidates(document, spec)
        series = _read_column(document.folder("series") / Path(spec.series).expanduser(), spec)
        notes = [f"{series.path.name}: {note}" for note in series.notes]
        with _blaming(series):
            record = _clean(series, spec, notes)
        shapes = [_with_fitter(shape, spec, record) for shape in shapes]
        secure = _secure_set(document, spec, series, record, notes) if spec.case or spec.select == "ucb" else None
        return cls(spec, shapes, series, record, secure, tuple(notes))

    @property
    def column(self) -> str:
        return next(iter(self.series.columns))

    def fit(self, jobs: int = 1, progress: Progress | None = None) -> "Fit":
        """Choose among the candidates, and fit the chosen one on all the data."""
        spec, record, selection = self.spec, self.record, None
        running: dict[str, Any] = {"seed": spec.seed, "jobs": jobs, "progress": progress}
        with _blaming(self.series), threadpool_limits(1):
            if spec.select == "cv":
                selection = cross_validate(record, self.shapes, spec.folds, **running)
            elif spec.select == "abc":
                selection = select_by_abc(record, self.shapes, spec.budget, **running)
            elif spec.select == "ucb" and self.secure:
                scoring = self.secure, spec.budget, spec.horizon, spec.samples
                selection = select_by_ucb(record, self.shapes, *scoring, **running)
            shape = selection.chosen if selection else self.shapes[0]
            return Fit(self, selection, shape, shape.fit(record, np.random.default_rng(spec.seed)))


@dataclass(frozen=True, eq=False)
class Fit:
    study: FitStudy
    selection: Selection | None
    shape: Shape
    model: FittedModel

    @property
    def fitter(self) -> str:
        """Whose code fitted the model."""
        return "scikit-learn" if isinstance(self.shape, MixtureShape) and self.shape.scikit_learn else "anmctl"

    @cached_property
    def moments(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The mean and deviation of the measurements, and of the model's samples."""
        values = self.study.record.values
        return (float(np.nanmean(values)), float(np.nanstd(values))), long_run(self.model, np.random.default_rng(0))

    def save(self, path: Path) -> None:
        study, spec = self.study, self.study.spec
        made = {
            "series": study.series.path.name,
            "column": study.column,
            "from": study.series.start.isoformat(timespec="minutes"),
            "quarter_hours": int(np.isfinite(study.record.values).sum()) * spec.step_minutes // QUARTER_MINUTES,
            "multiply": spec.multiply,
            "select": spec.select,
            "seed": spec.seed,
        }
        if spec.timezone:
            made["timezone"] = spec.timezone
        if self.fitter != "anmctl":
            made["fitter"] = self.fitter
        write_process(path, self.model, spec.unit, made)

    def test(self, everyone: bool = False, jobs: int = 1, progress: Progress | None = None) -> "HeldOut":
        """Fit again without every fifth week, and forecast those weeks: the model, or all candidates and rivals."""
        study, spec = self.study, self.study.spec
        others = [*study.shapes, *rivals(study.shapes)] if everyone else [self.shape]
        horizons = tuple(sorted({*HORIZONS, spec.horizon}))
        with _blaming(study.series):
            holdout = Holdout.of(study.record, max(shape.memory for shape in study.shapes), horizons)
            shapes = [shape for shape in others if shape == self.shape or can_fit(shape, holdout.training)]
            scoring = study.secure, spec.samples, spec.seed
            return HeldOut(holdout, holdout.judge_all([*shapes, None], *scoring, jobs if everyone else 1, progress))


@dataclass(frozen=True, eq=False)
class HeldOut:
    holdout: Holdout
    verdicts: dict[Shape | None, Verdict]  # None stands for persistence

    @property
    def minutes_ahead(self) -> list[int]:
        """The horizons of the verdicts."""
        return [steps * self.holdout.training.season.step_minutes for steps in self.holdout.test.horizons]


class _Flags(Document):
    """A spec that was typed as flags, so that an error names the flag and no file."""

    def error(self, at: tuple[str | int, ...], cause: str, mend: str) -> InputError:
        return InputError(cause, mend, place=".".join(part for part in at if isinstance(part, str)))


@contextmanager
def _blaming(series: Series) -> Iterator[None]:
    """The fitting code knows no paths, so its refusals get the file and column here."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.mend, series.path, f"column {next(iter(series.columns))!r}") from None


def _read_column(path: Path, spec: FitSpec) -> Series:
    try:
        columns = [spec.column] if spec.column else None
        series = read_series(path, columns, spec.read, spec.step_minutes, default_timezone=spec.timezone)
    except InputError as error:
        hint = " On the command line, that is --set read.KEY=VALUE." if "read." in error.mend else ""
        raise InputError(error.cause, error.mend + hint, error.file, error.place) from None
    if len(series.columns) > 1:
        raise InputError("has several columns of numbers", f"Give --column. {suggest('', series.columns)}", path)
    return series


def _clean(series: Series, spec: FitSpec, notes: list[str]) -> Record:
    (values,) = series.columns.values()
    if not np.isfinite(values).any():
        raise InputError("holds no values", "Give another --column.")
    timeline = line_up([series], spec.timezone).timeline
    day = timeline.steps_a_day
    if spec.stuck_hours and (stuck := stuck_steps(values, math.ceil(day / 24 * spec.stuck_hours), day)).any():
        first = int(stuck.argmax())
        if stuck[np.isfinite(values)].all():
            cause = f"stays at one value for hours on end, first at {values[first]:g}, as a stuck sensor does"
            raise InputError(cause, "Give another --column, or --set stuck_hours=0 if the values are right.")
        notes.append(
            f"{stuck.sum() * timeline.step_hours:g} hours look like a stuck sensor, first at {values[first]:g} from "
            f"{timeline.time_of_row(first):%Y-%m-%d %H:%M}, and are left out; stuck_hours=0 keeps them"
        )
        values = np.where(stuck, np.nan, values)
    values = values * spec.multiply
    if not np.nanmax(np.abs(values)) < 1e100:
        raise InputError("holds values too large to compute with", "List a logger's marks in read.missing.")
    bounds = None
    if spec.bounds:
        lower, upper = spec.bounds
        bounds = -math.inf if lower is None else lower, math.inf if upper is None else upper
    values, first_slot = timeline.on_local_clock(values)
    record = Record.of(values, first_slot, bounds, day)
    lower, upper = record.season.lower, record.season.upper
    if outside := np.count_nonzero((values < lower) | (values > upper)):
        notes.append(f"{outside} values lie outside the bounds, {lower:g} and {upper:g}, and were clipped to them")
    for bound in (lower, upper):
        if moved := np.count_nonzero((record.values == bound) & (values > lower) & (values < upper)):
            notes.append(f"values pile up at {bound:g}, and {moved} within 1% of the range from it were set to it")
    if record.block_steps < record.season.week:
        notes.append("with under two weeks of values, the daily profile is rough, and tests leave out days, not weeks")
    return record.as_sun() if spec.daylight else record


def _with_fitter(shape: Shape, spec: FitSpec, record: Record) -> Shape:
    """scikit-learn fits a single mixture. Selection needs the speed of our own EM, and values at a bound its care."""
    single_and_uncensored = spec.select is None and not record.daylit and not record.sides.any()
    if isinstance(shape, MixtureShape) and spec.fitter == "auto" and single_and_uncensored:
        return replace(shape, scikit_learn=True)
    return shape


def _secure_set(document: Document, spec: FitSpec, series: Series, record: Record, notes: list[str]) -> SecureSet:
    case = CaseFile.read(locate_case(spec.case or _DEFAULT_CASE, document.folder("case"))).build("none", spec.scale)
    means = {
        each.name: abs(daily_profile(each, case.timeline).mean()) + 1e-12
        for each in case.drivers.processes
        if each.copies
    }
    mean = abs(record.season.mean.mean()) + 1e-12
    mismatch = {name: max(mean / theirs, theirs / mean) for name, theirs in means.items()}
    (column,) = series.columns
    named = [name for name in means if name.casefold() == column.casefold()]
    process = spec.process or next(iter(named), min(mismatch, key=lambda name: mismatch[name], default=""))
    if process not in means:
        raise document.error(("process",), f"no device of {case.name} follows {process!r}", suggest(process, means))
    notes.append(f"the security score lets the series stand for {process!r} in {case.name}; see --case and --process")
    if mismatch[process] > 3:
        notes.append(
            f"the series averages {mean:.3g}, and {process!r} {means[process]:.3g}: if their units differ, set multiply"
        )
    lowest, highest = np.nanmin(record.values), np.nanmax(record.values)
    margin = (highest - lowest) / 4
    scanned = max(record.season.lower, lowest - margin), min(record.season.upper, highest + margin)
    grid, day = OneProcessGrid(case, process), record.season.day

    def is_secure(slots: Ints, values: Floats) -> Bools:
        return grid.is_secure(slots * case.timeline.steps_a_day // day, values)

    return SecureSet.find(is_secure, *scanned, day)
