"""Replays a curtailed year in pandapower, and finds firm sizes by bisection on its power flow.

Sites answer for every limit here (`sensitivity_pct: 0`), so that nothing is excused.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandapower as pp

from anmctl.studies.connection.headroom.run import run_headroom
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.connection.queue.results import Played
from anmctl.studies.connection.queue.run import run_queue
from anmctl.studies.connection.queue.study import QueueStudy
from benchmarks.connection.rural import BANDS, QUEUE, Year, rural_case, spec_of
from benchmarks.harness import Targets, add_cases_flag, cases_folder

ROUND_OFF = 1e-4  # of an excess: 0.00001 p.u., or 0.01% of a rating
NEAR = 1e-4  # a limit that 2% more brings so near has been reached
PROFILE = "WP4"
TIGHTEST_ROWS = 12


def quiet(done: int, total: int) -> None:
    pass


def replay(case: Path, band: str, access: str, steps: int, least_pct: float, targets: Targets) -> None:
    study = QueueStudy.read(spec_of(case, queue=QUEUE, access=access, sensitivity_pct=least_pct))
    with tempfile.TemporaryDirectory() as folder:
        played = run_queue(study, Path(folder), 1, quiet).first
    year = Year(band)
    sites = [pp.create_sgen(year.net, site["bus"], 0.0) for site in QUEUE]

    def excess(site_mw: np.ndarray) -> np.ndarray:
        year.net.sgen.loc[sites, "p_mw"] = site_mw
        return year.excess()

    rng = np.random.default_rng(0)
    curtailed = np.flatnonzero(played.is_cut[0].any(axis=1))
    rows = np.r_[rng.choice(curtailed, steps * 4 // 5, replace=False), rng.choice(study.years.rows, steps // 5)]
    relief, with_room, tried = 0.0, 0, 0
    for row in rows:
        year.go_to(row)
        wanted_mw, granted_mw = played.wanted_mw[0, row], played.granted_mw[0, row]
        now = excess(granted_mw)
        for own in np.eye(len(QUEUE))[(granted_mw > 0) & (now.max() > ROUND_OFF)]:
            relief = max(relief, (now - np.maximum(excess(granted_mw * (1 - own)), 0)).max())
        for own in np.eye(len(QUEUE))[played.is_cut[0, row]]:
            more = excess(granted_mw + 0.02 * own * np.where(granted_mw > 0.5 * wanted_mw, granted_mw, wanted_mw))
            with_room += not ((more > -NEAR) & (more > now)).any()
            tried += 1
    name = f"{band} band, {access}, {len(rows)} steps"
    targets.at_most(f"{name}: the most violation that one site could relieve", relief, ROUND_OFF)
    targets.at_most(f"{name}: of {tried} curtailments, those in which 2% more breaks no limit", with_room, 0)


def firm_sizes(case: Path, count: int, targets: Targets) -> None:
    year = Year("wide")
    buses = np.random.default_rng(0).choice(year.net.bus.index[year.is_limited][2:], count, replace=False).tolist()
    study = HeadroomStudy.read(spec_of(case, site={"process": PROFILE}, buses=buses))
    with tempfile.TemporaryDirectory() as folder:
        ours = run_headroom(study, Path(folder), 1, quiet).buses
    profile = year.net.profiles["renewables"][PROFILE].to_numpy()
    errors, shares = [], []
    for bus, firm_mw, flexible_mw in zip(buses, ours["firm_mw"], ours["flexible_mw"], strict=True):
        queue = [{"name": "site", "bus": bus, "process": PROFILE, "scale_mw": flexible_mw}]
        with tempfile.TemporaryDirectory() as folder:
            outcome = run_queue(QueueStudy.read(spec_of(case, queue=queue)), Path(folder), 1, quiet)
        shares.append(outcome.sites["curtailed_pct"][0])
        errors.append(
            firm_mw / _bisected(year, bus, profile, _candidates(year, outcome.first, profile), flexible_mw) - 1
        )
    targets.at_most(f"firm sizes at {count} buses, worst error, %", 100 * np.abs(errors).max(), 1)
    targets.at_most(
        "`connect` at the flexible sizes, worst miss of 3%, in points", np.abs(np.array(shares) - 3).max(), 0.3
    )


def _candidates(year: Year, played: Played, profile: np.ndarray) -> np.ndarray:
    """The rows that `connect` curtails most, and beside them those of the largest export, found with no power flow."""
    cut_share = played.lost_mw[0, :, 0] / np.maximum(played.wanted_mw[0, :, 0], 1e-9)
    export_mw = year.powers["sgen", "p_mw"].sum(axis=1) - year.powers["load", "p_mw"].sum(axis=1)
    ranks = (cut_share, export_mw.to_numpy(), export_mw.to_numpy() + 20 * profile)
    return np.unique(np.concatenate([np.argsort(-rank)[:TIGHTEST_ROWS] for rank in ranks]))


def _bisected(year: Year, bus: int, profile: np.ndarray, rows: np.ndarray, most_mw: float) -> float:
    site = pp.create_sgen(year.net, bus, 0.0)

    def is_safe(row: int, size_mw: float) -> bool:
        year.net.sgen.loc[site, "p_mw"] = size_mw * profile[row]
        return bool(year.excess().max() <= 0)

    firm_mw = most_mw
    for row in rows:
        year.go_to(row)
        if not is_safe(row, firm_mw):
            low = 0.0
            while firm_mw - low > 1e-3 * firm_mw > 1e-7:
                middle = (low + firm_mw) / 2
                low, firm_mw = (middle, firm_mw) if is_safe(row, middle) else (low, middle)
    year.net.sgen.drop(site, inplace=True)
    return firm_mw


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_cases_flag(parser)
    parser.add_argument("--steps", type=int, default=500)
    parser.add_argument("--buses", type=int, default=20)
    parser.add_argument("--access", nargs="+", default=("lifo", "pro-rata", "optimal"))
    parser.add_argument("--bands", nargs="+", choices=BANDS, default=BANDS)
    parser.add_argument("--sensitivity-pct", type=float, default=0.0)
    options = parser.parse_args()
    targets = Targets()
    with cases_folder(options.cases) as folder:
        for band in options.bands:
            for access in options.access:
                replay(rural_case(folder, band), band, access, options.steps, options.sensitivity_pct, targets)
        if options.buses:
            firm_sizes(rural_case(folder, "wide"), options.buses, targets)
    targets.finish()


if __name__ == "__main__":
    main()
