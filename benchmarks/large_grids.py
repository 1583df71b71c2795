"""A decision on 300 buses against the Pyomo engine, and the growth of a step from 500 to 5,000 buses.

Each grid is SimBench's rural medium-voltage grid with some of its low-voltage grids in full. The others stay as the
equivalent loads and generators that SimBench gives for them, so all sizes carry the same power.
"""

import pickle
import tempfile
import tracemalloc
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from anmctl.formats.importing import ImportOptions
from anmctl.formats.importing.pipeline import write_case
from anmctl.formats.importing.simbench_source import simbench_tables
from anmctl.formats.importing.tables import Row, Tables
from anmctl.planning.settings import PlanSettings
from anmctl.policies.learning import Learner, with_models
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from anmctl.simulation.case import Case
from anmctl.simulation.simulator import Simulator
from benchmarks.harness import Targets, best_time, in_fresh_process, timed

LEARNER = Learner(days=42, order=5, components=(10,), seed=0)
DAYS = 56
PYOMO_STATES = 2
PYOMO_CAP_S = 60.0  # on its solver; a capped solve counts as if it had finished
SETTINGS = PlanSettings(discount=0.999, time_limit_s=PYOMO_CAP_S)


def spliced(coarse: Tables, fine: Tables, buses: int, days: int = DAYS) -> Tables:
    """`fine` with just enough low-voltage grids to have this many buses, and `coarse`'s equivalents for the others."""
    sizes = Counter(row.text("subnet") for row in fine["bus"] if row.number("vn_kv") < 1)
    total, left_out = len(fine["bus"]) - sizes.total() - 2, set()  # two pairs of busbars are fused
    for subnet, size in sizes.items():
        left_out |= {subnet} if total >= buses else set()
        total += size
    gone = {row.index for row in fine["bus"] if row.text("subnet") in left_out}
    index_of = {row.text("name"): row.index for row in fine["bus"]}
    same_bus = {row.index: index_of[row.text("name")] for row in coarse["bus"]}

    def stays(row: Row) -> bool:
        ends = {row.index} if row.table == "bus" else {row.cells.get(end) for end in ("bus", "from_bus", "lv_bus")}
        return not ends & gone

    rows = {table: list(filter(stays, elements)) for table, elements in fine.rows.items()}
    for table in ("load", "sgen", "storage"):
        equivalents = [row for row in coarse[table] if set(row.text("subnet").split("_")) & left_out]
        rows[table] += [replace(row, cells=row.cells | {"bus": same_bus[row.cells["bus"]]}) for row in equivalents]
    profiles = {name: frame.combine_first(coarse.profiles[name])[: 96 * days] for name, frame in fine.profiles.items()}
    return replace(fine, rows=rows, profiles=profiles)


def imported(tables: Tables) -> Case:
    with tempfile.TemporaryDirectory() as folder:
        options = ImportOptions(profiles="simbench", flexible_loads=100)
        return write_case("rural.json", tables, Path(folder, "case"), options).file.build()


def worst_day(case: Case, first_rows: range) -> int:
    """The first row of the day with the largest penalty under no control."""

    def penalty_eur(row: int) -> float:
        return sum(step.outcome.penalty_eur for step in rollout(Simulator(case, 96, first_row=row), NoControl(case)))

    return max(first_rows, key=penalty_eur)


def engine_ratio(case: Case, row: int) -> float:
    """On states spread evenly over those of the day in which the fast engine's orders meet a limit."""
    fast = Lookahead(case, scenarios=5, settings=SETTINGS)
    pyomo = Lookahead(case, scenarios=5, settings=replace(SETTINGS, engine="pyomo"))
    simulator, congested = Simulator(case, 96, first_row=row), []
    while not simulator.done:
        state, forecaster = simulator.state, simulator.forecaster()
        fresh = pickle.dumps(forecaster)  # a forecaster's draws move its stream on
        seconds, decision = timed(fast.act, state, forecaster)
        if decision.binding and state.step:  # the first decision compiles
            congested.append((seconds, state, fresh, decision))
        simulator.step(decision.action)
    day_s = np.mean([seconds for seconds, *_ in congested])
    print(f"{case.network.buses} buses, {len(case.services)} flexible loads, {len(congested)} congested steps of 96")
    print(f"fast engine over all of them: mean {1e3 * day_s:.1f} ms")
    times = []
    for index in ((np.arange(PYOMO_STATES) + 0.5) * len(congested) / PYOMO_STATES).astype(int):
        fast_s, state, fresh, ours = congested[index]
        pyomo_s, theirs = timed(pyomo.act, state, pickle.loads(fresh))
        times.append((fast_s, pyomo_s))
        print(
            f"step {state.step}: fast {1e3 * fast_s:.1f} ms ({ours.status}, {ours.objective_eur} €), "
            f"Pyomo {pyomo_s:.1f} s ({theirs.status}, {theirs.objective_eur} €)",
            flush=True,
        )
    fast_s, pyomo_s = np.mean(times, axis=0)
    return pyomo_s / max(fast_s, day_s)  # lucky picks must not flatter the fast engine


def step_cost(case: Case, row: int) -> tuple[float, float]:
    """Seconds a step, and the peak bytes that factorising the network and stepping allocate."""

    def day(case: Case) -> None:
        for _ in rollout(Simulator(case, 96, first_row=row), NoControl(case)):
            pass

    seconds = best_time(lambda: day(case)) / 96
    tracemalloc.start()
    day(replace(case, network=replace(case.network)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"{case.network.buses:,} buses: {1e3 * seconds:.3f} ms a step, {peak / 2**20:.2f} MB", flush=True)
    return seconds, peak


def lookahead_day(case: Case, row: int) -> str:
    steps = rollout(Simulator(case, 96, first_row=row), Lookahead(case, scenarios=5, settings=SETTINGS))
    seconds, congested = timed(sum, (bool(step.decision.binding) for step in steps))
    return f"{case.network.buses:,} buses: a five-scenario day takes {seconds:.1f} s, with {congested} congested steps"


def main() -> None:
    coarse, fine = simbench_tables("1-MV-rural--2-sw"), simbench_tables("1-MVLV-rural-all-2-sw")
    medium, small, large = (imported(spliced(coarse, fine, buses)) for buses in (300, 500, 5000))
    row = worst_day(medium, range(96 * LEARNER.days, 96 * (DAYS - 1), 96))
    targets = Targets()
    (small_s, small_bytes), (large_s, large_bytes) = step_cost(small, row), step_cost(large, row)
    targets.at_most("growth of a step's time", large_s / small_s, 15)
    targets.at_most("growth of a step's memory", large_bytes / small_bytes, 15)
    medium, large = (with_models(case, LEARNER.learn(case.drivers, row)) for case in (medium, large))
    peak_mb, account = in_fresh_process(lookahead_day, large, row)
    print(account)
    targets.at_most("peak memory of that day, MB", peak_mb, 2000)
    targets.at_least("Pyomo's time over the fast engine's", engine_ratio(medium, row), 300)
    targets.finish()


if __name__ == "__main__":
    main()
