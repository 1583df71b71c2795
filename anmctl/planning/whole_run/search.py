"""The search for a whole run's orders: relax, choose the taps, choose the switches, and play the result."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.plan import Plan
from anmctl.planning.problem import Problem
from anmctl.planning.whole_run.model import Iterate, RunModel
from anmctl.planning.whole_run.switches import choose_switches, reconsider_switches
from anmctl.planning.whole_run.taps import choose_taps
from anmctl.simulation.state import Action
from anmctl.simulation.transition import advance_one

# Shares of the turnover.
_ROUGH = 3e-4
_FINE = 2e-5
_GOOD_ENOUGH = 3e-3

_MOST_ROUNDS = 2  # of second thoughts on the whole numbers
_MOST_REPLAYS = 3  # of a plan whose regulators did not do as it said
_EASING = 0.9  # of the injections of a step that has no power-flow solution


class Schedule(NamedTuple):
    """Orders for every step, and their discounted cost as the simulator scores it."""

    actions: list[Action]
    cost_eur: float
    x: Floats  # with the regulators where they went
    relaxed_eur: float | None = None  # the local optimum with no number held whole; None if there is none
    gap: float | None = None  # between the two, as a share of the turnover


def best_schedule(problem: Problem) -> Schedule:
    """`problem` has one scenario. The result costs no more than no control, and its work is bounded by counts."""
    model = RunModel(problem)
    program = model.program
    idle = _play(model, np.zeros(len(program.cost)))
    start, is_eased = _solvable_start(model, idle.x)
    has_choices = (program.whole & (program.lower < program.upper)).any()
    no_moves = np.zeros(model.position.shape)
    if (descent := model.descend(program, start, no_moves, _ROUGH if has_choices else _FINE)) is None:
        return idle
    relaxed, last_move = descent

    if has_choices:
        best = _cheaper(idle, _whole_schedule(model, start, relaxed, last_move.device_duals))
        best = _improved(model, best, relaxed)
    else:
        best = _cheaper(idle, _play(model, relaxed.x))
    if is_eased:
        return best
    relaxed_eur = min(relaxed.cost_eur, float(last_move.step_eur.sum()))
    gap_eur = max(float(best.cost_eur - relaxed_eur), 0.0)
    return best._replace(relaxed_eur=relaxed_eur, gap=gap_eur and gap_eur / (relaxed.turnover_eur + gap_eur))


def _whole_schedule(model: RunModel, start: Floats, relaxed: Iterate, device_duals: Floats) -> Schedule | None:
    tangents = [tangent for tangent in [model.tangent(start)] if tangent]
    if model.position.size:
        x = model.with_positions(relaxed.x, np.floor(relaxed.x[model.position] + 0.5))
        if model.problem.case.taps.automatic.any():
            x = model.with_positions(x, _play(model, x).x[model.position])
        x = choose_taps(model, x, device_duals)
        is_tap = np.isin(np.arange(len(x)), model.position)
        if not (model.program.whole & ~is_tap).any():
            return _polished(model, x)
        if (descent := model.descend(model.program.holding(is_tap, x), x, model.moves(x), _ROUGH)) is None:
            return None
        tangents.append(relaxed.tangent)
        relaxed, _ = descent
    return _polished(model, choose_switches(model, relaxed, tangents))


def _improved(model: RunModel, best: Schedule, relaxed: Iterate) -> Schedule:
    """Second thoughts on the taps and on the switches in turn, while they help and the relaxation is far."""
    whole = model.program.whole
    thoughts: list[Callable[[Floats], Floats]] = [
        lambda x: choose_taps(model, x, None),
        lambda x: reconsider_switches(model, x, relaxed),
    ]
    in_vain = 0
    for thought in thoughts * _MOST_ROUNDS:
        if in_vain == len(thoughts) or best.cost_eur - relaxed.cost_eur <= _GOOD_ENOUGH * relaxed.turnover_eur:
            break
        x = thought(best.x)
        better = best if np.array_equal(x[whole], best.x[whole]) else _cheaper(best, _polished(model, x))
        in_vain = in_vain + 1 if better is best else 0
        best = better
    return best


def _polished(model: RunModel, x: Floats) -> Schedule | None:
    """The best that the whole numbers of x allow."""
    program = model.program
    best = None
    for _ in range(_MOST_REPLAYS):
        if (descent := model.descend(program.holding(program.whole, x), x, model.moves(x), _FINE)) is None:
            break
        played = _play(model, descent[0].x)
        best = _cheaper(played, best)
        if np.array_equal(played.x[model.position], x[model.position]):
            break
        x = played.x
    return best


def _play(model: RunModel, x: Floats) -> Schedule:
    problem = model.problem
    plan = Plan(problem, "local", model.layout.values(x))
    actions = [plan.action(step) for step in range(model.steps)]
    devices = problem.state.devices
    reward = np.empty(model.steps)
    position = np.empty(model.position.shape)
    for step, action in enumerate(actions):
        prices = problem.outlook.stage_prices[step]
        outcome, devices = advance_one(problem.case, prices, problem.tree.values[step], devices, action)
        reward[step] = outcome.reward
        position[step] = devices.tap_position - problem.state.devices.tap_position
    return Schedule(actions, float(-reward @ problem.weight), model.with_positions(x, position))


def _solvable_start(model: RunModel, idle: Floats) -> tuple[Floats, bool]:
    """An x with a power-flow solution at every step, and whether the model had to be eased for it.

    A step that has none starts with everything curtailed. If that does not help, the model takes it as a milder one.
    """
    x = idle.copy()
    unsolved = model.grid.unsolved(x)
    for variable in model.layout.levers.direct_variables:
        if variable.per == "node":
            columns = model.layout.columns[variable.name][unsolved]
            x[columns] = model.program.upper[columns]
    is_eased = False
    while (unsolved := model.grid.unsolved(x)).any():
        x[unsolved[model.program.step]] = 0
        model.grid.model.idle_pu[unsolved] *= _EASING
        is_eased = True
    return x, is_eased


def _cheaper(one: Schedule, other: Schedule | None) -> Schedule:
    return other if other and other.cost_eur < one.cost_eur else one
