import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.rollout import rollout
from anmctl.simulation.forecast import Forecaster, Oracle
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from anmctl.simulation.transition import advance, advance_one
from tests.planning.feeder import EXTRAS, TAP, feeder

GALE = {"demand": {"model": "builtin:demand", "per_device": True}, "wind": {"value": 12}}


def outcomes(case, policy, steps):
    return [step.outcome for step in rollout(Simulator(case, steps), policy)]


@pytest.mark.parametrize("extra", EXTRAS)
def test_it_is_safe_and_cheaper_than_the_linear_lookahead(extra):
    case = feeder(extra, processes=GALE)
    hedged, linear = outcomes(case, Hedged(case), 40), outcomes(case, Lookahead(case), 40)
    assert sum(each.unsafe for each in hedged) <= 1
    assert sum(each.reward for each in hedged) > sum(each.reward for each in linear)


def test_in_calm_weather_its_limits_still_protect_against_a_gale():
    case = feeder()
    simulator = next(s for s in (Simulator(case, 1, run=run) for run in range(99)) if s.state.history[-1, 2:].max() < 4)
    action = Hedged(case).act(simulator.state, simulator.forecaster()).action
    sources = simulator.forecaster().sample(1, 500).sources.mean(axis=0)[0]
    assert not advance_one(case, case.prices.at(1), sources, simulator.state.devices, action)[0].curtailment_eur
    sources[case.generators.source] = 1.0
    limited, free = (
        advance_one(case, case.prices.at(1), sources, simulator.state.devices, a)[0]
        for a in (action, Action.idle(case))
    )
    assert limited.penalty_eur < 0.05 * free.penalty_eur


@pytest.mark.parametrize("risk", [0.01, 0.1])
def test_risk_sets_the_chance_of_an_unsafe_step(risk):
    case = feeder(processes=GALE, penalty_eur_per_pu=100)
    policy, simulator, chances = Hedged(case, risk=risk), Simulator(case, 96), []
    for step in rollout(simulator, policy):
        fresh = Forecaster(case, step.before, seed=1).sample(1, 500).sources[:, 0]
        devices, action = step.before.devices.repeated(500), step.decision.action.repeated(500)
        chances.append(advance(case, step.after.prices_ahead(0), fresh, devices, action)[0].unsafe.mean())
    assert risk / 3 < np.mean(chances) < 1.3 * risk


@pytest.mark.parametrize(("windy_steps", "starts"), [(2, True), (9, False)])
def test_a_service_starts_only_if_its_rebound_misses_the_congestion(windy_steps, starts):
    """The look-ahead over two steps sees no rebound, and starts it either way."""
    flex = {"fee_eur": 1.5, "signal_mw": [0.3, 0.3, -0.3, -0.3]}
    case = feeder(loads=[{"name": "load", "bus": "d", "process": "demand", "scale_mw": 1.0, "flex": flex}])
    future = np.ones((9, len(case.source_weights)))
    future[windy_steps:, case.generators.source] = 0.2
    state = Simulator(case, 1).state
    oracle = Oracle(case, state, future, case.prices)
    assert Lookahead(case, horizon=2).act(state, oracle).action.activate[0]
    assert Hedged(case, horizon=2).act(state, oracle).action.activate[0] == starts


def test_a_tap_comes_back_when_the_voltage_is_low():
    loads = [{"name": "load", "bus": "d", "process": "demand", "scale_mw": 6.0, "tan_phi": 0.3}]
    case = feeder(loads=loads, generators=[], tap_changers=[TAP | {"position": 3, "cost_eur": 1}])
    steps = list(rollout(Simulator(case, 6), Hedged(case)))
    assert steps[0].decision.action.tap_move[0] == -1
    assert not steps[-1].outcome.unsafe


def test_a_grid_with_nothing_to_control_still_runs():
    case = feeder(generators=[], loads=[{"name": "load", "bus": "d", "process": "demand", "scale_mw": 15.0}])
    assert all(step.decision.unmet for step in rollout(Simulator(case, 3), Hedged(case)))


def test_an_impossible_risk_is_refused():
    with pytest.raises(InputError, match="risk"):
        Hedged(feeder(), risk=0.9)
