"""Turns the steps of a run into the columns of its steps.csv and the arrays of its detail.npz."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from anmctl.formats.step_columns import (
    LEADING,
    TIME_OF_YEAR,
    TRAILING,
    added_columns,
    device_columns,
    order_columns,
    price_columns,
)
from anmctl.grid.flows import loading_pct
from anmctl.policies.rollout import Step
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState, Outcome
from anmctl.studies.campaign.extremes import Extremes
from anmctl.studies.campaign.quality import Quality

_CHUNK_STEPS = 96  # a step holds every voltage and current, so a long run is condensed as it goes
_MAX_TRACE_VALUES = 2_000_000
_MAX_TREES = 48
_TREE_STRIDE = 12


@dataclass(frozen=True, eq=False)
class Recording:
    columns: dict[str, np.ndarray]  # (steps,) each, in the order of steps.csv
    detail: dict[str, np.ndarray]
    shifted_mw: float  # the demand that services put off, summed over the steps
    quality: dict[str, float | None]


def record(case: Case, steps: Iterator[Step], count: int, detailed: bool) -> Recording:
    """Consume a run of `count` steps. A `detailed` one keeps every bus's and branch's trace, and some scenarios."""
    network = case.network
    traced = detailed and count * (network.buses + network.branches) <= _MAX_TRACE_VALUES
    stride = max(_TREE_STRIDE, -(-count // _MAX_TREES))
    parts: dict[str, list[np.ndarray]] = defaultdict(list)
    traces: dict[str, list[np.ndarray]] = defaultdict(list)
    congestion, detail, shifted_mw = Extremes(network), {}, 0.0
    quality = Quality(network, case.timeline, count)
    while chunk := list(itertools.islice(steps, _CHUNK_STEPS)):
        outcome = Outcome.stacked([step.outcome for step in chunk])
        for name, values in _columns(case, chunk, outcome).items():
            parts[name].append(values)
        congestion.add(outcome.voltage_pu[outcome.converged], outcome.current_pu[outcome.converged])
        vm_pu = abs(outcome.voltage_pu)
        quality.add(vm_pu)
        shifted_mw += float(np.maximum(-outcome.modulation_mw, 0).sum())
        if traced:
            traces["vm_pu"].append(vm_pu)
            traces["loading_pct"].append(loading_pct(network, outcome.current_pu))
        if detailed:
            traces["modulation_mw"].append(outcome.modulation_mw)
            for step in chunk:
                if step.before.step % stride == 0 and (tree := step.decision.tree) is not None:
                    detail[f"probability_{step.before.step}"] = tree.probability[tree.paths[:, -1]]
                    detail[f"potential_mw_{step.before.step}"] = case.potential_mw(tree.values[tree.paths])
    columns = {name: np.concatenate(values) for name, values in parts.items()}
    detail |= {name: np.concatenate(values, dtype=np.float32) for name, values in traces.items()}
    detail |= congestion.arrays | {name: columns[name] for name in ("decision_ms", "solver_ms")}
    return Recording(columns, detail, shifted_mw, quality.figures())


def _columns(case: Case, chunk: list[Step], outcome: Outcome) -> dict[str, np.ndarray]:
    timeline = case.timeline
    rows = np.array([step.after.row for step in chunk])
    decisions = [step.decision for step in chunk]
    sources = case.drivers.sources(np.array([step.after.history[-1] for step in chunk]))
    fields = outcome._asdict() | DeviceState.stacked([step.after.devices for step in chunk])._asdict()
    orders = Action.stacked([step.after.last_action for step in chunk])
    whole = fields | {
        "step": np.array([step.before.step for step in chunk]),
        "quarter": timeline.quarter_of_slot(timeline.slot_of_row(rows)),
        "decision_ms": np.array([step.decision_ms for step in chunk]),
        "demand_mw": sources[:, case.loads.source] @ case.loads.scale_mw,
        "fixed_generation_mw": sources[:, case.fixed_generators.source] @ case.fixed_generators.scale_mw,
        "modulation_mw": outcome.modulation_mw.sum(axis=1),
        "status": np.array([decision.status for decision in decisions], object),
        "unmet": np.array(["; ".join(decision.unmet) for decision in decisions], object),
        "fallback": np.array([decision.fallback for decision in decisions], bool),
        "safeguarded": np.array([decision.safeguarded for decision in decisions], bool),
    }
    for name in ("gap", "cone_gap", "solver_ms"):
        whole[name] = np.array([getattr(decision, name) for decision in decisions], float)
    return (
        {name: whole[name] for name in LEADING}
        | {name: orders[order.name][:, device] for name, (order, device) in order_columns(case).items()}
        | {name: whole[name] for name in (*TRAILING, *added_columns(case))}
        | _dated_columns(case, rows.tolist())
        | {name: fields[field][:, device] for name, (field, device) in device_columns(case).items()}
    )


def _dated_columns(case: Case, rows: list[int]) -> dict[str, np.ndarray]:
    """When each step was scored, and at which recorded prices. With no series, only seasons give a time."""
    if case.drivers.has_nominal_year:
        return {TIME_OF_YEAR: np.array([case.timeline.time_of_year(row) for row in rows], object)}
    if case.timeline.start is None:
        return {}
    times = np.array([case.timeline.time_of_row(row).isoformat() for row in rows], object)
    prices = case.prices.at(np.array(rows))
    return {"time": times} | {name: prices[:, price] for name, price in price_columns(case).items()}
