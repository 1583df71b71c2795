"""A ten-site queue over a year, against the same rule on pandapower and on power-grid-model; and headroom against it.

Times are CPU times, from the loaded case to the curtailments. pandapower's is scaled up from a sample of the steps.
"""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from anmctl.formats.importing import ImportOptions
from anmctl.formats.importing.pipeline import write_case
from anmctl.formats.importing.simbench_source import simbench_tables
from anmctl.planning.access.dispatch import Dispatch
from anmctl.planning.access.steps import SitedRun
from anmctl.runner.memory import keep_freed_memory
from anmctl.simulation.base_case import Switched
from anmctl.simulation.time_series import Drawn
from anmctl.studies.connection.answers import answer_queue
from anmctl.studies.connection.headroom.run import run_headroom
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.connection.queue.run import run_queue
from anmctl.studies.connection.queue.study import QueueStudy
from benchmarks.connection.peers import on_peer, pandapower_loop, power_grid_model_batches, without_shift
from benchmarks.connection.rural import BANDS, CODE, PROFILE, QUEUE, rural_case, spec_of
from benchmarks.harness import Targets, add_cases_flag, cases_folder, in_fresh_process, timed
from benchmarks.large_grids import spliced

SAMPLED_EVERY = 109  # which goes round the clock
LARGE_BUSES = 5000


def quiet(done: int, total: int) -> None:
    pass


def curtailed_mwh(study: QueueStudy, on: Callable[[SitedRun], SitedRun] = lambda run: run, every: int = 1) -> float:
    run = study.siting.run(study.years.run(0), study.outages)
    base, at = run.base, np.arange(0, len(run.base), every)
    grids, drawn = [Switched(range(len(at)), base.case)], Drawn._make(part[at] for part in base.drawn)
    base = replace(base, grids=grids, rows=base.rows[at], sources=base.sources[at], drawn=drawn)
    wanted_mw = base.sources[:, study.siting.source] * study.siting.factor * study.variants[0].sizes_mw
    _, denied_mw = Dispatch(on(replace(run, base=base)), study.spec.scheme("lifo")).grant(wanted_mw)
    return denied_mw.sum() * study.years.timeline.step_hours


def against_peers(case: Path, band: str, targets: Targets) -> None:
    study = QueueStudy.read(spec_of(case, queue=QUEUE))
    network = without_shift(study.siting.case.plain_network)
    sample_mwh = curtailed_mwh(study, every=SAMPLED_EVERY)
    ours_s, ours_mwh = timed(curtailed_mwh, study)

    def on(solve: Callable) -> Callable[[SitedRun], SitedRun]:
        return lambda run: on_peer(run, solve, network)

    solvers = {method: power_grid_model_batches(network, method) for method in ("newton_raphson", "iterative_current")}
    best = min(solvers, key=lambda method: timed(curtailed_mwh, study, on(solvers[method]), 13)[0])
    model_s, model_mwh = timed(curtailed_mwh, study, on(solvers[best]))
    loop_s, loop_mwh = timed(curtailed_mwh, study, on(pandapower_loop(network)), SAMPLED_EVERY)
    loop_s *= SAMPLED_EVERY
    print(f"{band} band: anmctl {ours_s:.2f} s, power-grid-model ({best}) {model_s:.1f} s, pandapower {loop_s:.0f} s")
    difference = np.abs([model_mwh / ours_mwh - 1, loop_mwh / sample_mwh - 1]).max()
    targets.at_most(f"{band} band: difference in the {ours_mwh:.0f} MWh curtailed, %", 100 * difference, 0.1)
    targets.at_least(f"{band} band: times faster than pandapower", loop_s / ours_s, 300)
    targets.at_least(f"{band} band: times faster than power-grid-model", model_s / ours_s, 5)

    headroom = HeadroomStudy.read(spec_of(case, site={"process": PROFILE}))
    with tempfile.TemporaryDirectory() as folder:
        queue_s, _ = timed(run_queue, study, Path(folder, "queue"), 1, quiet)
        headroom_s, _ = timed(run_headroom, headroom, Path(folder, "headroom"), 1, quiet)
    print(f"{band} band, with their files: the queue {queue_s:.2f} s, headroom at all buses {headroom_s:.1f} s")
    targets.at_most(f"{band} band: headroom, in queues", headroom_s / queue_s, 30)


def large_studies(case: Path) -> tuple[int, float, float]:
    """The buses, and the seconds of a queue with its report, and of headroom at four buses."""
    study = QueueStudy.read(spec_of(case, queue=[site | {"bus": "2"} for site in QUEUE]))
    buses = [bus.name for bus in study.file.entries.buses if bus.vn_kv == 20][1:]
    queue = [site | {"bus": bus} for site, bus in zip(QUEUE, buses[::9], strict=False)]
    with tempfile.TemporaryDirectory() as folder:
        queue_s, _ = timed(answer_queue, QueueStudy.read(spec_of(case, queue=queue)), Path(folder, "queue"), 1, quiet)
        headroom = HeadroomStudy.read(spec_of(case, site={"process": PROFILE}, buses=buses[:4]))
        headroom_s, _ = timed(run_headroom, headroom, Path(folder, "headroom"), 1, quiet)
    return len(study.file.entries.buses), queue_s, headroom_s


def memory(folder: Path, targets: Targets) -> None:
    if not (case := folder / "rural-large").is_dir():
        tables = spliced(simbench_tables(CODE), simbench_tables("1-MVLV-rural-all-2-sw"), LARGE_BUSES, days=366)
        write_case("large.json", tables, case, ImportOptions(profiles="simbench", vm_min=0.85, vm_max=1.15))
    peak_mb, (buses, queue_s, headroom_s) = in_fresh_process(large_studies, case)
    print(f"{buses} buses, a year: the queue {queue_s:.0f} s, headroom at four buses {headroom_s:.0f} s")
    targets.at_most("peak memory, MB", peak_mb, 2000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_cases_flag(parser)
    parser.add_argument("--parts", nargs="+", choices=(*BANDS, "memory"), default=(*BANDS, "memory"))
    options = parser.parse_args()
    keep_freed_memory()
    targets = Targets()
    with cases_folder(options.cases) as folder:
        for band in (part for part in options.parts if part in BANDS):
            against_peers(rural_case(folder, band), band, targets)
        if "memory" in options.parts:
            memory(folder, targets)
    targets.finish()


if __name__ == "__main__":
    main()
