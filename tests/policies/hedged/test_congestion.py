import numpy as np
import pytest
from scipy.optimize import linprog

from anmctl.policies.hedged.congestion import Congestion

COURSES, STEPS, TIERS, TRIALS = 3, 4, 3, 5
GROUP = np.array([0, 0, 2, 3, 3, 3])


def random_congestion(rng):
    limits = len(GROUP)
    return Congestion(
        excess=rng.normal(0, 0.5, (COURSES, STEPS, limits)),
        margin=rng.uniform(0.02, 0.2, (STEPS, limits)),
        relief=rng.uniform(-0.1, 0.3, (COURSES, STEPS, limits, TIERS)).clip(0),
        relief_eur=np.sort(rng.uniform(1, 50, (STEPS, limits, TIERS))),
        penalty_eur=rng.uniform(100, 500, limits),
        group=GROUP,
    )


def plainly(congestion, shift, share):
    """For one trial's shift (steps, limits). The penalty is the mean over errors spread evenly within the margin."""
    excess = congestion.excess + shift
    cheaper_tiers = congestion.relief.cumsum(axis=-1) - congestion.relief
    used = ((excess + congestion.margin)[..., None] - cheaper_tiers).clip(0, congestion.relief)
    curtailment_eur = share * (used * congestion.relief_eur).sum(axis=-1)
    errors = congestion.margin * np.linspace(-0.999, 0.999, 1000)[:, None, None, None]
    left = (excess - used.sum(axis=-1) + errors).clip(0).mean(axis=0)
    dearest_eur = sum(curtailment_eur[..., group == GROUP].max(axis=-1) for group in set(GROUP))
    return dearest_eur + left @ (share * congestion.penalty_eur)


@pytest.mark.parametrize("shifted_steps", [1, STEPS])
@pytest.mark.parametrize("seed", range(5))
def test_the_cost_is_each_groups_dearest_curtailment_and_the_expected_penalty(seed, shifted_steps):
    rng = np.random.default_rng(seed)
    congestion = random_congestion(rng)
    shift = rng.normal(0, 0.3, (shifted_steps, len(GROUP), TRIALS))
    share = rng.uniform(-0.3, 1, len(GROUP)).clip(0)
    expected = np.stack([plainly(congestion, shift[..., trial], share) for trial in range(TRIALS)], axis=-1)
    assert congestion.cost_eur(shift, share) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("excess", [-0.1, 0.05, 0.3, 0.55, 0.9])
def test_one_limit_with_no_doubt_costs_what_a_linear_program_says(excess):
    relief = np.array([0.1, 0.3, 0.2])
    relief_eur = np.array([5.0, 8.0, 40.0])
    congestion = Congestion(
        excess=np.full((1, 1, 1), excess),
        margin=np.full((1, 1), 1e-9),
        relief=relief.reshape(1, 1, 1, 3),
        relief_eur=relief_eur.reshape(1, 1, 3),
        penalty_eur=np.array([300.0]),
        group=np.zeros(1, np.int64),
    )
    bounds = [(0, most) for most in (*relief, None)]
    cheapest = linprog([*relief_eur, 300], A_ub=-np.ones((1, 4)), b_ub=[-excess], bounds=bounds)
    assert congestion.cost_eur(np.zeros((1, 1, 1))).item() == pytest.approx(cheapest.fun, abs=1e-5)


def test_the_first_steps_of_a_shifted_congestion_cost_what_the_shift_does():
    rng = np.random.default_rng(0)
    congestion = random_congestion(rng)
    shift = rng.normal(0, 0.3, (STEPS, len(GROUP)))
    first_eur = congestion.shifted(shift).first(2).cost_eur(np.zeros((1, len(GROUP), 1)))
    assert first_eur == pytest.approx(congestion.cost_eur(shift[..., None])[:, :2])
