import numpy as np
import pytest
from scipy import stats
from sklearn.mixture import GaussianMixture

from anmctl.errors import InputError
from anmctl.processes.backtest import LEVELS, Backtest, Persistence, accuracy
from anmctl.processes.censoring import fit_censored
from anmctl.processes.em import fit_gaussians
from anmctl.processes.fitting import ArmaShape, MixtureShape, fit_mixture
from anmctl.processes.likeness import imitate
from anmctl.processes.record import Record, evident_bounds, stuck_steps
from anmctl.processes.scikit_em import fit_with_scikit_learn


def log_likelihood(weights, means, covariances, rows):
    parts = zip(weights, means, covariances, strict=True)
    return np.log(
        sum(w * stats.multivariate_normal(mean, covariance).pdf(rows) for w, mean, covariance in parts)
    ).mean()


def test_em_is_as_likely_as_that_of_scikit_learn(random_mixture, rng):
    truth = random_mixture(3, 2, 4)
    parts = zip(truth.means, truth.covariances, rng.multinomial(20_000, truth.weights), strict=True)
    rows = np.vstack([rng.multivariate_normal(*part) for part in parts])
    theirs = GaussianMixture(4, tol=1e-4, random_state=0).fit(rows).score(rows)
    assert log_likelihood(*fit_gaussians(rows, 4, rng), rows) == pytest.approx(theirs, abs=0.003)


def test_both_fitters_are_as_likely_as_the_truth_on_values_that_are_much_alike(regimes, rng):
    parts = zip(regimes.means, regimes.covariances, rng.multinomial(10_000, regimes.weights), strict=True)
    rows = np.vstack([rng.multivariate_normal(*part) for part in parts])
    ours = log_likelihood(*fit_gaussians(rows, 2, rng), rows)
    theirs = log_likelihood(*fit_with_scikit_learn(rows, 2, rng), rows)
    assert theirs == pytest.approx(ours, abs=0.003)
    assert theirs == pytest.approx(log_likelihood(regimes.weights, regimes.means, regimes.covariances, rows), abs=0.003)


def test_scikit_learn_follows_the_seed_and_does_not_collapse_on_equal_rows(rng):
    rows = np.vstack([rng.normal(size=(1500, 2)), np.full((500, 2), 3.0)])
    one, same, other = (fit_with_scikit_learn(rows, 4, np.random.default_rng(seed)) for seed in (0, 0, 1))
    np.testing.assert_array_equal(one.means, same.means)
    assert not np.array_equal(one.means, other.means)
    assert np.linalg.eigvalsh(one.covariances).min() > 1e-3


def test_a_known_mixture_is_recovered(regimes, rng):
    values = regimes.sample(regimes.start(29, 1, rng), 29, 60_000, 1, rng).ravel()
    fitted = fit_mixture(values, 30, 2, 2)
    np.testing.assert_allclose(np.sort(fitted.weights), [0.4, 0.6], atol=0.03)
    np.testing.assert_allclose(fitted.season.mean, regimes.season.mean, atol=0.25)
    for history in ([6.0, 6.2], [9.0, 10.5], [11.0, 9.0]):
        ours, true = (m.sample(np.array(history)[:, None], 47, 8, 20_000, rng)[:, [0, 7], 0] for m in (fitted, regimes))
        np.testing.assert_allclose(*(np.quantile(x, [0.05, 0.5, 0.95], axis=0) for x in (ours, true)), atol=0.25)


def test_arma_agrees_with_statsmodels_and_the_truth(arma_series, rng):
    arima = pytest.importorskip("statsmodels.tsa.arima.model")
    record = Record.of(arma_series([1.2, -0.3], [0.5], weeks=8), 0)
    model = ArmaShape(2, 1).fit(record, rng)
    theirs = arima.ARIMA(record.z, order=(2, 0, 1), trend="n").fit().params
    np.testing.assert_allclose([*model.ar, *model.ma, model.deviation**2], theirs, atol=0.01)
    np.testing.assert_allclose([*model.ar, *model.ma], [1.2, -0.3, 0.5], atol=0.06)


def test_chosen_lags_find_a_daily_echo(arma_series, rng):
    record = Record.of(arma_series([0.4, *[0] * 94, 0.3], weeks=40), 0)
    model = MixtureShape(2, 1, (1, 96)).fit(record, rng)
    np.testing.assert_allclose(model.conditionals.slope, [[0.3, 0.4]], atol=0.03)


@pytest.mark.parametrize("shape", [MixtureShape(1, 1, differenced=True), ArmaShape(1, 0, differenced=True)])
def test_differencing_models_the_changes(arma_series, rng, shape):
    values = np.cumsum(arma_series([0.6], weeks=40) - arma_series([0.6], weeks=40, seed=1))
    model = shape.fit(Record.of(values, 0), rng)
    assert getattr(model, "as_mixture", model).conditionals.slope.item() == pytest.approx(0.6, abs=0.03)


def test_no_tuple_spans_a_gap(rng):
    values = rng.normal(size=960)
    values[rng.choice(960, 60)] = np.nan
    record = Record.of(values, 7)
    whole = [t for t in range(4, 960) if np.isfinite(values[t - 4 : t + 1]).all()]
    assert record.targets(4).tolist() == whole
    expected = [record.z[[t - 4, t - 1, t]] for t in whole]
    np.testing.assert_array_equal(record.tuples(record.targets(4), (1, 4), False), expected)


@pytest.mark.parametrize("shape", [MixtureShape(1, 1), ArmaShape(1, 1)])
def test_a_jump_across_a_gap_is_not_learnt(rng, shape):
    values = rng.normal(size=(500, 1)) + 0.01 * rng.normal(size=(500, 41)).cumsum(axis=1)
    values[:, -1] = np.nan
    record = Record.of(values.ravel(), 0)
    flat = Record(record.values, 0, type(record.season)(np.zeros(96), np.ones(96)))
    assert shape.fit(flat, rng).sample(np.zeros((96, 1)), 0, 1, 2000, rng).std() < 0.02


def test_masses_at_zero_and_rated_power_survive(arma_series, rng):
    record = Record.of(2000 * np.clip((arma_series([0.97], weeks=30) - 7) / 2, 0, 1) ** 3, 0)
    model = MixtureShape(2, 10).fit(record, rng)
    drawn = imitate(model, record, rng).values
    for bound in (0, 2000):
        assert np.mean(drawn == bound) == pytest.approx(np.mean(record.values == bound), abs=0.07)
    test = Backtest.of(record, np.ones(len(drawn), bool), 2, (1, 16)).thinned(2000)
    np.testing.assert_allclose(accuracy(model, test, rng).coverage[:, LEVELS.index(0.9)], 0.9, atol=0.04)


def test_bounds_lie_in_noisy_masses_and_a_skewed_demand_has_none(arma_series, rng):
    power = 2000 * np.clip(arma_series([0.97]) - 7.5, 0, 1) + rng.normal(0, 2, 20 * 672)
    power[5] = 2300
    assert evident_bounds(power) == pytest.approx((0, 2000), abs=1)
    demand = np.exp(0.7 * arma_series([0.9]))
    np.testing.assert_array_equal(Record.of(demand, 0).values, demand)


def test_the_censored_fit_recovers_a_regression_that_clipping_hides(rng):
    past = rng.normal(size=20_000)
    outcome = 0.3 + 0.8 * past + 0.5 * rng.normal(size=len(past))
    sides = (outcome > 0.7).astype(int) - (outcome < -1)
    _, means, covariances = fit_censored(np.column_stack([past, outcome.clip(-1, 0.7)]), sides, 1, rng)
    np.testing.assert_allclose([*means[0], *covariances[0, 1]], [0, 0.3, 0.8, 0.89], atol=0.05)


@pytest.mark.parametrize("shape", [MixtureShape(2, 5), ArmaShape(2, 1), MixtureShape(1, 3, differenced=True)])
def test_solar_nights_stay_dark(arma_series, rng, shape):
    height = np.tile(np.maximum(-np.cos(np.arange(96) * np.pi / 48), 0).round(6), 140)
    record = Record.of(height * stats.norm.cdf(arma_series([0.97]) - 8), 0)
    drawn = imitate(shape.fit(record, rng), record, rng).values
    assert not drawn[height == 0].any()
    assert drawn.mean() == pytest.approx(record.values.mean(), rel=0.25)


def test_a_meter_s_noise_at_night_is_not_modelled(rng):
    day = np.arange(96) // 24 == 2
    record = Record.of(np.tile(day, 50) * rng.uniform(100, 5000, 4800) + rng.normal(-3, 1, 4800), 0)
    assert (record.season.std > 0).tolist() == day.tolist()


def test_a_stuck_sensor_is_told_from_a_calm(arma_series):
    values = np.clip(arma_series([0.9]) - 6, 0, None)
    values[100:130], values[1000:1100], values[2000:2400] = 2.5, 0, 0
    values[[999, 1100, 1999, 2400]] = 1
    assert np.flatnonzero(stuck_steps(values)).tolist() == [*range(100, 130), *range(2000, 2400)]


@pytest.mark.parametrize(
    ("values", "words"),
    [(np.arange(100.0), "fewer than two days"), (np.ones(960), "nothing random"), (np.arange(200.0), "parameters")],
)
def test_data_that_cannot_be_fitted(values, words):
    with pytest.raises(InputError, match=words):
        fit_mixture(values, 0, 5, 10)


def test_the_true_model_is_calibrated_and_persistence_scores_its_absolute_error(regimes, rng):
    values = regimes.sample(regimes.start(95, 1, rng), 95, 12_000, 1, rng).ravel()
    test = Backtest.of(Record(values, 0, regimes.season), np.ones(len(values), bool), 2, (1, 4))
    np.testing.assert_allclose(accuracy(regimes, test, rng).coverage, [LEVELS] * 2, atol=0.02)
    absolute = np.abs(values[test.targets] - values[test.origins]).mean(axis=1)
    np.testing.assert_allclose(accuracy(Persistence(regimes.season), test, rng).crps, absolute)
