"""One decision for a real grid: the policy of a spec, in the state that measurements give. See docs/decide.md."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from anmctl.errors import InputError
from anmctl.experiment.assembly import case_file_of, case_of, policy_of
from anmctl.experiment.cells import Cell
from anmctl.experiment.experiment import read_cases
from anmctl.experiment.protocol import first_row, forecasts, learner_of
from anmctl.experiment.spec import ExperimentSpec
from anmctl.experiment.sweep import expand
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.formats.instants import shown
from anmctl.formats.series import Series, SeriesOptions
from anmctl.formats.shipped import shipped_names
from anmctl.policies.envelopes.policy import Envelopes
from anmctl.policies.learning import Learner, check_steps, learned_processes, with_models
from anmctl.policies.policy import Decision
from anmctl.processes.spread import WINDOW_DAYS
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.seen import Seen
from anmctl.simulation.simulator import checked_orders
from anmctl.simulation.state import Action, DeviceState, Outcome, State
from anmctl.simulation.transition import advance_one, measure, play_again
from anmctl.simulation.weather import MAX_HORIZON
from anmctl.studies.decide.decision_file import (
    FORMAT,
    STATE_FORMAT,
    LearnedModel,
    StateFile,
    device_entries,
)
from anmctl.studies.decide.envelopes import printed_envelopes
from anmctl.studies.decide.measurements_file import Measurements, read_measurements
from anmctl.studies.decide.orders import printed_orders

_GRID_FIGURES = ("vm_min_pu", "vm_max_pu", "loading_max_pct")


Fits = dict[str, tuple[tuple[datetime, Learner], Any]]
"""By process: the end of the rows that its last model was fitted on, how it was, and the model."""


class DecideSpec(ExperimentSpec):
    read: SeriesOptions | None = None  # for the measurements


def decide(
    spec: str, measurements: Path, state: Path | None = None, settings: Sequence[str] = (), at: datetime | None = None
) -> dict[str, Any]:
    """The content of an `anmctl-decision/1` file."""
    decider = Decider.of(spec, settings)
    series = read_measurements(measurements, decider.file, decider.options)
    with threadpool_limits(1):  # as in a simulation, so that the round-off is the same
        return decider.decide(series, StateFile.read(state), at)


@dataclass(frozen=True, eq=False)
class Decider:
    """A spec's one policy on its case, ready for any number of decisions."""

    cell: Cell
    file: CaseFile
    case: Case
    options: SeriesOptions | None
    fits: Fits = field(default_factory=dict)

    @classmethod
    def of(cls, spec: str, settings: Sequence[str]) -> "Decider":
        cell, options = only_cell(_document(spec, settings))
        return cls(cell, case_file_of(cell.conditions.case_files), case_of(cell.conditions), options)

    def decide(self, series: Series, stored: StateFile, at: datetime | None = None) -> dict[str, Any]:
        return _Call(self.cell, self.case, Measurements(series, self.file, self.case, at), stored, self.fits).decide()


def _document(name: str, settings: Sequence[str]) -> Document:
    """A spec, or the default one for a case."""
    is_case = name in shipped_names("cases") or name.startswith("simbench:") or Path(name).is_dir()
    document = None if is_case else Document.read_spec(name)
    if document is None or "buses" in document.data:
        document = Document(Path(Path(name).name), {"case": name})
    for setting in settings:
        document.override(setting)
    return document


def only_cell(document: Document) -> tuple[Cell, SeriesOptions | None]:
    spec = document.validate(DecideSpec)
    cell, *others = cells = expand(document, spec, read_cases(document, spec)[0])
    if others:
        swept = [key for key in cell.columns if len({repr(each.columns[key]) for each in cells} - {"None"}) > 1]
        mend = f"Give one value of {' and of '.join(swept)}, as in --set {swept[0]}={cells[-1].columns[swept[0]]}"
        raise document.error((), f"its lists make {len(cells)} combinations, and a decision needs one", mend)
    if cell.policy.name in ("replay", "optimum") or cell.policy.keys.get("scenarios") == "perfect":
        raise document.error(
            (), f"the policy {cell.label} needs the future", "Give another, as in --set policy=hedged."
        )
    if cell.policy.keys.get("refit") and not spec.learn:
        raise document.error(("refit",), "there is nothing to refit without `learn`", "Add `learn: {days: 42}`.")
    return cell, spec.read


class _Call:
    def __init__(self, cell: Cell, case: Case, measured: Measurements, stored: StateFile, fits: Fits) -> None:
        self.cell, self.case, self.measured, self.stored = cell, case, measured, stored
        self.kept_fits = fits
        self.notes = measured.notes
        self.timeline = measured.timeline
        self.prices = measured.prices(cell.policy.keys.get("horizon", 0))
        self.missed = self._missed_calls()
        self.run, self.step = self._place()
        self.models: dict[str, LearnedModel] = {}

    def decide(self) -> dict[str, Any]:
        conditions, keys = self.cell.conditions, self.cell.policy.keys
        is_learning = bool(conditions.learn and forecasts(self.cell) and learned_processes(self.case.drivers))
        past = max(self.case.drivers.memory - 1, self._rows_learned_from() if is_learning else 0)
        values = self.measured.values(past, MAX_HORIZON, keys.get("horizon", 0), is_learning)
        case = self._with_learned_models(values[: past + 1]) if is_learning else self.case
        drivers = case.drivers
        state = self._state(case, values[past + 1 - drivers.memory : past + 1])
        known = values[past + 1 :].take(drivers.known_channels, axis=1) if len(drivers.known_channels) else None
        forecaster = Forecaster(case, state, conditions.seed, self.run, known)
        policy = policy_of(self.cell, case.without_future())
        answer = policy.act(state, forecaster)
        decision = answer if isinstance(answer, Decision) else Decision(answer)
        report = self._report(case, state, decision)
        if isinstance(policy, Envelopes) and decision.envelopes_mw is not None:
            periods = [decision.envelopes_mw, *policy.later(state, forecaster)]
            report["envelopes"] = printed_envelopes(policy.ways, periods, self.timeline)
        return report

    def _missed_calls(self) -> int:
        expected = self.stored.entries.time
        if expected is None or not (since := self.measured.steps_since(expected)):
            return 0
        if since < 0 or since % 1:
            cause = f"is the state for {shown(expected)}, and the measurements end at {shown(self.measured.now)}"
            raise self.stored.document.error(("time",), cause, "Add the latest row, or give the state of that time.")
        missed = int(since)
        minutes = missed * self.timeline.step_minutes
        self.notes.append(f"the state is {minutes} minutes old: services have run on, and its orders have lapsed")
        return missed

    def _place(self) -> tuple[int, int]:
        """The run and step, which choose the random stream. By default they are those of a simulation at this time."""
        conditions, entries, rows = self.cell.conditions, self.stored.entries, self.case.rows
        row = self.measured.case_row or 0
        if entries.step is not None:
            step = entries.step + self.missed
        elif rows and first_row(conditions, 0) <= row < rows:
            step = row - first_row(conditions, 0)
        else:
            step = 0 if conditions.learn else self.timeline.slot_of_row(0)
        later_runs, step = divmod(step, conditions.steps) if conditions.learn else (0, step)
        return (entries.run or 0) + later_runs, step

    def _last_fits(self) -> dict[str, LearnedModel]:
        """Those of this run. A new run learns anew."""
        fits = self.stored.entries.models
        return {name: fit for name, fit in fits.items() if 0 <= self.measured.steps_since(fit.until) <= self.step}

    def _rows_learned_from(self) -> int:
        return learner_of(self.cell.conditions).days * self.timeline.steps_a_day + self.step

    def _with_learned_models(self, values: np.ndarray) -> Case:
        """`values` end at the present."""
        row, learner, fits = len(values) - 1, learner_of(self.cell.conditions), self._last_fits()
        pairs = zip(self.case.drivers.processes, self.case.drivers.channels, strict=True)
        processes = tuple(p if p.series is None else replace(p, series=values[:, c.start]) for p, c in pairs)
        drivers = replace(self.case.drivers, processes=processes, timeline=self.timeline.from_row(-row))
        models, age = {}, {}
        for process in learned_processes(drivers):
            fit = fits.get(process.name)
            age[process.name] = int(self.measured.steps_since(fit.until)) if fit else self.step
            own = replace(learner, components=(fit.components,)) if fit else learner
            fitted = (self.measured.time(-age[process.name]), own)
            if self.kept_fits.get(process.name, (None,))[0] != fitted:
                self.kept_fits[process.name] = (fitted, own.learn_one(drivers, process, row - age[process.name]))
            models[process.name] = self.kept_fits[process.name][1]
        if self.cell.policy.keys.get("refit") and self.step and self.step % check_steps(self.timeline) <= self.missed:
            for name, model in learner.refitted(drivers, row, models).items():
                models[name] = model
                age[name] = 0
                self.notes.append(f"the last day of {name!r} did not fit its model, which was fitted again")
        for name, watched in models.items():
            self.models[name] = LearnedModel(
                until=self.measured.time(-age[name]), components=len(watched.model.weights)
            )
        return with_models(self.case, models)

    def _state(self, case: Case, history: np.ndarray) -> State:
        devices = self.stored.devices(case)
        devices.flex_left[:] = np.maximum(devices.flex_left - self.missed, 0)
        devices.hours_left[:] = np.maximum(devices.hours_left - self.missed * self.timeline.step_hours, 0)
        devices.need_mwh[devices.hours_left == 0] = 0
        in_force = Action.idle(case) if self.missed else self.stored.orders_in_force(case)
        self._read_devices(case, devices)
        self._require_stays(case, devices)
        # Replay the present step, which automatic tap changers have answered since the state was written.
        outcome, after = play_again(case, self.prices.at(0), case.drivers.sources(history[-1]), devices, in_force)
        if self.stored.entries.time:
            devices.tap_position[:] = after.tap_position
            devices.switched_on[:] = after.switched_on
            self._read_devices(case, devices)
        return State(self.step, 0, self.prices, history.copy(), devices, in_force, outcome, self._seen(case, history))

    def _require_stays(self, case: Case, devices: DeviceState) -> None:
        if len(stayless := np.flatnonzero((devices.need_mwh > 0) & (devices.hours_left == 0))):
            name = case.chargers.names[stayless[0]]
            mend = f"Give the column '{name}.hours_left' too, or a need of 0."
            raise InputError(f"the car at {name!r} needs energy, and has no time left", mend, self.measured.path)

    def _seen(self, case: Case, history: np.ndarray) -> Seen | None:
        """The past of the series that have no model, with a note of how much their forecasts learn from."""
        drivers = case.drivers
        if not drivers.has_running_peak.any():
            return None
        seen = Seen.of(np.vstack([self.measured.past()[:-1], history[-1]]), self.timeline)
        if drivers.unmodelled and forecasts(self.cell):
            rows = int(np.isfinite(seen.rows[:, drivers.unmodelled_channels]).sum(axis=0).min())
            names = ", ".join(map(repr, drivers.unmodelled))
            note = f"with no model for {names}, the spread is learned from past rows, {rows:,} of them"
            if rows < self.timeline.steps_a_day:
                note += f". It is wide with so few: give up to {WINDOW_DAYS} days of measurements"
            self.notes.append(note)
        return seen

    def _read_devices(self, case: Case, state: DeviceState) -> None:
        """A measured memory, such as a charge or a position, wins over the state's."""
        memories = ((devices, memory) for devices in case.devices for memory in devices.STATE if memory.column)
        for devices, memory in memories:
            takes_whole_numbers = np.issubdtype(state[memory.name].dtype, np.integer)
            for device, name in enumerate(devices.names):
                if (value := self.measured.present(column := f"{name}.{memory.column}")) is None:
                    continue
                lowest, highest = devices.range_of(memory, device)
                if not lowest <= value <= highest or (takes_whole_numbers and value % 1):
                    mend = f"Give a value that it can take, from {lowest:g} to {highest:g}."
                    raise InputError(f"{value:g} is impossible", mend, self.measured.path, f"column {column!r}")
                state[memory.name][device] = value

    def _report(self, case: Case, state: State, decision: Decision) -> dict[str, Any]:
        try:
            action = checked_orders(case, state, decision.action)
        except ValueError as error:
            raise InputError(f"the policy {self.cell.label} gave impossible orders: {error}", "Correct it.") from None
        # Of the next state, only an indoor temperature depends on the weather, which is taken to stay as it is.
        sources = case.drivers.sources(state.history[-1])
        outcome, after = advance_one(case, state.prices_ahead(1), sources, state.devices, action)
        after.tap_position[case.taps.automatic] = state.devices.tap_position[case.taps.automatic]
        after.switched_on[:] = state.devices.switched_on
        following = {
            "format": STATE_FORMAT,
            "time": self.measured.time(1).isoformat(),
            "run": self.run,
            "step": self.step + 1,
            **device_entries(case, after),
            "orders": printed_orders(case, _as_carried_out(case, action, outcome)),
            "models": {name: model.model_dump(mode="json") for name, model in self.models.items()},
        }
        present = measure(case, state)
        if not present.converged:
            self.notes.append("the present power flow has no solution, so do not trust these orders: check the units")
        return {
            "format": FORMAT,
            "case": case.name,
            "policy": self.cell.label,
            "measured_at": self.measured.now.isoformat(),
            "valid_from": self.measured.time(1).isoformat(),
            "valid_until": self.measured.time(2).isoformat(),
            "orders": printed_orders(case, action),
            "binding": list(decision.binding),
            "unmet": list(decision.unmet),
            "status": decision.status or None,
            "fallback": bool(decision.fallback),
            "safeguarded": bool(decision.safeguarded),
            "present": {name: float(getattr(present, name)) for name in _GRID_FIGURES} if present.converged else None,
            "notes": self.notes,
            "state": following,
        }


def _as_carried_out(case: Case, action: Action, outcome: Outcome) -> Action:
    """The next call winds the state back by the lasting orders, so it needs them as the devices clipped them."""
    lasting = (order.name for devices in case.devices for order in devices.ORDERS if order.lasts)
    return action._replace(**{name: outcome[name] for name in lasting if name in outcome._fields})
