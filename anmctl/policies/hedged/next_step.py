"""Chooses limits, reactive power and the stores' power against many samples of the next step, on the AC model.

It minimises the expected curtailment, losses and penalty, and what the stores' energy would be worth later, while each
limit is kept with the chance that the risk allows. Each round runs the power flow in a few outcomes, and solves a hinge
program on the few limits that those stress.
"""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.planning.plan import BINDS
from anmctl.planning.solvers.hinges import HingeProgram, OwnHinges, solve_hinges
from anmctl.policies.hedged.demands.orders import demand_orders, with_room_for_arrivals
from anmctl.policies.hedged.fairness import fair_curtailment
from anmctl.policies.hedged.gale import against_a_gale
from anmctl.policies.hedged.losses import loss_curvature
from anmctl.policies.hedged.outcomes import FIRST_PROBE, MEAN, Flows, Outcomes, affordable_samples
from anmctl.policies.hedged.peaks import peaks
from anmctl.policies.hedged.storage import StoreCosts
from anmctl.policies.hedged.stress import Stress
from anmctl.policies.hedged.terms import MARGIN, NEAR, Stakes, Terms, terms_of
from anmctl.policies.hedged.units import P, Q
from anmctl.simulation.state import Action

_ROUNDS = 10
_NEW_LIMITS = 8  # a round, and one more for every few units
_UNITS_A_NEW_LIMIT = 24
_RUN_SAMPLES = 17  # the most whose power flow is run in a round, beside the two extremes
_SETTLED = 0.02  # of the unknowns' spans, and of a limit's excess: once a move is less, the rounds end
_SNAP = 2e-5  # of its span: an unknown this near to 0 or to its top is put there
_PRICED = 1e-4  # of a limit's premium: a lower price is the solver's round-off

_FREE_ROUNDS = 2  # after these a damping grows, so that the rounds cannot circle
_DAMPING = 0.01  # of a unit's price, for a move of its whole span
_DAMPING_GROWTH = 4.0

_LEAST_EUR_PER_MW = 1e-2  # so that curtailment is never free
_LEAST_NET_PRICE = 0.1  # of that price, however much loss the curtailment saves


class Hedge(NamedTuple):
    action: Action
    expected_eur: float  # curtailment and losses
    later_eur: float  # the stores' trade and what their new state costs later, and the premium on risk that is passed
    at_stake_eur: float  # what relieving the limits, or failing to, costs at their prices
    binding: tuple[str, ...]
    unmet: tuple[str, ...]
    is_settled: bool = True  # if not, the rounds ran out, or the last program was not solved
    tried: tuple["Hedge", ...] = ()  # each round's orders, if the rounds did not settle on a grid with controls


class NextStep:
    """`timed` holds the orders that are not the units'. `chance` and `is_guarded` are as in `Stakes`."""

    def __init__(
        self, outcomes: Outcomes, timed: Action, stores: StoreCosts, chance: float, is_guarded: bool, fairness: float
    ) -> None:
        case, state = outcomes.case, outcomes.problem.state
        self.outcomes = outcomes
        self.units = outcomes.units
        self.offer = outcomes.offer
        self.timed = timed
        self.stores = stores
        self.fairness = fairness

        lowest_q, highest_q = self.units.area.q_range_mvar
        self.lower = np.column_stack([np.concatenate([0 * self.offer.top_mw, stores.lowest_mw]), lowest_q])
        self.upper = np.column_stack([np.concatenate([self.offer.top_mw, stores.highest_mw]), highest_q])
        self.span = np.maximum(self.upper - self.lower, 1e-12)

        prices = state.prices_ahead(1)
        hours = case.timeline.step_hours
        self.loss_eur_per_mw = hours * float(state.prices.of_waste(prices, case.loss_price))
        of_generators = hours * state.prices.of_waste(prices, case.generators.price)
        eur_per_mw = np.maximum(np.concatenate([of_generators, stores.usual_eur_per_mw]), _LEAST_EUR_PER_MW)
        self.stakes = Stakes(chance, is_guarded, eur_per_mw, self.span[:, P])

        self.x = np.clip(self.units.set_points(state), self.lower, self.upper)
        self.watched: Ints = np.zeros(0, np.int64)
        self.limit_prices = np.zeros(0)  # of the watched limits, in the last round
        self.worst_samples: Ints = np.zeros(0, np.int64)  # of the same

    def solve(self) -> Hedge | None:
        """None if the power flow has no solution for some sample."""
        before = np.zeros_like(self.x)
        rounds = 0
        was_calm = False
        tried: list[Hedge] = []
        for _ in range(2 * _ROUNDS):
            if (flows := self.outcomes.flows(self.timed, self.x, self._samples_to_run())) is None:
                self.x = (self.x + before) / 2  # too much for the grid to carry: go back half-way
                continue
            terms = self._terms(flows)
            is_calm = not len(self.watched)
            if is_calm and (was_calm or self._has_nothing_to_choose()):
                return self._hedge(flows, terms, self.x, self.x)
            before = self.x
            is_solved = self._step(flows, terms, rounds)
            rounds += 1
            was_calm = is_calm
            if is_solved and self._is_settled(terms, self.x - before):
                return self._hedge(flows, terms, self.x, before)
            if rounds > _FREE_ROUNDS and self.outcomes.case.controlled.can_move:
                tried.append(self._hedge(flows, terms, before, before)._replace(is_settled=False))
            if rounds == _ROUNDS:
                return self._hedge(flows, terms, self.x, before)._replace(is_settled=False, tried=tuple(tried))
            self._forget(terms)
        return None

    def _is_settled(self, terms: Terms, move: Floats) -> bool:
        """Among hundreds of units a few always trade places, so it is the whole move that must be small."""
        of_limits = abs((terms.rows * move).sum(axis=(1, 2))).max(initial=0)
        is_small = (move**2 / self.span).sum() <= _SETTLED**2 * self.span.sum() and of_limits <= _SETTLED
        return bool(is_small and (terms.is_linear or of_limits < MARGIN / 2))

    def _has_nothing_to_choose(self) -> bool:
        """With no limit in sight."""
        is_free = (self.x[:, P] == self.upper[:, P]).all() and not self.units.has_stores
        return bool(is_free and (self.lower[:, Q] == self.upper[:, Q]).all())

    def _samples_to_run(self) -> Ints:
        """A regulator makes the excess jump from one sample to the next, so with one as many are run as can be."""
        outcomes = self.outcomes
        dearest_first = self.worst_samples[np.argsort(-self.limit_prices, kind="stable")]
        telling = [*dict.fromkeys([*outcomes.extremes, *dearest_first])][: 2 + _RUN_SAMPLES]
        if not outcomes.case.taps.automatic.any():
            return np.array(telling)
        affordable = affordable_samples(outcomes.case, len(outcomes.samples))
        return np.union1d(telling, np.arange(affordable))

    def _terms(self, flows: Flows) -> Terms:
        """Of the watched limits, which the most stressed of the others now join."""
        worst = flows.point.excess[FIRST_PROBE:].max(axis=0)
        if worst.max(initial=-np.inf) > NEAR:
            # The probes tell which limits may matter, and the samples which matter most.
            near = peaks(flows.model.limits, worst, NEAR)
            of_samples = flows.point.excess[flows.first_sample :].max(axis=0)
            near = np.concatenate([peaks(flows.model.limits, of_samples, NEAR), near])
            new = [limit for limit in dict.fromkeys(near.tolist()) if limit not in self.watched]
            most = _NEW_LIMITS + self.units.count // _UNITS_A_NEW_LIMIT
            self.watched = np.concatenate([self.watched, np.array(new[:most], np.int64)])
        if not len(self.watched):
            return Terms.none(self.units.count)
        stress = Stress(self.outcomes, flows, self.x, self.watched)
        self.worst_samples = stress.worst_sample
        return terms_of(stress, self.stakes, self.limit_prices)

    def _forget(self, terms: Terms) -> None:
        """Once many limits are watched, those that were neither broken nor priced make way."""
        if len(self.watched) > 2 * _NEW_LIMITS:
            kept = (self.limit_prices > 0) | (terms.level > 0)
            self.watched = self.watched[kept]
            self.limit_prices = self.limit_prices[kept]
            self.worst_samples = self.worst_samples[kept]

    def _step(self, flows: Flows, terms: Terms, rounds: int) -> bool:
        """Move x to the program's solution, and say whether that was found."""
        units, generators = self.units, self.units.generators
        by_lever = flows.model.loss_gradient(flows.point.rows(np.array([MEAN])))
        gradient = self.loss_eur_per_mw * units.slopes(by_lever)[0]
        # A limit costs through its expected curtailment, which also bears what that does to the losses.
        price = self.stakes.eur_per_mw[generators]
        net_price = np.maximum(price - gradient[generators, P], _LEAST_NET_PRICE * price)
        gradient[generators, P] = 0
        gradient[units.demands, P] = 0  # what they do not lose now, they lose later
        gradient[units.stores, P] += self.stores.slope_eur_per_mw

        losses = loss_curvature(units)
        curvature = self.loss_eur_per_mw * losses.diagonal
        curvature[generators, P] *= self.offer.chance_of_biting(self.x[generators, P])
        curvature[units.demands] = 0
        if rounds >= _FREE_ROUNDS:
            damping = _DAMPING * _DAMPING_GROWTH ** (rounds - _FREE_ROUNDS)
            curvature += damping * self.stakes.eur_per_mw[:, None] / self.span

        program = HingeProgram(
            lower=self.lower,
            upper=self.upper,
            anchor=self.x,
            gradient=gradient,
            curvature=curvature,
            own=OwnHinges.stack([*self._curtailment(net_price, terms), self.stores.hinges, units.within_area]),
            rows=np.concatenate([terms.rows, losses.modes]),
            stiffness=np.concatenate([terms.stiffness, self.loss_eur_per_mw * losses.stiffness]),
            shared=terms.hinges,
        )
        solution = solve_hinges(program)
        prices = np.bincount(terms.owner, solution.row_prices[: len(terms.owner)]).astype(float)
        self.limit_prices = np.where(prices > _PRICED * terms.premium_eur, prices, 0.0)
        x = np.where(self.upper - solution.x < _SNAP * self.span, self.upper, solution.x)
        self.x = np.where(abs(x) < _SNAP * self.span, 0.0, x)
        return solution.solved

    def _curtailment(self, eur_per_mw: Floats, terms: Terms) -> list[OwnHinges]:
        if not self.fairness:
            return [self.offer.hinges(eur_per_mw)]
        pressing = np.maximum(terms.level, 0)
        if self.limit_prices.any():
            pressing = np.pad(self.limit_prices, (0, len(pressing) - len(self.limit_prices)))
        effect = pressing @ terms.rows[: len(pressing), self.units.generators, P]
        return fair_curtailment(self.offer, eur_per_mw, effect, self.fairness)

    def _hedge(self, flows: Flows, terms: Terms, x: Floats, measured_at: Floats) -> Hedge:
        """`flows` and `terms` are from the set-points `measured_at`, which are near x."""
        generators, limits = self.units.generators, flows.model.limits
        limit_mw = x[generators, P]
        curtailment_eur = float(self.stakes.eur_per_mw[generators] @ self.offer.curtailed_mw(limit_mw))
        loss_mw = float(flows.model.loss_mw(flows.point.rows(np.array([MEAN])))[0])
        level = terms.level + (terms.rows[: len(self.watched)] * (x - measured_at)).sum(axis=(1, 2))
        passed = np.maximum(level, 0)

        set_points = x.copy()
        set_points[generators, P] = against_a_gale(self.offer, limit_mw, flows, measured_at[generators, P])
        action = self.units.ordered(self.timed, set_points)
        if self.outcomes.case.demands:
            action = action._replace(**demand_orders(self.outcomes, -x[self.units.demands, P], not len(self.watched)))
            action = with_room_for_arrivals(action, self.outcomes, x, terms.rows[: len(level), :, P], level)
        return Hedge(
            action=action,
            expected_eur=curtailment_eur + self.loss_eur_per_mw * loss_mw,
            later_eur=self.stores.eur(x) + float(terms.premium_eur @ passed),
            at_stake_eur=curtailment_eur + float(self.limit_prices @ (passed - NEAR)),
            binding=limits.names(self.watched[(level > BINDS) | (self.limit_prices > 0)]),
            unmet=limits.names(self.watched[level - terms.unseen > -BINDS]),
        )
