import numpy as np
import pytest
from scipy import stats

from anmctl.policies.hedged.tails import BAND_CHANCES, BAND_MIDDLES, Distribution


def true_chances(law, chances):
    """Of passing the levels that 300 samples give for `chances`, as a mean over many such draws."""
    samples = law.rvs((300, 1000), random_state=np.random.default_rng(0))
    return law.sf(Distribution(samples).passed_with(np.array(chances))).mean(axis=1)


@pytest.mark.parametrize("law", [stats.norm(), stats.expon(), stats.uniform(), stats.t(5)])
def test_within_the_samples_a_level_is_passed_as_often_as_asked(law):
    assert true_chances(law, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.005)


@pytest.mark.parametrize(
    ("law", "least", "most"),
    [(stats.expon(), 1, 1.7), (stats.norm(), 0.5, 1.3), (stats.uniform(), 0, 0.1), (stats.t(5), 1, 2.5)],
)
def test_beyond_the_samples_it_errs_by_a_small_factor_and_safely_for_a_light_tail(law, least, most):
    assert least <= true_chances(law, [0.001])[0] / 0.001 <= most


def test_with_many_samples_an_exponential_tail_is_exact_far_beyond_them():
    samples = np.random.default_rng(0).exponential(2.0, (100_000, 1))
    assert Distribution(samples).passed_with(np.array([1e-8])).item() == pytest.approx(-2 * np.log(1e-8), rel=0.03)


@pytest.mark.parametrize("count", [1, 2, 16, 17, 200])
def test_levels_fall_as_the_chance_rises_and_a_constant_has_no_tail(count):
    samples = np.column_stack([np.random.default_rng(0).normal(size=count), np.full(count, 3.0)])
    distribution = Distribution(samples)
    levels = distribution.passed_with(BAND_MIDDLES)
    assert (np.diff(levels[:, 0]) <= 0).all()
    assert (levels[:, 1] == 3).all()
    assert (distribution.highest == samples.max(axis=0)).all()


@pytest.mark.parametrize("passed_with", [0.5, 0.1, 0.01])
def test_the_bands_give_the_mean_excess_over_a_level(passed_with):
    level = -np.log(passed_with)  # of the exponential law, whose mean excess is then that chance
    assert BAND_CHANCES @ (-np.log(BAND_MIDDLES) - level).clip(0) == pytest.approx(passed_with, rel=0.2)
