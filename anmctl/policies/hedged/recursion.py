"""Backward recursions along sampled courses: what the rest of the day costs, from each state of one device.

Along a single course the recursion would know the future. So at each step, a course may turn into any other.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import inner_loop, kernel

_TURNS_AN_HOUR = 0.3


class Courses(NamedTuple):
    chance: Floats  # (courses,)
    turning: float  # the chance, at each step, of going on along a course drawn anew
    discount: float  # a step

    @classmethod
    def of(cls, chance: Floats, step_hours: float, discount: float) -> "Courses":
        return cls(chance, 1 - (1 - _TURNS_AN_HOUR) ** step_hours, float(discount))


@kernel
def cost_by_energy(
    courses: Courses, step_eur: Floats, drawn_mwh: Floats, stored_mwh: Floats, end_eur: Floats
) -> Floats:
    """(energies,): the expected cost of the steps after the first, in its money, from each of the `stored_mwh`.

    `step_eur` (courses, steps, levels) is the convex cost of each of the rising `drawn_mwh`, and `end_eur` that of
    each energy at the end.
    """
    count, steps, _ = step_eur.shape
    later = np.empty((count, len(stored_mwh)))
    for course in range(count):
        for energy in range(len(stored_mwh)):
            later[course, energy] = courses.discount * end_eur[energy]
    mean = np.empty(len(stored_mwh))
    from_now = np.empty(len(stored_mwh))
    for step in range(steps - 1, 0, -1):
        for course in range(count):
            _cheapest_split(step_eur[course, step], drawn_mwh, later[course], stored_mwh, from_now)
            for energy in range(len(stored_mwh)):
                later[course, energy] = from_now[energy]
        _step_back(courses, later, mean)
    _expect(courses, later, mean)
    return mean


@inner_loop
def _cheapest_split(step_eur: Floats, drawn_mwh: Floats, later_eur: Floats, stored_mwh: Floats, result: Floats) -> None:
    """Share each stored energy between this step and the later ones. Each next MWh goes where it costs least."""
    level = 0
    kept = 0
    energy = drawn_mwh[0]
    cost = step_eur[0] + later_eur[0]
    done = 0
    while done < len(stored_mwh):
        draws = kept + 1 == len(stored_mwh)
        if not draws and level + 1 < len(drawn_mwh):
            drawing = (step_eur[level + 1] - step_eur[level]) * (stored_mwh[kept + 1] - stored_mwh[kept])
            draws = drawing < (later_eur[kept + 1] - later_eur[kept]) * (drawn_mwh[level + 1] - drawn_mwh[level])
        if draws and level + 1 == len(drawn_mwh):  # round-off left the last energy just out of reach
            result[done] = cost
            done += 1
            continue
        if draws:
            level += 1
        else:
            kept += 1
        next_energy = drawn_mwh[level] + stored_mwh[kept]
        next_cost = step_eur[level] + later_eur[kept]
        while done < len(stored_mwh) and stored_mwh[done] <= next_energy:
            result[done] = cost + (next_cost - cost) * (stored_mwh[done] - energy) / (next_energy - energy)
            done += 1
        energy = next_energy
        cost = next_cost


@kernel
def cost_by_position(
    courses: Courses, step_eur: Floats, move_eur: float, most_moves: int, start: int
) -> tuple[Floats, Ints]:
    """For a tap changer whose positions cost `step_eur` (courses, steps, positions).

    Gives the expected cost of the steps after the first, in its money, from each position; and the positions
    (courses, steps) that each course would take from `start`.
    """
    count, steps, positions = step_eur.shape
    later = np.zeros((count, positions))
    mean = np.zeros(positions)
    after_first = np.zeros(positions)
    on_arrival = np.empty(positions)
    best = np.empty((count, steps, positions), np.int64)
    for step in range(steps - 1, -1, -1):
        _expect(courses, later, after_first)
        for course in range(count):
            for position in range(positions):
                on_arrival[position] = step_eur[course, step, position] + later[course, position]
            for position in range(positions):
                later[course, position] = np.inf
                for other in range(max(position - most_moves, 0), min(position + most_moves + 1, positions)):
                    cost = on_arrival[other] + move_eur * abs(other - position)
                    if cost < later[course, position]:
                        later[course, position] = cost
                        best[course, step, position] = other
        _step_back(courses, later, mean)

    path = np.empty((count, steps), np.int64)
    for course in range(count):
        position = start
        for step in range(steps):
            position = best[course, step, position]
            path[course, step] = position
    return after_first, path


@inner_loop
def _step_back(courses: Courses, cost: Floats, mean: Floats) -> None:
    """Turn the costs (courses, states) from some step on into what they count for a step earlier, in place."""
    _expect(courses, cost, mean)
    for course in range(len(cost)):
        for state in range(len(mean)):
            cost[course, state] += courses.turning * (mean[state] - cost[course, state])
            cost[course, state] *= courses.discount


@inner_loop
def _expect(courses: Courses, cost: Floats, mean: Floats) -> None:
    for state in range(len(mean)):
        mean[state] = 0.0
    for course in range(len(cost)):
        for state in range(len(mean)):
            mean[state] += courses.chance[course] * cost[course, state]
