"""Sizing by the fast method, against the same LP written out for HiGHS and built in PyPSA.

The baselines are timed inside the solver only, with the quicker of HiGHS's simplex and interior-point methods.
The fast method is timed whole, from arrays to a checked dispatch, and to a gap of one in a million for the single year.
"""

import logging
import tempfile
from pathlib import Path

import highspy
import numpy as np

from anmctl.errors import import_extra
from anmctl.studies.microgrid.method.equipment import Equipment
from anmctl.studies.microgrid.method.horizon import Horizon, Profile, Start
from anmctl.studies.microgrid.method.sizing import size
from benchmarks.harness import Targets, best_time, in_fresh_process, reference_folder, timed

PRICES_EUR_PER_KWH = (0.2, 2.0)


def belgium(price: float, start: Start) -> Horizon:
    file = reference_folder() / "microgrid" / "belgium.csv"
    pv, demand = np.loadtxt(file, delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
    return Horizon(Profile(1.0, pv, demand, np.full(8760, price), np.zeros(8760), (8760,)), start=start)


def write_with_pyomo(horizon: Horizon, file: Path) -> None:
    from anmctl.studies.microgrid.method.written_out import build

    build([horizon], Equipment()).write(str(file))


def write_with_pypsa(horizon: Horizon, file: Path) -> None:
    """Each store is a StorageUnit, whose missing limit is the one that the other implies."""
    logging.disable(logging.WARNING)
    equipment, network = Equipment(), import_extra("pypsa", "bench").Network()
    network.set_snapshots(range(horizon.steps))
    network.snapshot_weightings["objective"] = horizon.present_hours
    network.add("Bus", "home")
    network.add("Load", "demand", bus="home", p_set=horizon.demand_kw)
    pv_eur = equipment.pv.price_eur
    network.add("Generator", "pv", bus="home", p_nom_extendable=True, capital_cost=pv_eur, p_max_pu=horizon.pv_per_wp)
    network.add("Generator", "unserved", bus="home", p_nom=100, marginal_cost=horizon.purchase_eur_per_kwh[0])
    battery, hydrogen = equipment.stores
    for name, store, hours, eur_per_kw in (
        ("battery", battery, battery.charge_efficiency, battery.price_eur * battery.charge_efficiency),
        ("hydrogen", hydrogen, hydrogen.charge_efficiency * horizon.steps, hydrogen.price_eur),
    ):
        network.add(
            "StorageUnit",
            name,
            bus="home",
            p_nom_extendable=True,
            capital_cost=eur_per_kw,
            max_hours=hours,
            efficiency_store=store.charge_efficiency,
            efficiency_dispatch=store.discharge_efficiency,
            standing_loss=1 - store.retention(1),
            cyclic_state_of_charge=True,
        )
    network.optimize.create_model(include_objective_constant=False).to_file(file, progress=False)


def solve_with_highs(file: Path, expected_eur: float) -> tuple[float, float]:
    """CPU seconds and difference from the expected optimum in %, of the quicker method that comes within 0.1% of it.

    Interior point is spared its crossover. It may then stop short, so the optimum decides, and not the status.
    """
    runs = []
    for method in ("ipm", "simplex"):
        highs = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "solver": method, "run_crossover": "off"}.items():
            highs.setOptionValue(name, value)
        highs.readModel(str(file))
        seconds, _ = timed(highs.run)
        difference_pct = 100 * abs(highs.getObjectiveValue() / expected_eur - 1)
        runs.append((seconds, difference_pct))
        print(f"    {file.stem}, {method}: {seconds:.1f} s, {difference_pct:.2g}% from the fast method", flush=True)
    return min(runs, key=lambda run: (run[1] > 0.1, run[0]))


def twenty_years(price: float) -> tuple[float, float]:
    size(belgium(price, "cyclic"), Equipment(), 0.1)  # loads the compiled code
    seconds, sizing = timed(size, belgium(price, "empty"), Equipment(), 0.005)
    return seconds, sizing.gap


def compare(price: float, folder: Path, targets: Targets) -> None:
    year = belgium(price, "cyclic")
    lec = size(year, Equipment(), 1e-6).lec
    fast_s = best_time(lambda: size(year, Equipment(), 1e-6), repeats=3)
    print(f"{price:g} €/kWh unserved: one year in {fast_s:.2f} s, LEC {lec:.6f} €/kWh")
    baseline_s = {}
    for name, write in (("Pyomo", write_with_pyomo), ("PyPSA", write_with_pypsa)):
        write(year, folder / f"{name}.lp")
        baseline_s[name], difference_pct = solve_with_highs(folder / f"{name}.lp", lec * year.present_demand_kwh)
        targets.at_least(f"one year, times faster than {name} with HiGHS", baseline_s[name] / fast_s, 10)
        targets.at_most(f"LEC's difference from {name}'s, %", difference_pct, 0.1)

    peak_mb, (seconds, gap) = in_fresh_process(twenty_years, price)
    print(f"    twenty years from empty: {seconds:.1f} s")
    targets.at_most("twenty years, time over that of the written-out year", seconds / baseline_s["Pyomo"], 1)
    targets.at_most("twenty years, proven gap, %", 100 * gap, 0.5)
    targets.at_most("twenty years, peak MB", peak_mb, 2000)


def main() -> None:
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        for price in PRICES_EUR_PER_KWH:
            compare(price, Path(folder), targets)
    targets.finish()


if __name__ == "__main__":
    main()
