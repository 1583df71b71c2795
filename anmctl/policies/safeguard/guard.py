"""The safeguard's three checks, in the order in which a decision meets them, and the rule that overrides them all.

The checks only propose other set-points. A proposal leaves only if it is no less safe than what the policy gave.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.planning.problem import Problem
from anmctl.policies.policy import Decision
from anmctl.policies.safeguard.given import Given
from anmctl.policies.safeguard.harm import HarmTest, same_orders
from anmctl.policies.safeguard.rebound import starts_do_harm
from anmctl.policies.safeguard.trial import Trial
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action
from anmctl.simulation.transition import UNSAFE_PU

_BROKEN = 1e-6  # of a limit's excess

Replan = Callable[[Action, Floats], Decision | None]
"""Plans again on the AC model, starting the services of these orders, and safe in these further outcomes too."""


@dataclass(frozen=True, eq=False)
class Safeguard:
    """For one decision. The first stage of `problem` holds the policy's own scenarios of the next step."""

    problem: Problem
    samples: Floats  # (count, sources), of the next step
    forecaster: Forecaster
    replan: Replan

    @cached_property
    def trial(self) -> Trial:
        return Trial(self.problem.case, self.problem.state)

    @cached_property
    def harm_test(self) -> HarmTest:
        return HarmTest(self.trial, self.samples)

    @property
    def scenarios(self) -> Floats:
        return self.problem.tree.values[self.problem.tree.stage == 0]

    def review(self, decision: Decision, believed_excess: Floats | None = None) -> Decision:
        """Return the decision, repaired where it must be, and never less safe on the samples than it came.

        `believed_excess` (scenarios, limits) is what the policy's network model made of its orders. A policy that has
        held them against the simulator's own physics leaves it out.
        """
        mended = decision
        if starts_do_harm(self.trial, decision.action.activate, self.forecaster):
            no_starts = decision.action._replace(activate=np.zeros_like(decision.action.activate))
            mended = self._repaired(replace(decision, action=no_starts))
        elif believed_excess is not None and self._was_misled(decision.action, believed_excess):
            mended = self._repaired(decision)
        mended = self._no_less_safe(decision, self._made_harmless(mended))
        return replace(mended, safeguarded=not same_orders(mended.action, decision.action))

    def _no_less_safe(self, decision: Decision, proposal: Decision) -> Decision:
        """Return the proposal if it is as safe as the decision, and otherwise the safest compromise that is."""
        if same_orders(proposal.action, decision.action):
            return proposal
        test = self.harm_test
        given = Given(test, decision.action)
        proposed = given.with_caps_on_arrivals(proposal.action)
        if not len(worsened := given.worsened(proposed)):
            return replace(proposal, action=proposed)

        disputed = np.union1d(worsened, test.harmed(decision.action))
        action = decision.action
        for activate in self._starts_to_try(given, proposed.activate):
            targets = [each._replace(activate=activate) for each in (proposed, test.harmless[0])]
            if other := self.replan(targets[0], test.outcomes[disputed]):
                targets.insert(0, other.action)
            if (found := given.safest(decision.action._replace(activate=activate), targets, disputed)) is not None:
                action = found
                break
        return self._owned_up(_explained(decision, action, proposal.binding))

    def _starts_to_try(self, given: Given, proposed: Bools) -> Iterator[Bools]:
        """Yield the services to start: those proposed, then those that the next step needs, then all those given."""
        yield proposed
        if np.array_equal(proposed, given.action.activate):
            return
        needed = given.needed_starts()
        is_new = not any(np.array_equal(needed, each) for each in (proposed, given.action.activate))
        if is_new and not starts_do_harm(self.trial, needed, self.forecaster):
            yield needed
        yield given.action.activate

    def _was_misled(self, action: Action, believed_excess: Floats) -> bool:
        outcome = self.trial.run(action, self.scenarios)
        if not outcome.unsafe.any():
            return False
        _, excess = self.problem.limits.measure(outcome.voltage_pu, outcome.current_pu)
        surprises = (excess > _BROKEN) & (believed_excess <= _BROKEN)
        return bool(surprises.any() or not outcome.converged.all())

    def _repaired(self, decision: Decision) -> Decision:
        """With new orders from the AC model. What they still break is owned up to."""
        return self._owned_up(self._safer(decision, self.replan(decision.action, self.samples[:0])))

    def _owned_up(self, decision: Decision) -> Decision:
        """Mark the decision as a fallback if it violates limits in the policy's scenarios, and name them."""
        if not len(unsafe := np.flatnonzero(self.trial.violation_pu(decision.action, self.scenarios))):
            return decision
        broken = self._broken_limits(decision.action, self.scenarios[unsafe])
        return replace(decision, fallback=True, unmet=tuple(dict.fromkeys(decision.unmet + broken)))

    def _made_harmless(self, decision: Decision) -> Decision:
        test = self.harm_test
        if not len(harmed := test.harmed(decision.action)):
            return decision
        threatened = self._broken_limits(decision.action, test.outcomes[harmed])
        cautious = _explained(decision, test.retreat(decision.action, harmed, self.scenarios), threatened)
        if self._expected_pu(cautious.action) <= self._expected_pu(decision.action) + UNSAFE_PU:
            return cautious
        # What was taken back was needed. Other orders may give that relief without the harm.
        other = self.replan(cautious.action, test.outcomes[harmed])
        if other and len(harmed := test.harmed(other.action)):
            other = replace(other, action=test.retreat(other.action, harmed, self.scenarios))
        return self._safer(cautious, other)

    def _safer(self, decision: Decision, other: Decision | None) -> Decision:
        """The decision with the other's orders and reasons, if those are safer in the policy's scenarios."""
        if other is None or self._expected_pu(other.action) >= self._expected_pu(decision.action):
            return decision
        mended = _explained(decision, other.action, other.binding)
        return replace(mended, unmet=other.unmet, fallback=decision.fallback or other.fallback)

    def _broken_limits(self, action: Action, outcomes: Floats) -> tuple[str, ...]:
        """The most broken one in each outcome."""
        outcome, limits = self.trial.run(action, outcomes), self.problem.limits
        _, excess = limits.measure(outcome.voltage_pu, outcome.current_pu)
        return limits.names(excess.argmax(axis=1))

    def _expected_pu(self, action: Action) -> float:
        tree = self.problem.tree
        return float(tree.probability[tree.stage == 0] @ self.trial.violation_pu(action, self.scenarios))


def _explained(decision: Decision, action: Action, limits: tuple[str, ...]) -> Decision:
    """The decision with other orders, and the limits that led to them."""
    return replace(decision, action=action, binding=tuple(dict.fromkeys(decision.binding + limits)))
