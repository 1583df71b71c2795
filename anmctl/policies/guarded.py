"""Any policy, behind the safeguard."""

from anmctl.policies.lookahead import Lookahead
from anmctl.policies.policy import Decision, Policy
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.simulator import checked_orders
from anmctl.simulation.state import State


class Guarded:
    """Passes a policy's set-points through the safeguard, with the default look-ahead's samples and repairs."""

    def __init__(self, case: Case, policy: Policy) -> None:
        self.case = case
        self.policy = policy
        self._judge = Lookahead(case)

    def act(self, state: State, forecaster: Forecaster) -> Decision:
        answer = self.policy.act(state, forecaster)
        action = answer.action if isinstance(answer, Decision) else answer
        return self._judge.review(Decision(checked_orders(self.case, state, action)), state, forecaster)
