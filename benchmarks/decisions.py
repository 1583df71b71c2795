"""Decision times on the built-in cases, at medium flexibility, with 3 scenarios and no safeguard.

The fast engine is timed over whole runs, in CPU time. Then both engines decide the very same congested states. These
are in wall-clock time, which is what outside solvers report, so the machine should be idle.
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple, get_args

import numpy as np

from anmctl.formats.locating import load_case
from anmctl.planning.engines import solve
from anmctl.planning.settings import NetworkModel, PlanSettings
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.policy import Policy
from anmctl.simulation.case import Case
from anmctl.simulation.simulator import Simulator
from benchmarks.harness import Targets, in_fresh_process, timed
from benchmarks.states import congested_moments

CASES = ("case5", "case33", "case77")
COMPARED_CASES = ("case33", "case77")
LEAST_SPEED_UP = {"linear": 300, "socp": 100, "ac": 100}
MOST_LINEAR_DECISIONS = {"hedged": 5, "socp": 10, "ac": 10}
MOST_WORKER_MB = 500
SOLVERS = {"ac": "bonmin"}  # where not the default: SCIP seeks the global optimum, and is far slower


class Timing(NamedTuple):
    whole_s: float  # sampling, clustering, building, solving and reading the orders
    solver_s: float  # the outside solver alone, or 0 if unknown; for the fast engine, its whole solve
    status: str


class Pair(NamedTuple):
    fast: Timing
    pyomo: Timing


def policy_of(case: Case, kind: str) -> Policy:
    """`kind` is a network model, or `hedged`."""
    if kind == "hedged":
        return Hedged(case, safeguard=False)
    (network,) = (model for model in get_args(NetworkModel) if model == kind)
    return Lookahead(case, settings=PlanSettings(network=network), safeguard=False)


def time_runs(case: Case, policy: Policy, runs: int, steps: int) -> Iterator[float]:
    for run in range(runs):
        simulator = Simulator(case, steps, run=run)
        while not simulator.done:
            seconds, decision = timed(policy.act, simulator.state, simulator.forecaster())
            simulator.step(decision.action)
            yield seconds


def mean_of_runs(name: str, kind: str, runs: int, steps: int) -> float:
    """Prints the times of all decisions, calm ones too, and returns their mean in ms."""
    case = load_case(name)
    policy = policy_of(case, kind)
    list(time_runs(case, policy, 1, steps))  # loads the compiled code
    times_ms = 1e3 * np.array(list(time_runs(case, policy, runs, steps)))
    print(
        f"{name} {kind}: mean {times_ms.mean():.2f} ms, 99th percentile {np.quantile(times_ms, 0.99):.1f}, "
        f"worst {times_ms.max():.1f} ({len(times_ms)} decisions)"
    )
    return float(times_ms.mean())


def one_worker(name: str, runs: int, steps: int) -> None:
    case = load_case(name)
    list(time_runs(case, policy_of(case, "linear"), runs, steps))


def whole_runs(options: argparse.Namespace, targets: Targets) -> None:
    size = (options.runs, options.steps)
    for name in options.cases:
        linear_ms = mean_of_runs(name, "linear", *size)
        others = [network for network in options.networks if network != "linear" and name in COMPARED_CASES]
        for kind in ("hedged", *others):
            ratio = mean_of_runs(name, kind, *size) / linear_ms
            targets.at_most(f"{name} {kind}, in linear decisions", ratio, MOST_LINEAR_DECISIONS[kind])
        if name in COMPARED_CASES:
            peak_mb, _ = in_fresh_process(one_worker, name, *size)
            targets.at_most(f"{name} worker's peak, MB", peak_mb, MOST_WORKER_MB)


def time_decision(moment: Simulator, settings: PlanSettings) -> Timing:
    """A new forecaster draws the same samples each time, so both engines get the same tree."""
    policy = Lookahead(moment.case, settings=settings, safeguard=False)
    began = time.perf_counter()
    problem = policy.problem(moment.state, moment.forecaster())
    built = time.perf_counter()
    plan = solve(problem)
    solved = time.perf_counter()
    if plan.schedule is not None:
        plan.action()
    whole_s = time.perf_counter() - began
    if settings.engine == "fast":
        return Timing(whole_s, solved - built, plan.status)
    return Timing(whole_s, plan.solver_s or 0.0, plan.status)


def time_pairs(moments: Sequence[Simulator], network: NetworkModel, limit_s: float) -> Iterator[Pair]:
    fast = PlanSettings(network=network)
    pyomo = PlanSettings(network=network, engine="pyomo", solver=SOLVERS.get(network), time_limit_s=limit_s)
    for moment in moments:
        time_decision(moment, fast)  # loads whatever compiled code this state needs
        yield Pair(time_decision(moment, fast), time_decision(moment, pyomo))


def load_pyomo(network: NetworkModel) -> None:
    """Solves a tiny problem, so that no timed decision pays for imports."""
    case = load_case("case5")
    settings = PlanSettings(network=network, engine="pyomo", solver=SOLVERS.get(network))
    simulator = Simulator(case)
    policy = Lookahead(case, scenarios=1, horizon=1, settings=settings, safeguard=False)
    policy.act(simulator.state, simulator.forecaster())


def compare(label: str, pairs: Sequence[Pair]) -> float:
    """Prints both engines' times, and returns the ratio of their mean whole decisions."""
    print(f"{label}: {len(pairs)} congested states")
    for engine, timings in zip(Pair._fields, zip(*pairs, strict=True), strict=True):
        statuses = Counter(timing.status for timing in timings)
        print(f"  {engine} ended: {', '.join(f'{count} {status}' for status, count in statuses.most_common())}")
    speed_up = _compare_clock("end to end", [(pair.fast.whole_s, pair.pyomo.whole_s) for pair in pairs])
    told = [(pair.fast.solver_s, pair.pyomo.solver_s) for pair in pairs if pair.pyomo.solver_s > 0]
    if told:
        _compare_clock("solver only", told)
    if len(told) < len(pairs):
        print(f"  solver only leaves out {len(pairs) - len(told)} states, where it never started or gave no time")
    if any(pair.pyomo.status == "time_limit" for pair in pairs):
        print("  a solve that met the time limit counts as far as it got, so these ratios are lower bounds")
    return speed_up


def _compare_clock(clock: str, seconds: Sequence[tuple[float, float]]) -> float:
    fast_ms, pyomo_ms = 1e3 * np.array(seconds).T
    ratios = pyomo_ms / fast_ms
    speed_up = float(pyomo_ms.mean() / fast_ms.mean())
    print(
        f"  {clock}: mean {fast_ms.mean():,.2f} ms against {pyomo_ms.mean():,.0f} on Pyomo, {speed_up:,.0f} times; "
        f"by state, median {np.median(ratios):,.0f}, from {ratios.min():,.0f} to {ratios.max():,.0f}",
        flush=True,
    )
    return speed_up


def against_pyomo(options: argparse.Namespace, targets: Targets) -> None:
    names = [name for name in options.cases if name in COMPARED_CASES]
    moments = {name: list(islice(congested_moments(load_case(name)), options.states)) for name in names}
    for network in options.networks:
        load_pyomo(network)
        pooled: list[Pair] = []
        for name in names:
            pairs = list(time_pairs(moments[name], network, options.limit))
            speed_up = compare(f"{name} {network}", pairs)
            targets.at_least(f"{name} {network} speed-up, end to end", speed_up, LEAST_SPEED_UP[network])
            pooled += pairs
        if len(names) > 1:
            compare(f"{' and '.join(names)} {network}", pooled)


def main() -> None:
    networks = get_args(NetworkModel)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=15, help="congested states of each case; 0 skips Pyomo")
    parser.add_argument("--limit", type=float, default=60, help="seconds at which a Pyomo decision stops, and counts")
    parser.add_argument("--runs", type=int, default=5, help="whole runs of the fast engine; 0 skips them")
    parser.add_argument("--steps", type=int, default=288, help="of each whole run")
    parser.add_argument("--networks", nargs="+", choices=networks, default=networks)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    options = parser.parse_args()
    targets = Targets()
    if options.runs:
        whole_runs(options, targets)
    if options.states:
        against_pyomo(options, targets)
    targets.finish()


if __name__ == "__main__":
    main()
