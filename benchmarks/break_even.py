"""What a case's services save at each of several fees, against none, and the arithmetic behind it.

    python -m benchmarks.break_even [--case noon-peak] [--policy hedged] [--fees 0 1 2] [--runs 24] [--congested]

The figures are costs, not times. docs/flexibility.md has the method.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count, groupby, islice
from typing import NamedTuple

import numpy as np
from scipy import stats

from anmctl.arrays import Floats
from anmctl.formats.locating import load_case
from anmctl.grid.flows import terminal_currents
from anmctl.grid.limits import Limits
from anmctl.grid.powerflow import solve_power_flow
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.optimum import Optimum
from anmctl.policies.policy import Policy
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.case import Case
from anmctl.simulation.simulator import Simulator
from benchmarks.harness import Targets
from benchmarks.near_optimum import Foretold
from tests.policies.scoring import DISCOUNT, score

POLICIES: dict[str, Callable[[Simulator], Policy]] = {
    "hedged": lambda simulator: Hedged(simulator.case.without_future()),
    "foretold": lambda simulator: Foretold(Hedged(simulator.case.without_future()), simulator),
    "optimum": lambda simulator: Optimum(simulator.case),
}
PAYING_CASE = "noon-peak"
FEES = (0, 1, 2, 3, 4, 5, 6)  # times the case's own
STEPS = 96
CONGESTED_SHARE = 0.1  # of a run's steps, unsafe with no control
SURVEYED_RUNS = 100  # with no control, of three days each
NUDGE_MW = 0.01


class Bill(NamedTuple):
    """Arrays are over runs, and money is discounted."""

    cost_eur: Floats
    fees_eur: Floats
    penalty_eur: Floats
    starts: Floats


def with_fees(case: Case, factor: float) -> Case:
    services = replace(case.services, fee_eur=factor * case.services.fee_eur)
    return replace(case, devices=tuple(services if each is case.services else each for each in case.devices))


def bill(case: Case, policy: str, runs: Sequence[int]) -> Bill:
    weight = case.timeline.discount_a_step(DISCOUNT) ** np.arange(STEPS)
    rows = []
    for run in runs:
        simulator = Simulator(case, STEPS, run=run)
        played = list(rollout(simulator, POLICIES[policy](simulator)))
        money = [(-step.outcome.reward, step.outcome.flex_eur, step.outcome.penalty_eur) for step in played]
        rows.append([*weight @ money, sum(step.decision.action.activate.sum() for step in played)])
    return Bill(*np.transpose(rows))


def half_interval(values: Floats) -> float:
    """Of the 95% interval of the mean."""
    return float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values))


def mean_of(values: Floats) -> str:
    return f"{values.mean():.2f} ± {half_interval(values):.2f}"


def survey(case: Case) -> None:
    """Print the most that a start could save, and what stands in its way, from runs with no control."""
    services, hours = case.services, case.timeline.step_hours
    moved_mwh = hours * services.signal_mw.clip(0).sum(axis=1)
    print(f"a fee is {spread(services.fee_eur / moved_mwh)} € for each MWh that its signal moves")
    print(f"a signal lasts {spread(hours * services.duration)} hours")

    unsafe_sources = []
    spell_hours: list[float] = []
    for run in range(SURVEYED_RUNS):
        played = list(rollout(Simulator(case, run=run), NoControl(case)))
        for is_unsafe, steps in groupby(played, lambda step: step.outcome.unsafe):
            if is_unsafe:
                spell = [case.drivers.sources(step.after.history[-1]) for step in steps]
                unsafe_sources += spell
                spell_hours += [hours * len(spell)] * len(spell)
    if unsafe_sources:
        print(f"an unsafe step, of {len(spell_hours):,}, lies in a spell of {spread(np.array(spell_hours))} hours")
        print(f"a MW of a service does the work of {spread(leverage(case, np.array(unsafe_sources)))} MW curtailed")


def leverage(case: Case, sources: Floats) -> Floats:
    """(services,): what each does to the worst limit, over what the best plant does, as a median over the sources."""
    network = case.network
    limits = Limits.of(network, case.taps.branch)
    injection_pu = case.fixed_injection_pu(sources)
    np.add.at(injection_pu.T, case.generators.bus, case.potential_mw(sources).T / network.base_mva)

    def excess(bus: int, drawn_mva: complex) -> Floats:
        changed = injection_pu.copy()
        changed[:, bus] -= drawn_mva / network.base_mva
        voltage = solve_power_flow(network, changed).voltage
        return limits.measure(voltage, terminal_currents(network, voltage))[1]

    idle = excess(0, 0)
    worst = (np.arange(len(idle)), idle.argmax(axis=1))
    of_plants = np.max([(idle - excess(bus, NUDGE_MW))[worst] for bus in case.generators.bus], axis=0)
    drawn = zip(case.services.bus, NUDGE_MW * (1 + 1j * case.services.tan_phi), strict=True)
    of_services = np.array([(idle - excess(bus, mva))[worst] for bus, mva in drawn])
    is_export = of_plants > 0
    return np.median(of_services[:, is_export] / of_plants[is_export], axis=1)


def spread(values: Floats) -> str:
    return f"{np.median(values):.3g} ({values.min():.3g} to {values.max():.3g})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", default=PAYING_CASE)
    parser.add_argument("--policy", choices=POLICIES, default="hedged")
    parser.add_argument("--fees", type=float, nargs="+", default=FEES, help="as multiples of the case's own")
    parser.add_argument("--runs", type=int, default=24, help="of one day each; at least 2")
    parser.add_argument("--congested", action="store_true", help="only days with a tenth of their steps unsafe")
    parser.add_argument("--survey", action="store_true", help="the arithmetic, in place of the sweep")
    options = parser.parse_args()
    case = load_case(options.case, flex="high")
    if options.survey:
        survey(case)
        return

    least_share = CONGESTED_SHARE * options.congested
    days = (run for run in count() if score(case, NoControl, STEPS, run=run).unsafe.mean() >= least_share)
    runs = list(islice(days, options.runs))
    without = bill(load_case(options.case, flex="none"), options.policy, runs)
    print(f"{case.name}, {options.policy}, {len(runs)} days: {mean_of(without.cost_eur)} € with no services")

    targets = Targets()
    for factor in options.fees:
        billed = bill(with_fees(case, factor), options.policy, runs)
        saved_eur = without.cost_eur - billed.cost_eur
        print(
            f"fees × {factor:g}: saves {mean_of(saved_eur)} €, of which penalties"
            f" {mean_of(without.penalty_eur - billed.penalty_eur)};"
            f" {billed.starts.mean():.1f} starts for {billed.fees_eur.mean():.2f} €",
            flush=True,
        )
        if factor == 1 and options.case == PAYING_CASE:
            least_eur = saved_eur.mean() - half_interval(saved_eur)
            targets.at_least("the low end of the saving at the case's own fees, €", least_eur, 0)
    targets.finish()


if __name__ == "__main__":
    main()
