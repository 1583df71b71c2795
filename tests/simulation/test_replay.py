"""A replay, which solves many steps at once, gives what the simulator gives a step at a time."""

import numpy as np
import pytest

from anmctl import Action, Simulator, load_case
from anmctl.simulation.base_case import RunChoice
from anmctl.simulation.replay import replay
from tests.policies.feeders import random_feeder
from tests.studies.generated import write_feeder

STEPS, FIRST_ROW, SEED, RUN = 80, 9, 3, 2


def random_orders(case, state, rng):
    """Return set-points for every kind of device but the taps, which take none in a replay."""
    generators, batteries = case.generators, case.batteries
    return Action.idle(case)._replace(
        p_max_mw=rng.uniform(0, 1, len(generators)) * generators.scale_mw,
        q_mvar=rng.uniform(-0.3, 0.3, len(generators)) * generators.scale_mw,
        battery_mw=rng.uniform(-1, 1, len(batteries)) * batteries.charge_mw,
        battery_mvar=rng.uniform(-0.3, 0.3, len(batteries)) * batteries.charge_mw,
        activate=(state.devices.flex_left == 0) & (rng.random(len(state.devices.flex_left)) < 0.2),
        charger_max_mw=rng.uniform(0, 1, len(case.chargers)) * case.chargers.max_mw,
        heat_pump_max_mw=rng.uniform(0, 1, len(case.heat_pumps)) * case.heat_pumps.max_mw,
    )


def assert_replays(case, is_ordered=True):
    """Compare every reading and every part of the state at every step, and return the parts that changed."""
    simulator, rng = Simulator(case, STEPS, seed=SEED, run=RUN, first_row=FIRST_ROW), np.random.default_rng(0)
    actions, outcomes, states = [Action.idle(case)], [], []
    while not simulator.done:
        actions.append(random_orders(case, simulator.state, rng) if is_ordered else actions[0])
        outcomes.append(simulator.step(actions[-1]))
        states.append(simulator.state.devices)

    set_points = Action.stacked(actions)._asdict() if is_ordered else {}
    parts = list(replay(case, RunChoice(range(FIRST_ROW, FIRST_ROW + STEPS + 1), SEED, RUN), set_points))

    assert np.concatenate([part.steps for part in parts]).tolist() == list(range(STEPS + 1))
    for stepped, batches in ((outcomes, [part.outcome for part in parts]), (states, [part.after for part in parts])):
        for name in stepped[0]._fields:
            replayed = np.concatenate([batch[name] for batch in batches])[1:]
            tolerance = 1e-2 if name in ("penalty_eur", "reward") else 1e-5
            np.testing.assert_allclose(replayed, [each[name] for each in stepped], 1e-5, tolerance, err_msg=name)
    return {name for name in states[0]._fields if any((each[name] != states[0][name]).any() for each in states)}


@pytest.mark.parametrize(
    ("seed", "changing"),
    [
        (5, {"energy_mwh", "flex_left", "need_mwh", "indoor_c"}),  # it has three phases, and inverters
        (7, {"energy_mwh", "flex_left", "need_mwh", "tap_position", "switched_on"}),
        (9, {"energy_mwh", "indoor_c", "switched_on"}),  # it has three phases
    ],
)
def test_on_series_with_every_kind_of_device(tmp_path, monkeypatch, seed, changing):
    monkeypatch.setattr("anmctl.simulation.replay._PREPARED_STEPS", 37)
    write_feeder(tmp_path, seed, days=4)
    case = load_case(tmp_path / "case.yaml", flex="high")
    assert assert_replays(case) >= changing
    assert_replays(case, is_ordered=False)


def test_on_weather_that_is_drawn_from_models():
    assert assert_replays(random_feeder(7)) >= {"energy_mwh", "flex_left", "tap_position"}
