"""A `hedged` day on the IEEE 8500-node feeder, with its controls on and 200 controllable PV plants: its memory."""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np

from anmctl import Simulator, load_case
from anmctl.formats.importing import ImportOptions, import_grid
from anmctl.formats.opendss.description import describe_script
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from benchmarks.harness import Targets, in_fresh_process, reference_folder, timed

PLANTS = 200
PLANT_KW = 12


def case_with_plants(folder: Path, taps: str, step_minutes: int) -> Path:
    """Each plant is at a home, across its 240 V. Demand and sun follow the built-in models."""
    copy = shutil.copytree(reference_folder() / "opendss" / "ieee8500", folder / "copy")
    homes = [load.buses[0] for load in describe_script(copy / "Master.dss").of_kind("load")]
    plants = (
        f"new pvsystem.roof{index} phases=1 bus1={bus}.1.2 kv=0.24 pmpp={PLANT_KW} kva={PLANT_KW}"
        for index, bus in enumerate(np.random.default_rng(0).choice(homes, PLANTS, replace=False))
    )
    (copy / "roofs.dss").write_text("\n".join(["redirect Master.dss", "set loadmult=0.6", *plants]), "utf-8")
    options = ImportOptions(profiles="builtin", control=("all",), vm_max=1.06, taps=taps, step_minutes=step_minutes)
    return import_grid(str(copy / "roofs.dss"), folder / "case", options).path


def day(path: Path) -> int:
    """Prints what came of it, and returns the number of plants."""
    case = load_case(path)
    steps = case.timeline.steps_a_day
    for policy in (NoControl, Hedged):
        figures = ((s.outcome.unsafe, -s.outcome.reward) for s in rollout(Simulator(case, steps), policy(case)))
        seconds, rows = timed(list, figures)
        unsafe, cost_eur = np.sum(rows, axis=0)
        print(
            f"{policy.__name__}: {seconds:.0f} s, {unsafe:.0f} of {steps} steps unsafe, {cost_eur:,.0f} €", flush=True
        )
    return len(case.generators)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--step-minutes", type=int, default=60, help="a decision takes minutes")
    parser.add_argument("--taps", choices=("automatic", "fixed"), default="automatic")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        peak_mb, plants = in_fresh_process(day, case_with_plants(Path(folder), options.taps, options.step_minutes))
    targets = Targets()
    targets.at_least("controllable plants", plants, PLANTS)
    targets.at_most("peak memory, MB", peak_mb, 2000)
    targets.finish()


if __name__ == "__main__":
    main()
