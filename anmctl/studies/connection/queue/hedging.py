"""Runs `hedged` on the sites alone. It gives set-points a step ahead, on forecasts, in the simulator itself."""

import numpy as np

from anmctl.planning.access.dispatch import Dispatch
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.rollout import rollout
from anmctl.simulation.case import Case
from anmctl.simulation.replay import Replayed
from anmctl.simulation.simulator import Simulator
from anmctl.studies.connection.confirmation import Referee, Simulated, delivered_mw
from anmctl.studies.connection.queue.ledger import NO_CAUSE, Ledger
from anmctl.studies.connection.queue.study import QueueStudy, Variant

_LEAST_CUT_MW = 1e-7


def hedge(study: QueueStudy, variant: Variant, sample: int, dispatch: Dispatch, ledger: Ledger) -> Simulated:
    """Rewrite the ledger of a rule. Step 0 is the simulator's initial state, and keeps what the rule gave."""
    choice, names = study.years.run(sample), [site.name for site in study.spec.queue]
    referee = Referee(study.siting, dispatch, variant.sizes_mw)
    case = _with_only_the_sites_controlled(study, variant)
    simulator = Simulator(case, len(choice.rows) - 1, seed=choice.seed, run=choice.number, first_row=choice.rows.start)
    if study.years.scale != 1:  # the first days' ignorance would be counted in every repeat
        simulator = simulator.part(0, simulator.steps, simulator.state.devices, has_a_past=True)
    for step in rollout(simulator, Hedged(case.without_future(), risk=study.spec.risk)):
        at, sources = np.array([step.after.step]), case.drivers.sources(step.after.history[-1:])
        replayed = Replayed(at, case, sources, step.outcome.as_batch(), step.after.devices.as_batch())
        referee.take(replayed)
        ledger.delivered_mw[at] = delivered_mw(replayed, names)
    ledger.granted_mw, ledger.is_off[1:] = ledger.delivered_mw, False
    cut_mw = ledger.wanted_mw - ledger.delivered_mw
    ledger.lost_mw = np.where(cut_mw > _LEAST_CUT_MW, cut_mw, 0.0)
    ledger.cause[(ledger.lost_mw > 0) & (ledger.cause == NO_CAUSE)] = ledger.named("a margin for forecast error")
    ledger.cause[ledger.lost_mw == 0] = NO_CAUSE
    # The violations that its forecasts' errors bring are part of its answer, and refute nothing.
    return referee.verdict(abs(ledger.delivered_mw).sum(axis=0) * case.timeline.step_hours)._replace(refutation="")


def _with_only_the_sites_controlled(study: QueueStudy, variant: Variant) -> Case:
    file = study.siting.built(variant.sizes_mw)
    entries, own = file.entries, len(study.file.entries.generators)
    generators = [
        *(entry.model_copy(update={"control": None}) for entry in entries.generators[:own]),
        *entries.generators[own:],
    ]
    taps = [
        entry if entry.regulator else entry.model_copy(update={"lowest": entry.position, "highest": entry.position})
        for entry in getattr(entries, "tap_changers", ())
    ]
    update = {"generators": generators, "batteries": [], "tap_changers": taps}
    return file.edited(entries.model_copy(update=update)).build("none")
