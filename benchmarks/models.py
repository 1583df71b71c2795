"""The figures of docs/models.md and docs/series.md.

python -m benchmarks.models          the security score's speed, growth with the data, and coverage on measured wind
python -m benchmarks.models --ucb    the time of 1,000 UCB-1 evaluations on 100,000 observations
python -m benchmarks.models --em     our EM against scikit-learn's, on a whole selection
"""

import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from anmctl.formats.locating import load_case
from anmctl.formats.series import read_series
from anmctl.formats.shipped import shipped_folder
from anmctl.grid.flows import assess, end_currents
from anmctl.grid.powerflow import solve_power_flow
from anmctl.processes.backtest import HORIZONS, LEVELS, Backtest
from anmctl.processes.bandit import select_by_ucb
from anmctl.processes.fitting import ArmaShape, MixtureShape, fit_mixture
from anmctl.processes.holdout import Holdout
from anmctl.processes.mixture import MixtureModel
from anmctl.processes.record import Record
from anmctl.processes.season import QUARTERS
from anmctl.processes.security import SecureSet, security_score
from anmctl.processes.selection import cross_validate
from anmctl.simulation.case import Case
from anmctl.simulation.security import OneProcessGrid, daily_profile
from anmctl.simulation.transition import UNSAFE_PU
from benchmarks.harness import Targets, best_time, timed
from scripts.fit_builtin_models import wind_file

HORIZON, SAMPLES = 16, 50  # as in Figure 4.2
MIXTURES = [MixtureShape(order, components) for order in range(1, 6) for components in (1, 2, 5, 10)]
ARMAS = [ArmaShape(order, ma_order) for order in range(1, 6) for ma_order in range(3)]


def measured_wind() -> Record:
    series = read_series(wind_file(), ["Spd80mN"], step_minutes=15)
    return Record.of(series.columns["Spd80mN"], series.first_quarter)


def longer_wind(wind: Record, steps: int) -> np.ndarray:
    """More values than were measured: one trajectory, from midnight, of a large model of the measurements."""
    rng = np.random.default_rng(0)
    model = MixtureShape(5, 10).fit(wind, rng)
    return model.sample(model.start(-1, 1, rng), -1, steps, 1, rng).ravel()


def secure_winds(case: Case, record: Record) -> SecureSet:
    return SecureSet.find(OneProcessGrid(case, "wind").is_secure, record.season.lower, record.season.upper)


def plain_loops(case: Case, model: MixtureModel, test: Backtest, rng: np.random.Generator) -> float:
    """GET_SCORE and IS_SECURE of section 4.2.2 as printed, on the project's compiled sampler and power flow."""
    drivers, network, record = case.drivers, case.network, test.record
    profiles = np.column_stack([daily_profile(each, 0) for each in drivers.processes for _ in range(each.copies)])
    wind = drivers.channels[[each.name for each in drivers.processes].index("wind")]

    def is_secure(quarter: int, value: float) -> bool:
        channels = profiles[quarter % QUARTERS].copy()
        channels[wind] = value
        sources = drivers.sources(channels[None])
        injection = case.fixed_injection_pu(sources)
        injection[:, case.generators.bus] += case.potential_mw(sources) / network.base_mva
        voltage, converged, _ = solve_power_flow(network, injection)
        stress = assess(network, voltage, end_currents(network, voltage))
        return bool(
            converged[0] and stress.voltage_excess_pu[0] + stress.overload_mva[0] / network.base_mva <= UNSAFE_PU
        )

    distances: dict[bool, list[float]] = {True: [], False: []}
    for origin in test.origins.tolist():
        now, secure_share = record.first_slot + origin, 0.0
        for _ in range(SAMPLES):
            history = record.values[origin + 1 - model.memory : origin + 1, None]
            for quarter in range(now, now + HORIZON):
                history = np.concatenate([history[1:], model.sample(history, quarter, 1, 1, rng)[0]])
            secure_share += is_secure(now + HORIZON, history[-1, 0]) / SAMPLES
        secure = is_secure(now + HORIZON, record.values[origin + HORIZON])
        distances[secure].append((secure - secure_share) ** 2)
    return max(0.0, 1 - 2 * (np.mean(distances[True]) + np.mean(distances[False])))


def score_speed(targets: Targets, case: Case, wind: Record) -> None:
    """On the held-out fifth of the wind. The loops would take minutes, so they are timed on a part and scaled."""
    holdout = Holdout.of(wind, 5, (HORIZON,), len(wind.values))
    test, part, rng = holdout.test, holdout.test.thinned(100), np.random.default_rng(0)
    for shape in (MixtureShape(1, 1), MixtureShape(2, 5), MixtureShape(5, 10)):
        model = shape.fit(holdout.training, rng)
        batched = best_time(lambda m=model: security_score(m, test, secure_winds(case, wind), SAMPLES, rng), 4)
        plain_loops(case, model, test.thinned(20), rng)
        seconds, score = min(timed(plain_loops, case, model, part, rng) for _ in range(2))
        loops = seconds * len(test.origins) / len(part.origins)
        same = security_score(model, part, secure_winds(case, wind), SAMPLES, rng)[0]
        print(f"{shape}, {len(test.origins)} forecasts: {batched:.2f} s batched, {loops:.0f} s in loops")
        targets.at_most("  difference of the two scores on the part, by sampling", abs(score - same), 0.1)
        targets.at_least("  security score, times faster than plain loops", loops / batched, 500)


def allocated_mb(function: Callable[[], object]) -> float:
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def growth(targets: Targets, wind: Record) -> None:
    values = longer_wind(wind, 10 * 365 * QUARTERS).round(3)
    series = [values[: 365 * QUARTERS], values]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, "one.csv"), Path(folder, "ten.csv")]
        for path, kept in zip(paths, series, strict=True):
            times = pd.date_range("2010", periods=len(kept), freq="15min")
            pd.DataFrame({"time": times, "wind": kept}).to_csv(path, index=False)
        jobs = {
            "read": [partial(read_series, path, ["wind"], step_minutes=15) for path in paths],
            "fit": [partial(fit_mixture, kept, 0, 2, 10) for kept in series],
        }
        for job, (one, ten) in jobs.items():
            one()
            # One year is timed ten times over, in turn with the ten, so that both meet the same disturbances.
            rounds = [(sum(timed(one)[0] for _ in range(10)) / 10, timed(ten)[0]) for _ in range(3)]
            seconds, megabytes = np.min(rounds, axis=0), [allocated_mb(one), allocated_mb(ten)]
            print(f"{job} one and ten years: {seconds.round(3)} s, {np.round(megabytes, 1)} MB")
            targets.at_most(f"  time to {job} ten years over one", seconds[1] / seconds[0], 12)
            targets.at_most(f"  memory to {job} ten years over one", megabytes[1] / megabytes[0], 12)


def held_out_wind(targets: Targets, case: Case, wind: Record) -> None:
    """Neither the selection nor the fit sees the held-out weeks."""
    holdout, secure = Holdout.of(wind, 5, HORIZONS, len(wind.values)), secure_winds(case, wind)
    mixture, arma = (cross_validate(holdout.training, shapes).chosen for shapes in (MIXTURES, ARMAS))
    verdicts = holdout.judge_all([mixture, arma, None], secure, SAMPLES, 0)
    print(f"{len(holdout.test.origins)} forecasts, {HORIZONS} steps ahead")
    for shape, verdict in verdicts.items():
        print(
            f"{shape or 'persistence'}\n  security {verdict.security.round(3)}  CRPS {verdict.accuracy.crps.round(3)}"
        )
        print(f"  90% intervals cover {(100 * verdict.accuracy.coverage[:, LEVELS.index(0.9)]).round(1)}")
    covered = 100 * verdicts[mixture].accuracy.coverage[:, LEVELS.index(0.9)]
    targets.at_most("coverage at 15 minutes, points from 90%", abs(covered[0] - 90), 3)
    targets.at_most("coverage at 4 hours, points from 90%", abs(covered[-1] - 90), 5)


def ucb_time(case: Case, wind: Record) -> None:
    record = Record.of(longer_wind(wind, 100_000), 0)
    seconds, selection = timed(lambda: select_by_ucb(record, MIXTURES, secure_winds(case, record), 1000))
    print(f"1,000 evaluations of {len(MIXTURES)} mixtures: {seconds:.0f} s on one core; chose {selection.chosen}")


def em_against_scikit_learn(targets: Targets) -> None:
    """A cross-validation on the example series, with each fitter as `fit-models` sets it up."""
    series = read_series(shipped_folder("cases") / "series" / "wind-mast.csv", ["speed_ms"], step_minutes=15)
    record = Record.of(series.columns["speed_ms"], series.first_quarter)
    ours = [shape for shape in MIXTURES if shape.order in (1, 2, 5)]
    theirs = [replace(shape, scikit_learn=True) for shape in ours]
    theirs[0].fit(record, np.random.default_rng(0))  # the import is not timed
    our_seconds, our_selection = timed(cross_validate, record, ours, 3)
    their_seconds, their_selection = timed(cross_validate, record, theirs, 3)
    print(f"ours: {our_seconds:.2f} s, chose {our_selection.chosen}")
    print(f"scikit-learn: {their_seconds:.2f} s, chose {their_selection.chosen}")
    gaps = abs(our_selection.scores - their_selection.scores)
    targets.at_most("largest difference in held-out log-likelihood a value", gaps.max(), 0.03)
    targets.at_least("selection, times faster than with scikit-learn", their_seconds / our_seconds, 2)


def main() -> None:
    targets = Targets()
    with threadpool_limits(1):
        if "--em" in sys.argv:
            em_against_scikit_learn(targets)
        elif "--ucb" in sys.argv:
            ucb_time(load_case("case33"), measured_wind())
        else:
            case = load_case("case33")
            wind = measured_wind()
            score_speed(targets, case, wind)
            growth(targets, wind)
            held_out_wind(targets, case, wind)
    targets.finish()


if __name__ == "__main__":
    main()
