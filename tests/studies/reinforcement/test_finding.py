"""What the finding says of a plan, on grids worked out by hand."""

import numpy as np
import pytest

import anmctl
from tests.studies.connection.line import branch, line
from tests.studies.reinforcement.test_plans import CABLE, FARM
from tests.studies.reinforcement.test_verdicts import buses, twin_lines, with_a_line_regulator


def test_the_finding_says_when_managing_ends(tmp_path):
    """A farm of 6 MW shrinks by 10% a year, and fits the line of 5 MW from year 2."""
    case = line(tmp_path, {"wind": np.ones(25)}, generators=[FARM | {"scale_mw": 6}])
    spec = {"case": case, "years": 4, "policy": "lifo", "stands_for_year": True, "options": []}
    answer = anmctl.reinforce(spec | {"growth_pct": {"wind": -10}}, tmp_path / "out", jobs=1)
    assert "manage with lifo in years 0 to 1." in answer.summary


def test_of_two_scenarios_that_fail_in_one_year_the_worse_is_named(tmp_path):
    """On the line of 5 MW, slow growth overloads every other hour of year 1, and fast growth every hour."""
    case = line(tmp_path, {"wind": np.resize([1.0, 0.8], 25)}, generators=[FARM | {"scale_mw": 4.8}])
    scenarios = [{"name": name, "growth_pct": {"wind": pct}} for name, pct in (("slow", 10), ("fast", 50))]
    spec = {"case": case, "years": 2, "policy": "lifo", "stands_for_year": True, "options": []}
    answer = anmctl.reinforce(spec | {"scenarios": scenarios}, tmp_path / "out", jobs=1)
    assert "first violates a limit in year 1 of scenario fast, for 8,760 hours" in answer.summary


def test_an_outage_is_reported_for_its_worst_scenario_with_the_curtailment_that_it_needs(tmp_path):
    """On the tie of 2 MW, a farm of 1.8 MW is at 90%, and at 135% once it has grown by half."""
    case = line(tmp_path, {"wind": np.ones(25)}, generators=[FARM | {"scale_mw": 1.8}])
    scenarios = [{"name": "slow", "weight": 2}, {"name": "fast", "growth_pct": {"wind": 50}}]
    spec = {"case": case, "years": 2, "policy": "lifo", "stands_for_year": True, "options": []}
    answer = anmctl.reinforce(spec | {"survive": ["head"], "scenarios": scenarios}, tmp_path / "out", jobs=1)
    row = answer.tables["outages"].set_index("branch").loc["head"]
    assert (row["scenario"], row["excess_pct"]) == ("fast", pytest.approx(35, abs=0.01))
    assert "losing head in year 1 of scenario fast would violate the rating of branch tie by 35%" in answer.summary


def test_a_second_move_of_the_open_points_is_told_from_the_first(tmp_path):
    branches = [
        branch("long", "grid", "b", 0.003, 0.003, 10, switchable=True),
        branch("tie", "grid", "b", 0.0003, 0.0003, 4, switchable=True, open=True),
    ]
    loads = [{"name": "town", "bus": "b", "process": "demand", "scale_mw": 1}]
    case = line(tmp_path, {"demand": np.full(25, 3.0)}, buses=buses("b"), branches=branches, loads=loads)
    options = [{"name": name, "open": [name], "cost_eur": 100} for name in ("long", "tie")]
    spec = {"case": case, "years": 2, "policy": "lifo", "stands_for_year": True, "options": options}
    summary = anmctl.reinforce(spec | {"growth_pct": {"demand": 50}}, tmp_path / "out", jobs=1).summary
    assert "In year 1 it spends €100: open tie; close long." in summary
    assert "no device that lifo can act on" in summary


def test_a_line_regulator_is_doubled_and_never_bridged_by_a_cable(tmp_path):
    spec = {"case": with_a_line_regulator(tmp_path), "years": 1, "policy": "lifo", "stands_for_year": True}
    answer = anmctl.reinforce(spec, tmp_path / "out", jobs=1)
    assert answer.tables["options"]["option"].tolist() == ["regulator beside booster"]
    assert "The cheapest safe plan" in answer.summary and "the cost of a line regulator" in answer.summary


@pytest.mark.parametrize(("old_mw", "growth_pct", "first", "last"), [(4, 10, 0, 2), (1.5, 40, 1, 3)])
def test_the_finding_names_an_outage_that_needs_curtailment_only_before_the_last_year(
    tmp_path, old_mw, growth_pct, first, last
):
    third = {"name": "third", "branch": "one", "parallel": True, "cost_eur": 5e4}
    spec = {"case": twin_lines(tmp_path, old_mw), "years": 5, "policy": "lifo", "stands_for_year": True}
    spec |= {"options": [third], "survive": ["one"], "growth_pct": {"sun": growth_pct}}
    summary = anmctl.reinforce(spec, tmp_path / "out", jobs=1).summary
    assert f"manage with lifo in years {first} to {last}" in summary
    assert f"For one, generators must then be curtailed, first in year {first}," in summary
    assert f"losing one in year {last} would violate the rating of branch two" in summary


def test_the_finding_names_the_limit_the_outage_and_the_worth_that_is_left(tmp_path):
    """A load of 4 MW grows past the line in year 2. Half of a cable of €1,000 that lasts two years is then left."""
    case = line(tmp_path, {"demand": np.full(25, 4.0)})
    spec = {"case": case, "years": 3, "discount_rate": 0, "stands_for_year": True, "growth_pct": {"demand": 20}}
    spec |= {"policy": "lifo", "options": [CABLE | {"cost_eur": 1000, "life_years": 2}]}
    summary = anmctl.reinforce(spec, tmp_path / "out", jobs=1).summary
    assert "violates a limit in year 2, for 8,760 hours. It is worst at the rating of branch head." in summary
    assert "after a credit of €500" in summary
    summary = anmctl.reinforce(spec | {"survive": ["head"]}, tmp_path / "outage", jobs=1).summary
    assert "loss of head in year 0, after which no curtailment can prevent a violation of the rating of" in summary


def test_round_off_does_not_blame_a_peak_of_demand_on_late_curtailment(tmp_path):
    demand = 4 + 1.3 * np.isin(np.arange(28 * 24 + 1) % 24, [17, 18, 19])
    case = line(tmp_path, {"demand": demand}, generators=[FARM | {"bus": "c", "process": "demand", "scale_mw": 1}])
    spec = {"case": case, "years": 1, "stands_for_year": True, "policy": "curtail", "options": [CABLE]}
    assert "could have saved" not in anmctl.reinforce(spec, tmp_path / "out", jobs=1).summary


def test_the_finding_blames_a_failed_manager_on_the_limit_that_curtailment_cannot_help(tmp_path):
    """The farm overloads its spur by half, and the village its line by 2%."""
    branches = [branch("head", "grid", "a", 1e-7, rating_mva=5), branch("spur", "grid", "b", 1e-7, rating_mva=2)]
    keys = {"buses": buses(*"ab"), "branches": branches, "generators": [FARM | {"bus": "b", "scale_mw": 3}]}
    case = line(tmp_path, {"demand": np.full(25, 5.1), "wind": np.ones(25)}, **keys)
    spec = {"case": case, "years": 1, "stands_for_year": True, "policy": "lifo", "options": []}
    summary = anmctl.reinforce(spec, tmp_path / "out", jobs=1).summary
    assert "no curtailment of controllable generators can prevent a violation of the rating of branch head." in summary


@pytest.mark.parametrize(("rating_mva", "is_told"), [(5, True), (3, False)])
def test_the_finding_says_when_a_cable_is_laid_only_to_save_losses(tmp_path, rating_mva, is_told):
    keys = {"buses": buses("a"), "branches": [branch("head", "grid", "a", 0.005, rating_mva=rating_mva)]}
    twin = {"name": "twin", "branch": "head", "parallel": True, "cost_eur": 1000}
    spec = {"case": line(tmp_path, {"demand": np.full(25, 4.0)}, **keys), "years": 1, "stands_for_year": True}
    summary = anmctl.reinforce(spec | {"policy": "lifo", "options": [twin]}, tmp_path / "out", jobs=1).summary
    assert "build twin in year 0" in summary and ("which no limit needs" in summary) == is_told


def test_the_finding_says_what_dimming_costs_the_homes(tmp_path):
    pump = {"name": "house", "bus": "a", "max_mw": 3, "outdoor": "air", "cop": [[0, 3]]}
    pump |= {"loss_kw_per_k": 300, "capacity_kwh_per_k": 3000}
    case = line(tmp_path, {"demand": np.full(49, 3.5), "air": np.zeros(49)}, heat_pumps=[pump])
    spec = {"case": case, "years": 1, "stands_for_year": True, "policy": "dim", "options": []}
    assert "homes that get cold" in anmctl.reinforce(spec, tmp_path / "out", jobs=1).summary


def test_the_loss_of_a_new_cable_is_warned_of_though_later_works_cover_it(tmp_path):
    """A load of 6 MW needs a twin, whose loss overloads `head` of 5 MW. At 12 MW, `head` must be larger too."""
    keys = {"buses": buses("a"), "branches": [branch("head", "grid", "a", 1e-7, rating_mva=5)]}
    twin = {"name": "twin", "branch": "head", "parallel": True, "rating_mva": 20, "cost_eur": 10}
    larger = {"name": "larger", "branch": "head", "rating_mva": 20, "cost_eur": 1000}
    spec = {"case": line(tmp_path, {"demand": np.full(25, 6.0)}, **keys), "years": 2, "stands_for_year": True}
    spec |= {"policy": "lifo", "growth_pct": {"demand": 100}, "survive": ["head"], "options": [twin, larger]}
    answer = anmctl.reinforce(spec, tmp_path / "out", jobs=1)
    assert "build twin in year 0; larger in year 1" in answer.summary
    assert "That of head (twin) would do so in year 0" in " ".join(answer.warnings)


@pytest.mark.parametrize(("first_mw", "words"), [(1, "violates no limit in these years"), (6, "only in the first row")])
def test_the_finding_says_when_the_grid_needs_nothing(tmp_path, first_mw, words):
    case = line(tmp_path, {"demand": [first_mw] + [1] * 24})
    spec = {"case": case, "years": 1, "policy": "lifo", "stands_for_year": True, "options": []}
    assert words in anmctl.reinforce(spec, tmp_path / "out", jobs=1).summary


@pytest.mark.parametrize("is_known", [False, True])
def test_forecast_error_is_blamed_for_curtailment_only_where_there_is_any(tmp_path, is_known):
    processes = {name: {"series": "series.csv", "column": name, "known": is_known} for name in ("demand", "wind")}
    case = line(tmp_path, {"wind": np.full(25, 1.0)}, processes=processes, generators=[FARM | {"scale_mw": 6}])
    spec = {"case": case, "years": 1, "stands_for_year": True, "options": [CABLE]}
    assert ("more than hindsight would" in anmctl.reinforce(spec, tmp_path / "out", jobs=1).summary) == (not is_known)
