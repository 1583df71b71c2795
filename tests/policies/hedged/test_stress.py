import numpy as np
import pytest

from anmctl.planning.problem import Problem
from anmctl.planning.settings import PlanSettings
from anmctl.policies.hedged.outcomes import Outcomes, equally_likely
from anmctl.policies.hedged.stress import Stress
from anmctl.policies.hedged.units import P, Q
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from anmctl.simulation.transition import advance
from tests.policies.feeders import random_feeder

SAMPLES = 200
WATCHED = 4


class Scene:
    """The most stressed step of a day on a generated feeder, with limits that bite in some of the samples."""

    def __init__(self, seed):
        self.case = case = random_feeder(seed)
        day = rollout(Simulator(case, 96), NoControl(case))
        self.state = max(day, key=lambda step: (step.outcome.penalty_eur, step.outcome.loading_max_pct)).before
        samples = Forecaster(case, self.state).sample(1, SAMPLES).sources[:, 0]
        self.outcomes = Outcomes(Problem(case, self.state, equally_likely(samples), PlanSettings(network="ac")))
        units = self.outcomes.units
        self.x = np.zeros((units.count, 2))
        self.x[units.generators, P] = np.quantile(case.potential_mw(samples), 0.7, axis=0)
        self.x[:, Q] = 0.2 * units.area.q_range_mvar[0]

        watched = np.argsort(-self.simulated(self.x).max(axis=0))[:WATCHED]
        self.exact = self.simulated(self.x)[:, watched]
        self.stress = self._stress(self.outcomes.extremes, watched)
        if case.taps.automatic.any():
            self.stress = self._stress(np.arange(SAMPLES), watched)
        else:  # as in a second round
            self.stress = self._stress(np.union1d(self.outcomes.extremes, self.stress.worst_sample), watched)

    def _stress(self, run_samples, watched):
        flows = self.outcomes.flows(Action.idle(self.case), self.x, run_samples)
        return Stress(self.outcomes, flows, self.x, watched)

    def simulated(self, x):
        """(samples, limits): the excess in the simulator."""
        action = self.outcomes.units.ordered(Action.idle(self.case), x).repeated(SAMPLES)
        devices = self.state.devices.repeated(SAMPLES)
        outcome, _ = advance(self.case, self.state.prices_ahead(1), self.outcomes.samples, devices, action)
        return self.outcomes.problem.limits.measure(outcome.voltage_pu, outcome.current_pu)[1]


@pytest.fixture(scope="module", params=range(10))
def scene(request):
    return Scene(request.param)


def test_the_worst_excess_is_the_simulators(scene):
    assert scene.stress.worst == pytest.approx(scene.exact.max(axis=0), abs=1e-3)


def test_every_sample_errs_by_a_small_share_of_its_distance_from_the_worst(scene):
    below_worst = scene.exact.max(axis=0) - scene.exact
    assert (abs(scene.stress._excess[:SAMPLES] - scene.exact) <= 2e-3 + 0.15 * below_worst).all()


def test_a_level_is_passed_in_the_simulator_as_often_as_asked(scene):
    level = scene.stress.passed_with(np.array([0.1]))[0][0]
    assert level == pytest.approx(np.quantile(scene.exact, 0.9, axis=0), abs=0.01)


def test_the_rows_tell_what_reactive_power_does_in_the_worst_sample(scene):
    stress = scene.stress
    move = 0.01 * scene.x * [0, 1]
    worst = (stress.worst_sample, np.arange(WATCHED))
    change = (scene.simulated(scene.x + move)[:, stress.watched] - scene.exact)[worst]
    assert (stress.rows * move).sum(axis=(1, 2)) == pytest.approx(change, rel=0.05, abs=1e-6)
