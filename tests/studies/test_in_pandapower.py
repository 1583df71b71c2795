"""The studies' answers for a small SimBench grid hold in pandapower."""

import pytest

from anmctl.formats.document import Document
from anmctl.formats.importing import ImportOptions, import_grid
from anmctl.studies.reinforcement.method import find_plans
from anmctl.studies.reinforcement.study import Study
from tests.studies.in_pandapower import ROUND_OFF, Year, hardest_years, replay_headroom, replay_queue, replay_unmanaged

CODE = "1-LV-rural1--0-sw"
MINUTES = 60


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    import_grid(
        f"simbench:{CODE}", folder := tmp_path_factory.mktemp("grid") / "case", ImportOptions(step_minutes=MINUTES)
    )
    return folder


@pytest.fixture(scope="module")
def year():
    return Year(CODE, MINUTES)


def test_a_curtailed_queue_keeps_the_limits_and_could_not_have_more(year, case, tmp_path):
    queue = [
        {"name": "barn", "bus": "5", "process": "PV5", "scale_mw": 0.25},
        {"name": "dairy", "bus": "9", "process": "L1-A_pload", "scale_mw": 0.2, "kind": "demand"},
    ]
    worst, is_tight = replay_queue(year, case, queue, tmp_path, 12)
    assert worst <= ROUND_OFF
    assert len(is_tight) >= 8 and all(is_tight)


def test_firm_and_flexible_sizes_hold_and_a_larger_firm_one_does_not(year, case, tmp_path):
    worst, is_tight, lost_pct = replay_headroom(year, case, "PV5", ["4", "12"], tmp_path, 4)
    assert worst <= ROUND_OFF and is_tight == [True, True]
    assert lost_pct == pytest.approx([3, 3], abs=0.01)


def test_what_a_plan_builds_is_enough_and_is_needed(year, case, tmp_path):
    spec = {"case": str(case), "years": 3, "growth_pct": {"PV*": 70}, "policy": "lifo"}
    found = find_plans(Study.read(Document(tmp_path / "plan.yaml", spec)), tmp_path / "plan", 1, lambda *_: None)
    years = hardest_years(found.strategies[0])
    assert years[-1][1] == 2
    assert max(replay_unmanaged(year, found, grid, number, 5) for grid, number, _ in years) <= ROUND_OFF
    assert replay_unmanaged(year, found, 0, 2, 5) > 0.01
