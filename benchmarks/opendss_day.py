"""A `hedged` day on the IEEE 8500-node feeder, with its controls on and 200 controllable PV plants: its memory."""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from anmctl import Case, Policy, Simulator, load_case
from anmctl.formats.importing import ImportOptions, import_grid
from anmctl.formats.opendss.description import describe_script
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from benchmarks.harness import Targets, in_fresh_process, reference_folder
from benchmarks.public_grids import use_pooled_models

PLANTS = 200
PLANT_KW = 12


def case_with_plants(folder: Path, flags: argparse.Namespace) -> Path:
    """Each plant is at a home, across its 240 V. Demand and sun follow the pooled built-in models."""
    copy = shutil.copytree(reference_folder() / "opendss" / "ieee8500", folder / "copy")
    homes = [load.buses[0] for load in describe_script(copy / "Master.dss").of_kind("load")]
    plants = (
        f"new pvsystem.roof{index} phases=1 bus1={bus}.1.2 kv=0.24 pmpp={PLANT_KW} kva={PLANT_KW}"
        for index, bus in enumerate(np.random.default_rng(0).choice(homes, PLANTS, replace=False))
    )
    (copy / "roofs.dss").write_text("\n".join(["redirect Master.dss", "set loadmult=0.6", *plants]), "utf-8")
    options = ImportOptions(profiles="builtin", control=("all",), vm_max=flags.vm_max, taps=flags.taps)
    path = import_grid(str(copy / "roofs.dss"), folder / "case", options).path
    use_pooled_models(path)
    return path


def day(path: Path, run: int) -> int:
    """Prints what came of it, and returns the number of plants."""
    case = load_case(path)
    alone = played(case, NoControl(case), run)
    hedged = played(case, Hedged(case), run)
    for name, steps in (("no control", alone), ("hedged", hedged)):
        costs = f"{steps.cost_eur.sum():,.0f} €, {steps.curtailed_mwh.sum():.2f} MWh curtailed"
        print(f"{name}: {steps.unsafe.sum()} of {len(steps)} steps unsafe, {costs}")
    caused = hedged.unsafe & ~alone.unsafe
    print(f"unsafe only under hedged: {caused.sum()} steps, which cost {hedged.cost_eur[caused].sum():,.0f} €")
    seconds = hedged.seconds
    print(
        f"{seconds.sum():.0f} s; the median step {seconds.median():.0f} s, the longest {seconds.max():.0f}", flush=True
    )
    return len(case.generators)


def played(case: Case, policy: Policy, run: int) -> pd.DataFrame:
    """A row a step of one day. The steps themselves are not kept, as in a campaign."""
    rows = []
    start = time.process_time()
    for step in rollout(Simulator(case, case.timeline.steps_a_day, run=run), policy):
        outcome = step.outcome
        curtailed_mwh = case.timeline.step_hours * (outcome.potential_mw - outcome.delivered_mw).sum()
        end = time.process_time()
        rows.append((outcome.unsafe, -outcome.reward, curtailed_mwh, end - start))
        start = end
    return pd.DataFrame(rows, columns=["unsafe", "cost_eur", "curtailed_mwh", "seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vm-max", type=float, default=1.075, help="by default, where its capacitors switch off")
    parser.add_argument("--run", type=int, default=0, help="which day's weather")
    parser.add_argument("--taps", choices=("automatic", "fixed"), default="automatic")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        peak_mb, plants = in_fresh_process(day, case_with_plants(Path(folder), flags), flags.run)
    targets = Targets()
    targets.at_least("controllable plants", plants, PLANTS)
    targets.at_most("peak memory, MB", peak_mb, 2000)
    targets.finish()


if __name__ == "__main__":
    main()
