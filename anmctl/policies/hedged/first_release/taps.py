"""Second thoughts on tap moves, which a tree of a few scenarios chose without seeing the tails."""

from anmctl.devices.taps.plan import TapPlan
from anmctl.planning.problem import Problem
from anmctl.policies.hedged.first_release.next_step import Hedge, NextStep
from anmctl.simulation.state import Action, Outcome
from anmctl.simulation.transition import advance


def reconsider_taps(problem: Problem, hedge: Hedge, risk: float) -> Hedge:
    """Try each ordered tap changer a position either way, where the hedge leaves more at stake than a move costs.

    Every candidate is scored by the simulator's own mean reward on the same samples. By its worst sample, a certain
    overvoltage would pass for the cure of a rare overload.
    """
    taps = problem.case.taps
    lowest, highest = TapPlan(taps).reach(problem.outlook)
    if taps.automatic.all():
        return hedge
    outcome = _on_samples(problem, hedge.action)
    for tap in range(len(taps)):
        at_stake_eur = (outcome.curtailment_eur + outcome.penalty_eur).mean()
        if at_stake_eur <= taps.cost_eur[tap]:
            continue
        planned = hedge.action
        for move in (planned.tap_move[tap] - 1, planned.tap_move[tap] + 1):
            if not lowest[0, tap] <= move <= highest[0, tap]:
                continue
            timed = planned._replace(tap_move=planned.tap_move.copy())
            timed.tap_move[tap] = move
            if (other := NextStep(problem, timed, risk).solve()) is None:
                continue
            other_outcome = _on_samples(problem, other.action)
            if other_outcome.reward.mean() > outcome.reward.mean():
                hedge, outcome = other, other_outcome
    return hedge


def _on_samples(problem: Problem, action: Action) -> Outcome:
    samples = problem.tree.values
    devices = problem.state.devices.repeated(len(samples))
    return advance(problem.case, problem.state.prices_ahead(1), samples, devices, action.repeated(len(samples)))[0]
