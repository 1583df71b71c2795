"""Calibration of the models of the sun: `python -m benchmarks.sun`. It downloads pvanalytics for its measured PV."""

import numpy as np
import pandas as pd

from anmctl.arrays import Floats
from anmctl.formats.process_file import read_process
from anmctl.formats.series import read_series
from anmctl.formats.shipped import shipped_folder
from anmctl.processes.backtest import LEVELS, Backtest, accuracy
from anmctl.processes.fitting import MixtureShape
from anmctl.processes.holdout import Holdout
from anmctl.processes.model import ProcessModel
from anmctl.processes.record import Record
from benchmarks.harness import best_time
from scripts.fit_builtin_models import POOLED_PV, SIMBENCH, is_held_out, package_file

HORIZONS = (1, 4, 8, 16)
MEMORY = 2
TAIL_DRAWS = 999  # an exact forecast's highest draw is passed once in 1,000 times
UNSEEN_PV = ("PV1", "PV3", "PV5", "PV8")
SIMBENCH_PEAK = 0.63


def measured_pv() -> Floats:
    """32 months of quarter-hours from midnight, measured by NREL in Colorado, scaled to SimBench's peak."""
    path = package_file("pvanalytics", "0.2.2", "pvanalytics/data/system_50_ac_power_2_full_DST.parquet")
    power = pd.read_parquet(path)["ac_power_2"].to_numpy(float).clip(0)
    return SIMBENCH_PEAK * power / np.nanmax(power)


def upper_tail_pct(model: ProcessModel, test: Backtest, rng: np.random.Generator) -> Floats:
    """How often the next value passes the 99th and the 99.9th percentile."""
    next_step = Backtest(test.record, test.origins[test.record.varies[test.origins + 1]], (1,))
    outcomes = test.record.values[next_step.targets[0]]
    forecasts = next_step.forecasts(model, TAIL_DRAWS, rng)
    not_below = np.concatenate([(draws[:, 0] >= outcomes[places]).sum(axis=0) for places, draws in forecasts])
    return 100 * np.array([np.mean(not_below < 10), np.mean(not_below == 0)])


def print_row(data: str, name: str, model: ProcessModel, profiles: list[Floats]) -> None:
    """Means over the profiles, on their held-out weeks."""
    rng = np.random.default_rng(0)
    tests = [Backtest.of(Record(v, 0, model.season), is_held_out(len(v)), MEMORY, HORIZONS) for v in profiles]
    scores = [accuracy(model, test, rng) for test in tests]
    coverage = 100 * np.mean([score.coverage[:, LEVELS.index(0.9)] for score in scores], axis=0)
    crps = 100 * np.mean([score.crps for score in scores], axis=0)
    tails = np.mean([upper_tail_pct(model, test, rng) for test in tests], axis=0)
    cells = [", ".join(f"{x:.{digits}f}" for x in row) for row, digits in ((coverage, 0), (crps, 2), (tails, 2))]
    print(f"| {data} | {name} | {' | '.join(cells)} |", flush=True)


def sampling_seconds(model: ProcessModel) -> float:
    rng = np.random.default_rng(0)
    history = model.start(40, 1, rng)
    return best_time(lambda: model.sample(history, 40, 96, 300, rng), 20)


def main() -> None:
    models = {name: read_process(shipped_folder("cases") / "models" / f"{name}.json") for name in ("sun", "pv")}
    simbench = read_series(package_file("simbench", "1.6.3", f"{SIMBENCH}/RESProfile.csv"), [*POOLED_PV, *UNSEEN_PV])
    measured = measured_pv()
    groups = {", ".join(names): [simbench.require_complete(name) for name in names] for names in (POOLED_PV, UNSEEN_PV)}
    for data, profiles in (groups | {"Colorado": [measured]}).items():
        for name, model in models.items():
            print_row(data, f"`builtin:{name}`", model, profiles)

    training = Holdout.of(Record.of(measured, 0), MEMORY, HORIZONS).training
    fits = {
        "Own fit, `daylight=false`": (MixtureShape(2, 5, scikit_learn=True), training),
        "Own fit, defaults": (MixtureShape(2, 5), training.as_sun()),
    }
    for name, (shape, record) in fits.items():
        print_row("Colorado", name, shape.fit(record, np.random.default_rng(0)), [measured])
    print(f"pv takes {sampling_seconds(models['pv']) / sampling_seconds(models['sun']):.2f} times as long to sample")


if __name__ == "__main__":
    main()
