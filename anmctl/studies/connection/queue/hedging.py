"""Runs `hedged` on the sites alone, for a block that a rule has played. It orders a step ahead, on forecasts."""

import numpy as np

from anmctl.devices.generators.keys import ControlEntry
from anmctl.planning.access.steps import Steps
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.rollout import rollout
from anmctl.simulation.case import Case
from anmctl.simulation.simulator import Simulator
from anmctl.studies.connection.queue.method import NO_CAUSE, Ledger, Task
from anmctl.studies.connection.queue.study import QueueStudy, Variant

_LEAST_CUT_MW = 1e-7


def hedge(study: QueueStudy, task: Task, ledger: Ledger) -> None:
    """Rewrite the ledger. The first row is the initial state, and keeps what the rule gave."""
    played, whole = task.block.played, study.whole
    if len(played) < 2:
        return
    case = _with_sites_to_order(study, task.variant)
    simulator = Simulator(case, len(played) - 1, seed=study.years.seed, run=task.block.run, first_row=played.start)
    background = study.years.background(whole.case, task.block)
    steps = rollout(simulator, Hedged(case.without_future(), risk=study.spec.risk))
    for batch in background.batches(np.arange(1, len(played))):
        excess = np.empty((len(batch), len(case.limits)))
        for index, (row, step) in enumerate(zip(batch, steps, strict=False)):
            outcome = step.outcome
            is_cut = outcome.potential_mw - outcome.delivered_mw > _LEAST_CUT_MW
            ledger.wanted_mw[row] = outcome.potential_mw
            ledger.granted_mw[row] = np.where(is_cut, outcome.delivered_mw, outcome.potential_mw)
            for site in np.flatnonzero(is_cut & (ledger.cause[row] == NO_CAUSE)):
                ledger.cause[row, site] = ledger.named("a margin for forecast error")
            measured = case.limits.measure(outcome.voltage_pu[None], outcome.current_pu[None])[1]
            excess[index] = measured if outcome.converged else np.inf
        without = Steps.of(background, batch, whole.sites).excess(np.arange(len(batch)), 0 * ledger.wanted_mw[batch])
        ledger.enter_violations(whole.case, batch, without, excess)


def _with_sites_to_order(study: QueueStudy, variant: Variant) -> Case:
    """Nothing else takes orders, as under the rules."""
    entries = study.sited_file.entries
    first = len(entries.generators) - len(study.placed)
    prices = list(entries.prices)
    generators = [entry.model_copy(update={"control": None}) for entry in entries.generators[:first]]
    for entry, site, size_mw, price in zip(
        entries.generators[first:], study.spec.queue, variant.sizes_mw, study.price, strict=True
    ):
        control = site.control if site.control and size_mw else ControlEntry(price=prices[price])
        generators.append(entry.model_copy(update={"scale_mw": size_mw, "control": control}))
    taps = [
        entry if entry.regulator else entry.model_copy(update={"lowest": entry.position, "highest": entry.position})
        for entry in getattr(entries, "tap_changers", ())
    ]
    update = {"generators": generators, "batteries": [], "tap_changers": taps}
    return study.sited_file.edited(entries.model_copy(update=update)).build("none")
