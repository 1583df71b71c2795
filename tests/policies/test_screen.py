"""The safeguard's shortcuts, against a full power flow in every outcome."""

import numpy as np
import pytest

from anmctl.formats.locating import load_case
from anmctl.grid import screen
from anmctl.grid.flows import terminal_currents
from anmctl.grid.powerflow import solve_power_flow
from anmctl.policies.safeguard.harm import HarmTest
from anmctl.policies.safeguard.trial import Trial, violation_pu, with_tails
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from anmctl.simulation.transition import UNSAFE_PU
from tests.policies.feeders import random_feeder, traits_of

SEEDS = range(18)


def moments(case, seed, every=12):
    """A trial, samples and random orders, through a day in which the taps wander."""
    rng = np.random.default_rng(seed)
    simulator = Simulator(case, 96, seed=seed)
    while not simulator.done:
        action = Action.idle(case)
        if simulator.state.step % every == 0:
            size = rng.choice([0.1, 1.0])
            action.p_max_mw[:] = case.rated_mw * rng.uniform(0, 1, len(case.generators))
            action.q_mvar[:] = size * rng.uniform(*case.generators.area.q_range_mvar)
            action.battery_mw[:] = size * rng.uniform(-case.batteries.charge_mw, case.batteries.discharge_mw)
            action.activate[:] = (rng.random(len(case.services)) < 0.3) & (simulator.state.devices.flex_left == 0)
            action.tap_move[:] = rng.integers(-1, 2, len(case.taps))
            yield Trial(case, simulator.state), simulator.forecaster().sample(1, 60).sources[:, 0], action
        simulator.step(action)


def in_full(trial, action, outcomes):
    return violation_pu(trial.case, trial.run(action, outcomes))


def test_the_feeders_have_loops_and_both_kinds_of_tap_changer():
    kinds = {(traits_of(seed).meshed, traits_of(seed).taps) for seed in SEEDS}
    assert len(kinds) == 6


@pytest.mark.parametrize("seed", SEEDS)
def test_the_screen_changes_no_violation(seed):
    for trial, samples, action in moments(random_feeder(seed), seed):
        outcomes = with_tails(trial.case, samples)
        assert trial.violation_pu(action, outcomes) == pytest.approx(in_full(trial, action, outcomes), abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("spread", [1e-3, 0.03, 0.5])
def test_no_outcome_just_past_a_limit_is_proved_safe(seed, spread):
    """The limits are moved to just inside the most stressed voltage or current of one outcome."""
    case = random_feeder(seed)
    circuit = case.network.circuit
    rng = np.random.default_rng(seed)
    mean_pu = case.fixed_injection_pu(case.drivers.source_peaks[None]) * rng.choice([-1, 1])
    injection_pu = mean_pu * (1 + spread * (rng.normal(size=(64, 1)) + rng.normal(size=(64, circuit.nodes))))
    voltage = solve_power_flow(circuit, injection_pu).voltage
    vm_pu = abs(voltage)
    current_pu = abs(terminal_currents(circuit, voltage))
    for which, values, inward in ((0, vm_pu, 1e-8), (1, vm_pu, -1e-8), (2, current_pu, -1e-8)):
        bands = [np.zeros(circuit.nodes), np.full(circuit.nodes, np.inf), np.full(current_pu.shape[1], np.inf)]
        column = values.std(axis=0).argmax()
        row = (inward * values[:, column]).argmin()
        bands[which][column] = values[row, column] + inward
        assert not screen.Screen(circuit, screen.Bands(*bands)).surely_safe(injection_pu)[row]


@pytest.mark.parametrize("seed", SEEDS)
def test_harm_is_found_where_the_full_comparison_finds_it(seed):
    for trial, samples, action in moments(random_feeder(seed), seed):
        test = HarmTest(trial, samples)
        harmless_pu = in_full(trial, test.harmless[0], test.outcomes)
        added_pu = in_full(trial, action, test.outcomes) - harmless_pu
        does_harm = added_pu.sum() > UNSAFE_PU or added_pu[harmless_pu == 0].any()
        assert bool(len(test.harmed(action))) == does_harm


@pytest.mark.parametrize("name", ["case33", "case77"])
def test_most_safe_outcomes_need_no_full_power_flow(monkeypatch, name):
    case = load_case(name)
    trials = [(trial, with_tails(case, samples)) for trial, samples, _ in moments(case, 0)]
    idle = Action.idle(case)
    safe = sum((in_full(trial, idle, outcomes) == 0).sum() for trial, outcomes in trials)
    proved = []
    surely_safe = screen.Screen.surely_safe
    monkeypatch.setattr(screen.Screen, "surely_safe", lambda *given: proved.append(surely_safe(*given)) or proved[-1])
    for trial, outcomes in trials:
        trial.violation_pu(idle, outcomes)
    assert np.sum(proved) > 0.8 * safe
