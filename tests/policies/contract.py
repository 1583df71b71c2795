"""What every optimising policy owes any grid, measured against no control on the same weather."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import stats

from anmctl.planning.settings import PlanSettings
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.simulator import Simulator

POLICIES = {
    "linear": partial(Lookahead, settings=PlanSettings(network="linear")),
    "socp": partial(Lookahead, settings=PlanSettings(network="socp")),
    "ac": partial(Lookahead, settings=PlanSettings(network="ac")),
    "hedged": Hedged,
}
BLOCK_STEPS = 24
"""Costs are summed over blocks this long before they are taken as independent."""


@dataclass(frozen=True)
class Comparison:
    """Arrays are (runs, steps). Costs are not discounted."""

    unsafe: np.ndarray
    unsafe_without: np.ndarray
    cost_eur: np.ndarray
    cost_without_eur: np.ndarray
    safeguarded: np.ndarray

    @property
    def caused(self):
        return int((self.unsafe & ~self.unsafe_without).sum())

    @property
    def cured(self):
        return int((~self.unsafe & self.unsafe_without).sum())

    @property
    def chance_if_as_safe(self):
        """Of causing this many of the steps that differ, by McNemar's exact test."""
        return stats.binom.sf(self.caused - 1, self.caused + self.cured, 0.5)

    @property
    def extra_cost_share(self):
        return self.cost_eur.sum() / self.cost_without_eur.sum() - 1

    @property
    def chance_if_as_cheap(self):
        """Of costing this much more, by a paired t-test."""
        extra_eur = (self.cost_eur - self.cost_without_eur).reshape(-1, BLOCK_STEPS).sum(axis=1)
        return stats.ttest_1samp(extra_eur, 0, alternative="greater").pvalue if extra_eur.sum() > 1e-9 else 1.0

    def __str__(self):
        return (
            f"{self.unsafe.sum()} unsafe steps against {self.unsafe_without.sum()} of {self.unsafe.size}, "
            f"{self.cost_eur.sum():.2f} € against {self.cost_without_eur.sum():.2f} €"
        )


def compare_with_no_control(case, policy, runs, steps, safeguard=True, first_row=0):
    unsafe, cost_eur, safeguarded = _play(case, partial(POLICIES[policy], safeguard=safeguard), runs, steps, first_row)
    unsafe_without, cost_without_eur, _ = _play(case, NoControl, runs, steps, first_row)
    return Comparison(unsafe, unsafe_without, cost_eur, cost_without_eur, safeguarded)


def _play(case, build_policy, runs, steps, first_row):
    """A run's reward takes stored energy as free. Here a change in it counts at the battery's own value."""
    unsafe, safeguarded = np.zeros((2, runs, steps), bool)
    cost_eur = np.zeros((runs, steps))
    for run in range(runs):
        simulator = Simulator(case, steps, run=run, first_row=first_row + run * steps)
        for step in rollout(simulator, build_policy(case.without_future())):
            stored_mwh = step.after.devices.energy_mwh - step.before.devices.energy_mwh
            at = (run, step.before.step)
            cost_eur[at] = -step.outcome.reward - stored_mwh @ case.batteries.value_eur_per_mwh(case.prices)
            unsafe[at] = step.outcome.unsafe
            safeguarded[at] = step.decision.safeguarded
    return unsafe, cost_eur, safeguarded
