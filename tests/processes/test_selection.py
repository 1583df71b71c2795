import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.locating import load_case
from anmctl.processes.backtest import Backtest, Persistence
from anmctl.processes.bandit import next_pulls, select_by_ucb
from anmctl.processes.bayes import select_by_abc
from anmctl.processes.fitting import ArmaShape, MixtureShape
from anmctl.processes.record import Record
from anmctl.processes.security import SecureSet, security_score
from anmctl.processes.selection import cross_validate
from anmctl.simulation.security import OneProcessGrid
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import advance_one

BELOW_NINE = SecureSet.find(lambda quarters, values: values < 9, 0, 20)


@pytest.fixture(scope="module")
def record(regimes):
    rng = np.random.default_rng(0)
    return Record.of(regimes.sample(regimes.start(95, 1, rng), 95, 12 * 672, 1, rng).ravel(), 0)


def whole(record, horizons=(1, 4)):
    return Backtest.of(record, np.ones(len(record.values), bool), 2, horizons)


class Scripted(Persistence):
    """Draws given values in turn, whatever the history."""

    values = (0.0, 20.0)

    def sample(self, history, quarter, horizon, samples, rng):
        return np.broadcast_to(np.resize(self.values, samples)[:, None, None], (samples, horizon, history.shape[1]))


def test_an_uninformative_estimate_scores_zero(record, rng):
    assert security_score(Scripted(record.season), whole(record), BELOW_NINE, 50, rng).tolist() == [0, 0]


def test_the_score_is_that_of_the_pseudo_code(record, rng):
    def is_secure(quarter, value):
        return (value < 9 + quarter % 96 / 96) & (value > 6)

    test, distances = whole(record, (1,)), {True: [], False: []}
    for t in test.origins:
        outcome = bool(is_secure(t + 1, record.values[t + 1]))
        distances[outcome].append((outcome - float(is_secure(t + 1, record.values[t]))) ** 2)
    expected = 1 - 2 * (np.mean(distances[True]) + np.mean(distances[False]))
    assert expected > 0
    score = security_score(Persistence(record.season), test, SecureSet.find(is_secure, 0, 20), 5, rng)
    assert score == pytest.approx([expected])


def test_one_class_has_no_score(record, rng):
    always = SecureSet.find(lambda quarters, values: values < 99, 0, 20)
    assert np.isnan(security_score(Persistence(record.season), whole(record), always, 5, rng)).all()
    with pytest.raises(InputError, match="both secure and insecure"):
        select_by_ucb(record, [MixtureShape(1, 1)], always, 5)


@pytest.mark.parametrize(("name", "process", "top"), [("case33", "wind", 30), ("case5", "demand", 3)])
def test_the_secure_set_agrees_with_the_simulator(rng, name, process, top):
    case = load_case(name)
    secure = SecureSet.find(OneProcessGrid(case, process).is_secure, 0, top)
    quarters, values = rng.integers(96, size=400), rng.uniform(0, top, 400)
    expected = []
    for quarter, value in zip(quarters, values, strict=True):
        processes = case.drivers.processes
        channels = [
            value if p.name == process else p.model.typical(quarter) for p in processes for _ in range(p.copies)
        ]
        sources = case.drivers.sources(np.array(channels))
        expected.append(
            not advance_one(case, case.prices.at(quarter), sources, DeviceState.initial(case), Action.idle(case))[
                0
            ].unsafe
        )
    assert 0 < sum(expected) < len(expected)
    assert secure.contains(quarters, values).tolist() == expected


def test_ucb_pulls_the_highest_index():
    # 0.5 + √(2 ln 12 / 2) = 2.08 leads 0.9 + √(2 ln 12 / 10) = 1.60, until the second arm has had five pulls.
    assert next_pulls(np.array([0.9, 0.5]), np.array([10, 2]), 4) == [(1, 2), (1, 3), (1, 4), (0, 10)]


MIXTURES = [MixtureShape(order, components) for order in (1, 2, 3) for components in (1, 2, 4)]


def test_cross_validation_finds_order_and_size(record):
    assert cross_validate(record, MIXTURES).chosen == MixtureShape(2, 2)


def test_abc_finds_order_and_size(record):
    selection = select_by_abc(record, MIXTURES, 270)
    assert selection.chosen == MixtureShape(2, 2)
    assert selection.scores.sum() == pytest.approx(1)


def test_ucb_finds_the_order_within_its_budget(arma_series):
    record = Record.of(arma_series([1.7, -0.85]), 0)
    selection = select_by_ucb(record, [MixtureShape(order, 1) for order in (1, 2, 3)], BELOW_NINE, 40, horizon=2)
    assert selection.chosen == MixtureShape(2, 1)
    assert sum(selection.evaluations) == 40
    assert selection.evaluations[0] < selection.evaluations[1]


def test_cross_validation_finds_an_arma_model_among_both_kinds(arma_series):
    shapes = [ArmaShape(order, ma_order) for order in (1, 2) for ma_order in (0, 1, 2)] + [MixtureShape(2, 2)]
    assert cross_validate(Record.of(arma_series([0.8], [0.6], weeks=60), 0), shapes).chosen == ArmaShape(1, 1)


def test_the_number_of_jobs_changes_nothing(record):
    one, two = (select_by_ucb(record, MIXTURES[:3], BELOW_NINE, 22, horizon=1, jobs=jobs) for jobs in (1, 2))
    assert (one.scores.tolist(), one.evaluations) == (two.scores.tolist(), two.evaluations)
