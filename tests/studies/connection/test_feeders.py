"""The rules on generated feeders and with phases, judged by the simulator's own step and by brute force."""

import itertools
import json

import numpy as np
import pytest

from anmctl import Action
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.simulation.state import DeviceState
from anmctl.simulation.transition import advance
from scripts import build_street
from tests.policies.feeders import feeder_document
from tests.studies.connection.line import connect, granted, headroom, ledger, line, site

ROWS = 24
NO_WORSENING = {"worsening_pct": 0, "worsening_pu": 0}


def recorded(folder, entries, seed):
    """The same grid, with every process a short random series, and with no regulator to make steps depend."""
    rng = np.random.default_rng(seed)
    series = {name: rng.uniform(0, 0.3, ROWS) for name in entries["processes"]} | {"wind": rng.uniform(0, 1, ROWS)}
    processes = {name: {"series": "series.csv", "column": name} for name in series}
    bare = {"processes": processes, "tap_changers": [], "batteries": [], "step_minutes": 60}
    return line(folder, series, **json.loads(json.dumps({"branches": [], "loads": []} | entries | bare)))


def queue_on(case, seed, count=3):
    rng = np.random.default_rng(seed)
    firm = headroom(case, site={"process": "wind"}, max_curtailed_pct=50)["flexible_mw"]
    buses = rng.choice(firm.index[firm > 0], count)
    return [
        site(f"site {index}", float(firm[bus] * rng.uniform(0.3, 0.8)), str(bus)) for index, bus in enumerate(buses)
    ]


def violation(case_file, queue, row, site_mw):
    """(trials,), from a case in which the sites are ordinary controllable generators."""
    document = Document.read(case_file)
    price = {"price": document.data["loss_price"]}
    document.data["generators"] = document.data.get("generators", []) + [each | {"control": price} for each in queue]
    case = CaseFile.of(document).build("none")
    orders = Action.idle(case).repeated(len(site_mw))
    orders.p_max_mw[:, -len(queue) :] = site_mw
    sources = case.drivers.sources(np.array([process.series[row] for process in case.drivers.processes]))
    state = DeviceState.initial(case).repeated(len(site_mw))
    outcome, _ = advance(case, case.prices.at(0), np.tile(sources, (len(site_mw), 1)), state, orders)
    return np.where(outcome.converged, outcome.voltage_excess_pu + outcome.overload_mva / case.network.base_mva, np.inf)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("access", ["lifo", "pro-rata", "optimal"])
def test_no_limit_is_broken_and_no_site_could_have_more(tmp_path, seed, access):
    case = recorded(tmp_path, feeder_document(seed), seed)
    queue = queue_on(case, seed)
    played = ledger(case, *queue, access=access, **NO_WORSENING)
    rows = np.flatnonzero((played.lost_mw > 1e-4 * played.wanted_mw).any(axis=1))
    assert len(rows)
    for row in rows[:5]:
        granted_mw = played.granted_mw[row]
        more_mw = granted_mw + 0.02 * np.diag(played.wanted_mw[row])[played.lost_mw[row] > 0.02 * played.wanted_mw[row]]
        without, now, *more = violation(case, queue, row, np.vstack([0 * granted_mw, granted_mw, more_mw]))
        assert now <= without + 1e-6
        assert without > 0 or all(each > 0 for each in more)


@pytest.mark.parametrize("seed", range(4, 10))
def test_a_later_applicant_never_takes_from_an_earlier_one(tmp_path, seed):
    case = recorded(tmp_path, feeder_document(seed), seed)
    queue = queue_on(case, seed, 4)
    before, after = (granted(case, *queue[:count])[:, :2] for count in (2, 4))
    assert (after >= before - 1e-4 * before.max()).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_least_curtailment_is_no_more_than_brute_force_finds(tmp_path, seed):
    case = recorded(tmp_path, feeder_document(seed), seed)
    queue = queue_on(case, seed)
    played = ledger(case, *queue, access="optimal")
    shares = np.array(list(itertools.product(np.linspace(0, 1, 16), repeat=3)))
    for row in np.argsort(-played.lost_mw.sum(axis=1))[:3]:
        trials_mw = shares * played.wanted_mw[row]
        best_mw = trials_mw[violation(case, queue, row, trials_mw) == 0].sum(axis=1).max(initial=0)
        assert played.granted_mw[row].sum() >= best_mw * (1 - 1e-4)


def test_one_phase_has_less_room_than_three_and_connect_loses_the_stated_share(tmp_path):
    case = recorded(tmp_path, build_street.street(has_phases=True), 0)
    bus = Document.read(case).data["buses"][-1]["name"]
    sizes = {
        len(phases): headroom(case, site={"process": "wind", "phases": phases}, buses=[bus], max_curtailed_pct=5).iloc[
            0
        ]
        for phases in ([2], [1, 2, 3])
    }
    assert sizes[1]["firm_mw"] < 0.5 * sizes[3]["firm_mw"]
    asked = [0.999 * sizes[1]["firm_mw"], 1.02 * sizes[1]["firm_mw"], sizes[1]["flexible_mw"]]
    firm, over, flexible = connect(case, site("roof", asked, bus, phases=[2])).sites["curtailed_pct"]
    assert firm == 0 < over
    assert flexible == pytest.approx(5, rel=0.01)
