from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from anmctl.policies.hedged.recursion import Courses, cost_by_energy, cost_by_position

DISCOUNT = 0.9
ONE_COURSE = Courses(np.ones(1), 0.0, DISCOUNT)
CHANCE = np.array([0.6, 0.3, 0.1])


def convex(rng, points, *shape):
    """Random convex costs at these rising points."""
    slopes = np.sort(rng.normal(0, 10, (*shape, len(points) - 1)))
    rises = np.concatenate([rng.normal(size=(*shape, 1)), slopes * np.diff(points)], axis=-1)
    return rises.cumsum(axis=-1)


def by_every_choice(courses, steps, states, choices, end_eur):
    """Bellman's equation as it is written. `choices(course, step, state)` yields each cost and next state."""

    @cache
    def cost(course, step, state):
        if step == steps:
            return end_eur[state]
        goes_on = courses.turning * courses.chance + (1 - courses.turning) * np.eye(len(courses.chance))[course]
        return min(eur + expected(goes_on, step + 1, after) for eur, after in choices(course, step, state))

    def expected(chance, step, state):
        return DISCOUNT * sum(share * cost(course, step, state) for course, share in enumerate(chance))

    return [expected(courses.chance, 1, state) for state in range(states)]


def by_linear_program(step_eur, drawn_mwh, stored_mwh, end_eur, start_mwh):
    """The unknowns mix each later step's levels, and then the energies at the end."""
    steps = len(step_eur) - 1
    cost = np.r_[
        (DISCOUNT ** np.arange(1, steps + 1)[:, None] * step_eur[1:]).ravel(), DISCOUNT ** (steps + 1) * end_eur
    ]
    drawn_so_far = np.pad(np.kron(np.tri(steps), drawn_mwh), ((0, 0), (0, len(stored_mwh))))
    mixture = np.r_[np.arange(steps).repeat(len(drawn_mwh)), [steps] * len(stored_mwh)]
    return linprog(
        cost,
        A_ub=np.vstack([drawn_so_far, -drawn_so_far]),
        b_ub=np.repeat([start_mwh, stored_mwh[-1] - start_mwh], steps),
        A_eq=np.vstack([mixture == np.arange(steps + 1)[:, None], np.r_[np.tile(drawn_mwh, steps), stored_mwh]]),
        b_eq=np.r_[np.ones(steps + 1), start_mwh],
    ).fun


@pytest.mark.parametrize(("steps", "excess_eur"), [(2, 1e-7), (8, 0.1)])
@pytest.mark.parametrize("seed", range(3))
def test_stored_energy_along_one_course_costs_what_a_linear_program_says(seed, steps, excess_eur):
    """Over several steps, reading a convex cost between its points can only overstate it."""
    rng = np.random.default_rng(seed)
    drawn_mwh = np.sort(np.r_[0, rng.uniform(-0.5, 0, 3), rng.uniform(0, 0.5, 3)])
    stored_mwh = np.sort(np.r_[0, rng.uniform(0, 1.5, 80), 1.5])
    step_eur = convex(rng, drawn_mwh, 1, steps)
    end_eur = convex(rng, stored_mwh)
    ours = cost_by_energy(ONE_COURSE, step_eur, drawn_mwh, stored_mwh, end_eur)[::27]
    exact = np.array([by_linear_program(step_eur[0], drawn_mwh, stored_mwh, end_eur, mwh) for mwh in stored_mwh[::27]])
    assert (ours >= exact - 1e-7).all()
    assert (ours <= exact + excess_eur).all()


@pytest.mark.parametrize("turning", [0.0, 0.3, 1.0])
@pytest.mark.parametrize("draws", [range(-2, 3), range(3), range(-2, 1)])
def test_stored_energy_along_courses_that_turn_costs_what_trying_every_choice_says(turning, draws):
    rng = np.random.default_rng(1)
    courses = Courses(CHANCE, turning, DISCOUNT)
    drawn_mwh = 0.1 * np.array(draws)
    stored_mwh = 0.1 * np.arange(6)
    step_eur = convex(rng, drawn_mwh, 3, 5)
    end_eur = convex(rng, stored_mwh)

    def choices(course, step, stored):
        offered = zip(step_eur[course, step], draws, strict=True)
        return [(eur, stored - drawn) for eur, drawn in offered if 0 <= stored - drawn < 6]

    expected = by_every_choice(courses, 5, 6, choices, end_eur)
    assert cost_by_energy(courses, step_eur, drawn_mwh, stored_mwh, end_eur) == pytest.approx(expected)


@pytest.mark.parametrize(("seed", "most_moves"), [(0, 1), (1, 1), (2, 2), (3, 9)])
def test_a_tap_along_one_course_takes_the_cheapest_of_all_paths(seed, most_moves):
    step_eur = np.random.default_rng(seed).uniform(0, 5, (1, 5, 4))
    paths = np.array(list(product(range(4), repeat=5)))
    moves = abs(np.diff(paths, prepend=seed))
    eur = (step_eur[0, np.arange(5), paths] + 0.7 * moves) @ DISCOUNT ** np.arange(5)
    eur[moves.max(axis=1) > most_moves] = np.inf
    _, path = cost_by_position(ONE_COURSE, step_eur, 0.7, most_moves, seed)
    assert path[0].tolist() == paths[eur.argmin()].tolist()


@pytest.mark.parametrize("turning", [0.0, 0.3, 1.0])
def test_a_tap_along_courses_that_turn_costs_what_trying_every_choice_says(turning):
    courses = Courses(CHANCE, turning, DISCOUNT)
    step_eur = np.random.default_rng(0).uniform(0, 5, (3, 5, 4))

    def choices(course, step, position):
        near = [other for other in range(4) if abs(other - position) <= 1]
        return [(step_eur[course, step, other] + 0.7 * abs(other - position), other) for other in near]

    expected = by_every_choice(courses, 5, 4, choices, np.zeros(4))
    assert cost_by_position(courses, step_eur, 0.7, 1, 0)[0] == pytest.approx(expected)


def test_a_course_lasts_as_long_whatever_the_step():
    lasts_an_hour = [(1 - Courses.of(CHANCE, 1 / steps, DISCOUNT).turning) ** steps for steps in (1, 4, 12)]
    assert lasts_an_hour == pytest.approx([lasts_an_hour[0]] * 3)
    assert 0 < lasts_an_hour[0] < 1
