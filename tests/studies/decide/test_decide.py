import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from anmctl.experiment.assembly import start_run
from anmctl.experiment.experiment import load_experiment
from anmctl.formats.step_columns import order_columns
from anmctl.formats.tree_file import source_names
from anmctl.policies.rollout import rollout
from anmctl.simulation.state import Action
from anmctl.studies.decide.method import decide
from tests.studies.campaign.windy_case import START, demand_levels, regime_change, wind_levels, write_case, write_series

LEARN = "learn: {days: 3, order: 2, components: [1, 2]}"
BATTERY = "batteries: [{name: store, bus: c, capacity_mwh: 0.6, initial_mwh: 0.3, charge_mw: 1, discharge_mw: 1}]\n"
TAP = "tap_changers: [{name: oltc, branch: feed, step_pct: 1, lowest: -4, highest: 4, cost_eur: 0.1%s}]\n"
REGULATOR = ", regulator: {bus: c, vm_lower_pu: 1.025, vm_upper_pu: 1.036}"
ECHO = """
import anmctl

class Echo:
    def __init__(self, case):
        assert case.drivers.rows == 1
        self.idle = anmctl.Action.idle(case)

    def act(self, state, forecaster):
        return self.idle._replace(p_max_mw=forecaster.sample(1, 300).potential_mw.max(axis=(0, 1)))
"""


def as_action(case, orders):
    cells = {f"{name}.activate": True for name in orders["activate"]}
    cells |= {f"{name}.tap_move": move for name, move in orders["tap_moves"].items()}
    for name, keys in (orders["generators"] | orders["batteries"]).items():
        cells |= {f"{name}.{key}": value for key, value in keys.items() if value is not None}
    action = Action.idle(case)
    for column, value in cells.items():
        order, device = order_columns(case)[column]
        action[order.name][device] = value
    return action


def follow(folder, spec_text, measurements_at):
    """Chain calls of `decide` beside a simulation, and require the same orders. Returns both, a pair a step."""
    spec, state, pairs = folder / "spec.yaml", None, []
    spec.write_text(spec_text)
    simulator, policy = start_run(load_experiment(spec).cells[0], 0)
    for step in rollout(simulator, policy):
        decision = decide(str(spec), measurements_at(step.before), state)
        for ours, theirs in zip(as_action(simulator.case, decision["orders"]), step.decision.action, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-9)
        assert decision["binding"] == list(step.decision.binding)
        if step.before.outcome:
            assert decision["present"]["vm_max_pu"] == pytest.approx(step.before.outcome.vm_max_pu, abs=1e-8)
        (state := folder / "last.json").write_text(json.dumps(decision))
        pairs.append((step, decision))
    return pairs


def growing_file(folder, wind, first_row):
    """Wind up to the present, and demand's schedule beyond it."""

    def measurements_at(state):
        now = first_row + state.step
        measured = np.where(np.arange(len(wind)) <= now, wind, np.nan)[: now + 12]
        return write_series(folder / "now.csv", wind=measured, demand=demand_levels(now + 12))

    return measurements_at


@pytest.mark.parametrize(
    ("policy", "regulator"), [("hedged", ""), ("lookahead", REGULATOR)], ids=["ordered", "automatic"]
)
def test_orders_are_those_of_simulate_with_a_battery_and_a_tap_changer(tmp_path, policy, regulator):
    wind = wind_levels(4, 0.45, 0.03)
    write_case(tmp_path, wind, BATTERY + TAP % regulator)
    text = (tmp_path / "case.yaml").read_text().replace("vm_pu: 1.02", "vm_pu: 1.04")
    (tmp_path / "case.yaml").write_text(text)
    spec = f"case: case.yaml\n{LEARN}\npolicy: {policy}\nruns: 1\nsteps: 12\nseed: 3"
    steps = [step for step, _ in follow(tmp_path, spec, growing_file(tmp_path, wind, 288))]
    assert any(step.decision.binding for step in steps)
    assert any(step.outcome.battery_mw.any() for step in steps)
    assert any(step.after.devices.tap_position.any() for step in steps)


@pytest.mark.parametrize("policy", ["hedged", "curtail"])
def test_orders_are_those_of_simulate_with_no_model(tmp_path, policy):
    wind = np.r_[0.9, wind_levels(1, 0.55, 0.03)]
    write_case(tmp_path, wind)
    pairs = follow(tmp_path, f"case: case.yaml\npolicy: {policy}\nruns: 1\nsteps: 8", growing_file(tmp_path, wind, 0))
    step, decision = pairs[-1]
    assert np.isfinite(step.decision.action.p_max_mw).all()
    assert decision["safeguarded"] is bool(step.decision.safeguarded)
    assert any("no model for 'wind'" in note and "8 of them" in note for note in decision["notes"]) == (
        policy == "hedged"
    )


def test_orders_are_those_of_simulate_across_a_refit(tmp_path):
    wind = regime_change(4, change_day=3) + 0.2 * (np.arange(384) > 288)
    write_case(tmp_path, wind)
    spec = f"case: case.yaml\n{LEARN}\nrefit: true\nruns: 1\nsteps: 28"
    pairs = follow(tmp_path, spec, growing_file(tmp_path, wind, 288))
    assert pairs[-1][1]["state"]["models"]["wind"]["until"] == "2030-03-04T06:00:00"
    assert any(step.decision.binding for step, _ in pairs[24:])


def test_orders_are_those_of_simulate_on_a_built_in_case(tmp_path):
    spec = "case: case5\nflex: high\nscale: {wind: 3}\nsteps: 12\nseed: 1"
    (tmp_path / "spec.yaml").write_text(spec)
    case = start_run(load_experiment(tmp_path / "spec.yaml").cells[0], 0)[0].case
    names = dict(zip(case.drivers.source_channel.tolist(), source_names(case), strict=True))

    def measurements_at(state):
        rows = np.full((97 + state.step, case.drivers.width), np.nan)  # so that a run starts at midnight
        rows[-len(state.history) :] = state.history
        return write_series(tmp_path / "now.csv", **{name: rows[:, channel] for channel, name in names.items()})

    decisions = [decision for _, decision in follow(tmp_path, spec, measurements_at)]
    assert any(decision["binding"] for decision in decisions)
    assert any(decision["state"]["running"] for decision in decisions[:-1])


@pytest.fixture
def call(cli, tmp_path):
    """`decide` on the windy case, at a time past its series. `state` gives keys of a hand-written state."""
    write_case(tmp_path, wind_levels(1, 0.5, 0.05), BATTERY + TAP % "")

    def run(rows="2031-01-01 10:00,0.9,0.7\n2031-01-01 10:15,,0.7\n2031-01-01 10:30,,0.7", *more, **keys):
        (tmp_path / "m.csv").write_text(f"time,{keys.get('header', 'wind,demand')}\n{rows}\n")
        (tmp_path / "s.json").write_text(json.dumps({"format": "anmctl-state/1"} | keys.get("state", {})))
        return cli("decide", "case.yaml", "--measurements", "m.csv", "--state", "s.json", *more)

    return run


def test_the_output_names_the_limit_and_counts_services_down(call):
    decision = json.loads(call(state={"running": {"mill": 3}}).out)
    assert decision["orders"]["generators"]["farm"]["p_max_mw"] < 6
    assert any("tail" in limit for limit in decision["binding"])
    assert decision["valid_from"] == decision["state"]["time"] == "2031-01-01T10:15:00"
    assert decision["state"]["running"] == {"mill": 2}


def test_a_steady_past_with_a_gap_narrows_the_forecast(call, tmp_path):
    (tmp_path / "echo.py").write_text(ECHO)
    times = [f"{datetime(2031, 1, 1) + timedelta(minutes=15 * row)}" for row in range(200)]
    rows = [f"{time},{'' if row == 50 else 0.3},0.7" for row, time in enumerate(times[:-2])]
    schedule = [f"{time},,0.7" for time in times[-2:]]

    def decision_after(past):
        finished = call("\n".join(past + schedule), "--set", "policy=echo.py:Echo")
        return json.loads(finished.out)

    short, long = decision_after(rows[-1:]), decision_after(rows)
    assert short["orders"]["generators"]["farm"]["p_max_mw"] > 5
    assert "It is wide with so few" in " ".join(short["notes"])
    assert 3 < long["orders"]["generators"]["farm"]["p_max_mw"] < 3.2
    assert "197 of them" in " ".join(long["notes"])


def test_services_run_on_through_missed_calls(call):
    finished = call(state={"running": {"mill": 5}, "time": "2031-01-01T09:30:00", "step": 7})
    state = json.loads(finished.out)["state"]
    assert (state["running"], state["step"]) == ({"mill": 2}, 10)
    assert "30 minutes old" in finished.err


def test_measured_devices_win_over_the_state(call):
    rows = "2031-01-01 10:00,9,0.7,0.1,2\n2031-01-01 10:15,,0.7,,"
    header = "farm.p_mw,demand,store.energy_mwh,oltc.tap_position"
    finished = call(rows, "--set", "policy=none", header=header, state={"energy_mwh": {"store": 0.5}})
    decision = json.loads(finished.out)
    assert (decision["state"]["energy_mwh"], decision["state"]["tap_position"]) == ({"store": 0.1}, {"oltc": 2})
    assert decision["present"]["loading_max_pct"] == pytest.approx(100 * 8.3 / 4 / 1.04, rel=0.02)


def test_at_reads_nothing_measured_later(call):
    rows = "\n".join(f"{START + timedelta(minutes=15 * i)},{'{0}' if i else 0.9},0.7" for i in range(12))
    first, second = (call(rows.format(later), "--at", "2030-03-01T00:00").out for later in (0.1, 1.0))
    assert json.loads(first)["binding"]
    assert first == second


@pytest.mark.parametrize(
    ("arguments", "keys", "words"),
    [
        (["2031-01-01 10:00,0.7"], {"header": "demand"}, "no column of numbers for 'wind'"),
        (["2031-01-01 09:45,about 1,0.7\n2031-01-01 10:00,0.9,0.7"], {}, "line 2 (wind)"),
        (["2031-01-01 10:00,0.9,0.7"], {}, "give its schedule in later rows"),
        ([], {"state": {"running": {"mil": 1}}}, "Did you mean 'mill'"),
        ([], {"state": {"running": {"mill": 6}}}, "Give 0 to 5"),
        ([], {"state": {"time": "2031-01-01T10:15:00"}}, "Add the latest row"),
        (["2030-03-01 10:00,0.9,0.7", "--set", "scenarios=perfect"], {}, "needs the future"),
        (["2030-03-01 10:00,0.9,0.7", "--set", "scenarios=[1,3]"], {}, "Give one value of scenarios"),
        (["2030-03-01 10:00,0.9,0.7", "--set", "learn.days=3"], {}, "no value at 2030-02-28 23:45"),
    ],
)
def test_bad_input_is_refused(call, arguments, keys, words):
    finished = call(*arguments, **keys)
    assert (finished.status, finished.out) == (2, "")
    assert words in finished.err
