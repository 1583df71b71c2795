"""A day of one-minute steps on three IEEE feeders, against OpenDSS's own yearly mode, and power-grid-model's batch.

The European feeder has its own profiles. On the others, every load follows the mean of those, scaled to a peak of 1.
Both sides stop at the same tolerance. Ours gives every voltage at every step; OpenDSS is not asked for any.
"""

import argparse
import shutil
import tempfile
from collections import deque
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import power_grid_model as pgm

from anmctl.arrays import Floats
from anmctl.formats.case.file import CaseFile
from anmctl.formats.importing import ImportOptions
from anmctl.formats.importing.pipeline import write_case
from anmctl.formats.opendss.description import describe_script
from anmctl.simulation.case import Case
from anmctl.simulation.time_series import solve_series
from anmctl.simulation.weather import draw_weather
from benchmarks.harness import Targets, best_time, reference_folder, timed
from tests.formats.importing.random_circuits import OpenDss

FEEDERS = {"ieee123": "IEEE123Master.dss", "european_lv": "Master.dss", "ieee8500": "Master.dss"}
STEPS = 1440
LEAST_SPEED_UP = {"off": 5, "static": 3}


def script_of(feeder: str, folder: Path) -> Path:
    """In a copy of the feeder's folder, with its meters off."""
    reference = reference_folder() / "opendss"
    copy = shutil.copytree(reference / feeder, folder / feeder)
    lines = [f"redirect {FEEDERS[feeder]}", "batchedit monitor..* enabled=no", "batchedit energymeter..* enabled=no"]
    if feeder != "european_lv":
        mean = np.mean([np.loadtxt(path) for path in sorted((reference / "european_lv").glob("*/*.txt"))], axis=0)
        np.savetxt(copy / "mean.txt", mean / mean.max())
        lines += [f"new loadshape.mean npts={STEPS} minterval=1 mult=(file=mean.txt)"]
        lines += ["batchedit load..* yearly=mean status=variable"]
    (copy / "day.dss").write_text("\n".join(lines), "utf-8")
    return copy / "day.dss"


def sources_of(case: Case) -> Floats:
    return case.drivers.sources(draw_weather(case.drivers, STEPS, 0, 0, horizon=0)[-STEPS:])


def their_day(dss: Any, controls: str) -> None:
    dss(f"set mode=yearly number={STEPS} stepsize=1m controlmode={controls}")
    dss.Solution.Solve()


def our_day(case: Case, sources: Floats, tolerance: float) -> None:
    deque(solve_series(case, sources, tolerance), 0)


def power_grid_model_s(file: CaseFile, tolerance: float) -> float:
    """Of the European feeder, by its faster method. Its loads keep their power at any voltage."""
    entries, case = file.entries, file.build()
    node = {bus.name: index for index, bus in enumerate(entries.buses)}
    ids = iter(range(10**6))

    def component(kind: str, count: int, **columns: Any) -> Any:
        array = pgm.initialize_array("input", kind, count)
        for name, value in {"id": [next(ids) for _ in range(count)], **columns}.items():
            array[name] = value
        return array

    def ohms(key: str, zero_key: str) -> tuple[list[float], list[float]]:
        positive = [getattr(line, key) * line.length_km for line in entries.lines]
        return positive, [(getattr(line, zero_key) or getattr(line, key)) * line.length_km for line in entries.lines]

    (r1, r0), (x1, x0) = ohms("r_ohm", "r0_ohm"), ohms("x_ohm", "x0_ohm")
    closed = {"from_status": 1, "to_status": 1}
    ends = {f"{end}_node": [node[getattr(line, f"{end}_bus")] for line in entries.lines] for end in ("from", "to")}
    (transformer,) = entries.transformers
    high, low = transformer.windings
    rated = {"u1": 1e3 * high.kv, "u2": 1e3 * low.kv, "sn": 1e6 * transformer.mva, "uk": transformer.x_pct[0] / 100}
    rated |= {"pk": 1e4 * transformer.mva * (high.r_pct + low.r_pct), "i0": 0, "p0": 0}
    windings = {"winding_from": pgm.WindingType.delta, "winding_to": pgm.WindingType.wye_n, "clock": 1}
    taps = dict.fromkeys(("tap_side", "tap_pos", "tap_min", "tap_max", "tap_size"), 0)
    between = {"from_node": node[high.bus], "to_node": node[low.bus]}
    loads = {"node": [node[load.bus] for load in entries.loads], "status": 1, "type": 0}
    data = {
        "node": component("node", len(node), u_rated=[1e3 * bus.vn_kv for bus in entries.buses]),
        "line": component("line", len(r1), **ends, **closed, r1=r1, x1=x1, r0=r0, x0=x0, c1=0, c0=0, tan1=0, tan0=0),
        "transformer": component("transformer", 1, **between, **closed, **rated, **windings, **taps),
        "source": component("source", 1, node=node[high.bus], status=1, u_ref=entries.slack[0].vm_pu, sk=57e6),
        "asym_load": component("asym_load", len(entries.loads), **loads, p_specified=0, q_specified=0),
    }
    on_phase = 1e6 * np.eye(3)[[load.phases[0] - 1 for load in entries.loads if load.phases]]
    factors = sources_of(case)[:, case.loads.source, None] * on_phase
    powers = {"p_specified": case.loads.scale_mw, "q_specified": case.loads.scale_mvar}
    update = {"asym_load": {key: np.ascontiguousarray(factors * scale[:, None]) for key, scale in powers.items()}}
    model = pgm.PowerGridModel(data)
    settings = {"symmetric": False, "error_tolerance": tolerance, "output_component_types": {"node": ["u_pu"]}}
    return min(
        best_time(lambda m=method: model.calculate_power_flow(calculation_method=m, update_data=update, **settings), 1)
        for method in ("iterative_current", "newton_raphson")
    )


def compare(feeder: str, folder: Path, options: argparse.Namespace, targets: Targets) -> None:
    script = script_of(feeder, folder)
    description = describe_script(script)
    for controls, taps in (("off", "fixed"), ("static", "automatic"))[: 2 if description.of_kind("regcontrol") else 1]:
        file = write_case(str(script), description, folder / f"{feeder}-{taps}", ImportOptions(taps=taps)).file
        case = file.build()
        ours = partial(our_day, case, sources_of(case), options.tolerance)
        theirs = partial(their_day, OpenDss(script, options.tolerance).dss, controls)
        # They take turns, so that a busy spell of the machine meets both.
        turns = [(timed(ours)[0], timed(theirs)[0]) for _ in range(1 + options.repeats)]
        ours_s, theirs_s = np.min(turns[1:], axis=0)  # the first warms up
        times = f"{1e6 * ours_s / STEPS:,.1f} µs a step; OpenDSS {1e6 * theirs_s / STEPS:,.0f}"
        print(f"{feeder}, controls {controls}: {times}")
        targets.at_least(f"{feeder}, controls {controls}, times faster", theirs_s / ours_s, LEAST_SPEED_UP[controls])
    if feeder == "european_lv":
        print(f"{feeder}: power-grid-model {1e6 * power_grid_model_s(file, options.tolerance) / STEPS:,.0f} µs a step")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeders", nargs="+", choices=FEEDERS, default=FEEDERS)
    parser.add_argument("--tolerance", type=float, default=1e-6)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        for feeder in options.feeders:
            compare(feeder, Path(folder), options, targets)
    targets.finish()


if __name__ == "__main__":
    main()
