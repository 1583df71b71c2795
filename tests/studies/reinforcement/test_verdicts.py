"""Whether a year is safe, what it costs and what is proposed for it, on grids worked out by hand."""

import numpy as np
import pytest

import anmctl
from anmctl.formats.case.file import CaseFile
from anmctl.studies.reinforcement import method
from anmctl.studies.reinforcement.options import Option
from anmctl.studies.reinforcement.plans import Investment
from tests.studies.connection.line import SHORT, branch, connect, line, site, visits
from tests.studies.reinforcement.test_one_physics import BATTERY, known
from tests.studies.reinforcement.test_plans import CABLE, FARM, plan_of, reinforce


def buses(*names, lowest=0.9, highest=1.1):
    return [{"name": name, "vn_kv": 20, "vm_min_pu": lowest, "vm_max_pu": highest} for name in ("grid", *names)]


@pytest.mark.parametrize(("farm_bus", "is_safe"), [("b", True), ("c", False)])
def test_an_outage_is_survived_if_and_only_if_some_curtailment_cures_it(tmp_path, farm_bus, is_safe):
    """With `head` out, a load of 4 MW at a hangs on a tie of 2 MW, and needs 2 to 6 MW from a farm of 8 MW at b.

    A farm at c does not help the tie, whether it runs or not.
    """
    case = line(
        tmp_path, {"demand": np.full(25, 4.0), "wind": 1.0}, generators=[FARM | {"scale_mw": 8, "bus": farm_bus}]
    )
    assert reinforce(case, years=1, options=[], survive=["head"])["strategies"]["safe"]["manage"] == is_safe


def test_an_outage_is_not_survived_if_one_limit_needs_more_power_than_another_allows(tmp_path):
    """The tie needs 2 MW from the farm, whose own spur carries 1 MW. With `head` in service, 1 MW is enough."""
    branches = [
        branch("head", "grid", "a", rating_mva=5, **SHORT),
        branch("spur", "a", "b", rating_mva=1, **SHORT),
        branch("tie", "grid", "a", rating_mva=2, open=True, switchable=True, **SHORT),
    ]
    case = line(
        tmp_path, {"demand": np.full(25, 4.0), "wind": 1.0}, buses=buses(*"ab"), branches=branches, generators=[FARM]
    )
    assert reinforce(case, years=1, options=[])["strategies"]["safe"]["manage"]
    assert not reinforce(case, years=1, options=[], survive=["head"])["strategies"]["safe"]["manage"]


def test_a_generator_that_holds_a_voltage_grows_with_its_reactive_range(tmp_path):
    def voltage_pu(size, **keys):
        plant = {"name": "plant", "bus": "a", "process": "wind", "scale_mw": 6 * size}
        plant["hold"] = {"vm_pu": 1, "q_min_mvar": -size, "q_max_mvar": size}
        grid = {"buses": buses("a"), "branches": [branch("head", "grid", "a", 0.01, 0.01)], "generators": [plant]}
        case = anmctl.load_case(line(tmp_path, {"wind": [1.0, 1.0]}, **grid), **keys)
        return anmctl.Simulator(case, 1).step(anmctl.Action.idle(case)).vm_max_pu

    assert voltage_pu(1, scale={"wind": 1.5}) == pytest.approx(voltage_pu(1.5), abs=1e-9)


def test_a_batterys_first_charge_does_not_make_a_year_safe(tmp_path):
    """The line is 0.05 MW short day and night, so a full battery lasts for the series, and for no year."""
    store = BATTERY | {"name": "store", "bus": "a", "capacity_mwh": 10, "initial_mwh": 10}
    case = line(tmp_path, {"demand": np.full(49, 5.05)}, processes=known("demand"), batteries=[store])
    tables = reinforce(case, years=1, options=[CABLE], policy="hedged")
    assert not tables["strategies"]["safe"]["manage"] and plan_of(tables, "best") == {"cable": 0}


def test_a_violation_in_the_first_row_alone_is_not_passed_over(tmp_path):
    tables = reinforce(line(tmp_path, {"demand": [6.5, *[2.5] * 24]}), years=1, options=[CABLE])
    assert plan_of(tables, "best") == {"cable": 0} and not tables["strategies"]["safe"]["manage"]
    case = line(tmp_path, {"wind": [1.5, *[0.5] * 24]}, generators=[FARM])
    tables = reinforce(case, years=1, options=[CABLE])
    assert plan_of(tables, "build") == {"cable": 0} and plan_of(tables, "best") == {}


def test_cables_are_proposed_for_the_grid_with_its_new_open_points(tmp_path):
    """Bus b is fed by 30 km of line, and a tie of 1 km is open. Its load outgrows both."""
    branches = [
        branch("long", "grid", "b", 0.003, 0.003, 3, length_km=30, switchable=True),
        branch("tie", "grid", "b", 0.0001, 0.0001, 4, length_km=1, switchable=True, open=True),
    ]
    loads = [{"name": "town", "bus": "b", "process": "demand", "scale_mw": 1}]
    case = line(tmp_path, {"demand": np.full(25, 3.5)}, buses=buses("b"), branches=branches, loads=loads)
    plan = plan_of(reinforce(case, years=2, growth_pct={"demand": 30}), "build")
    assert plan["new open points"] == 0 and len(plan) == 2 and any(name.endswith(" tie") for name in plan)


def test_the_line_to_a_regulators_far_bus_is_proposed_for_an_overvoltage_at_the_busbar(tmp_path):
    """To hold b at 1 p.u. against a drop of 7%, the tap lifts a over its limit."""
    grid = buses(*"ab", lowest=0.95, highest=1.05)
    grid[0]["vn_kv"] = 110
    regulator = {"bus": "b", "vm_lower_pu": 0.99, "vm_upper_pu": 1.01}
    case = line(
        tmp_path,
        {"demand": np.full(25, 3.5)},
        buses=grid,
        branches=[branch("transformer", "grid", "a", 1e-5, 1e-4, 40), branch("far", "a", "b", 0.02, 0.01, 10)],
        loads=[{"name": "town", "bus": "b", "process": "demand", "scale_mw": 1}],
        tap_changers=[
            {"name": "t", "branch": "transformer", "step_pct": 1, "lowest": -9, "highest": 9, "regulator": regulator}
        ],
    )
    tables = reinforce(case, years=1)
    assert plan_of(tables, "build") == {"cable beside far": 0} and tables["strategies"]["safe"]["build"]


@pytest.mark.parametrize("options", [None, [{"name": "switch", "open": "best", "cost_eur": 100}]])
def test_open_points_that_serve_only_the_early_years_are_found(tmp_path, options):
    """The tie loses a tenth as much as the line. In the last year, the farm has outgrown it."""
    branches = [
        branch("long", "grid", "b", 0.003, 0.003, 10, switchable=True),
        branch("tie", "grid", "b", 0.0003, 0.0003, 4, switchable=True, open=True),
    ]
    farm = FARM | {"scale_mw": 3}
    case = line(tmp_path, {"wind": np.ones(25)}, buses=buses("b"), branches=branches, loads=[], generators=[farm])
    tables = reinforce(case, years=10, growth_pct={"wind": 3.3}, **({"options": options} if options else {}))
    first = [name for name, year in plan_of(tables, "best").items() if year == 0]
    assert tables["options"].set_index("option")["what"][first].tolist() == ["open long; close tie"]
    costs = tables["strategies"]["present_cost_eur"]
    assert costs["best"] < 0.5 * costs["manage"]


@pytest.mark.parametrize("days", [2, 5])
def test_the_last_car_of_a_short_series_is_costed_like_the_others(tmp_path, days):
    """From 18:00 to 07:00 the line has room for 1.3 MWh of the 2 that the car needs. The rest costs €1,000 a MWh."""
    car = {"name": "lorry", "bus": "a", "max_mw": 1, "visits": visits(tmp_path, days, 18, 31, 2000)}
    case = line(tmp_path, {"demand": np.full(24 * days + 1, 4.9)}, processes=known("demand"), chargers=[car])
    tables = reinforce(case, years=1, options=[], policy="hedged")
    assert 700 <= tables["strategies"]["flex_eur"]["manage"] / 365 <= 750  # with the margin that hedged keeps


def test_a_dimmed_building_is_costed_once_it_has_cooled(tmp_path):
    """The line's room of 0.1 MW holds it at 15 °C, which is 5 K too cold. It takes weeks to get there."""
    pump = {"name": "hall", "bus": "a", "max_mw": 0.3, "outdoor": "air", "cop": [[0, 3]], "discomfort_eur_per_kh": 10}
    pump |= {"loss_kw_per_k": 20, "capacity_kwh_per_k": 2000}
    series = {"demand": np.full(49, 4.9), "air": 0.0}
    case = line(tmp_path, series, processes=known("demand", "air"), heat_pumps=[pump])
    tables = reinforce(case, years=1, options=[], policy="hedged")
    assert tables["strategies"]["flex_eur"]["manage"] == pytest.approx(8760 * 5 * 10, rel=0.05)


@pytest.mark.parametrize("days", [3, 10])
def test_a_violation_before_a_dimmed_building_has_cooled_counts_once_a_year(tmp_path, days):
    """The first evening's peak takes `dim` by surprise. The house is then cold, and is never released again."""
    pump = {"name": "house", "bus": "a", "max_mw": 0.036, "outdoor": "air", "cop": [[0, 3]]}
    pump |= {"loss_kw_per_k": 3.6, "capacity_kwh_per_k": 120}
    hour = np.arange(24 * days + 1) % 24
    series = {"demand": np.where((hour >= 17) & (hour < 20), 4.979, 4.967), "air": 0.0}
    years = reinforce(line(tmp_path, series, heat_pumps=[pump]), years=1, options=[], policy="dim")["years"]
    managed = years.query("strategy == 'manage'").iloc[0]
    assert not managed["safe"] and managed["unsafe_hours"] == pytest.approx(1)


@pytest.mark.parametrize("days", [4, 300])
def test_a_season_that_the_series_holds_twice_is_costed_once(tmp_path, days):
    """The farm has 1 MW too much in the first 100 days of each year, and the series end with those of the second."""
    wind = np.where(np.arange(24 * 465 + 1) // 24 % 365 < 100, 1.5, 0.5)
    tables = reinforce(line(tmp_path, {"wind": wind}, generators=[FARM]), years=1, options=[], days=days)
    assert tables["strategies"]["curtailment_eur"]["manage"] == pytest.approx(2400 * 50, rel=1e-3)


@pytest.mark.parametrize("policy", ["dim", "curtail"])
def test_a_manager_that_does_nothing_makes_no_year_safe(tmp_path, policy):
    """The line is overloaded for one hour in ten days, which is within 0.5%, and is over before `curtail` acts."""
    wind = np.where(np.arange(241) == 100, 1.3, 0.5)
    tables = reinforce(line(tmp_path, {"wind": wind}, generators=[FARM]), years=1, options=[CABLE], policy=policy)
    assert plan_of(tables, "best") == {"cable": 0} and not tables["strategies"]["safe"]["manage"]


def test_a_transformer_is_proposed_for_an_unbalance_that_no_cable_cures(tmp_path):
    """A load of 30% of its rating on one phase gives an unbalance of 1.2% at a transformer of 4%."""
    windings = [{"bus": "grid", "connection": "delta", "kv": 20, "r_pct": 0.1}, {"bus": "a", "kv": 0.4, "r_pct": 0.1}]
    grid = buses("a")
    grid[1]["vn_kv"] = 0.4
    case = line(
        tmp_path,
        {"demand": np.ones(25)},
        buses=grid,
        branches=[],
        transformers=[{"name": "t", "mva": 0.1, "x_pct": 4, "windings": windings}],
        loads=[{"name": "shop", "bus": "a", "phases": [1], "process": "demand", "scale_mw": 0.03}],
        unbalance_max_pct=1,
    )
    tables = reinforce(case, years=1)
    assert plan_of(tables, "build") == {"transformer beside t": 0} and tables["strategies"]["safe"]["build"]


@pytest.mark.parametrize("days", [365, 600])
def test_visits_that_cover_part_of_the_series_are_refused(tmp_path, days):
    """They end 30 days before the series do."""
    car = {"name": "car", "bus": "a", "max_mw": 0.011, "visits": visits(tmp_path, days - 30, 18, 22, 20)}
    case = line(tmp_path, {"demand": np.zeros(24 * days)}, chargers=[car])
    with pytest.raises(anmctl.InputError, match=r"visits of case 'line' cover only"):
        reinforce(case, years=1, options=[], stands_for_year=False)


def with_a_line_regulator(folder, *ties):
    """The regulator's branch is rated 2 MVA, and the town behind it draws 2.5 MW."""
    regulator = {"vm_lower_pu": 0.99, "vm_upper_pu": 1.01}
    return line(
        folder,
        {"demand": np.full(25, 2.5), "wind": 1.0},
        buses=buses(*"ab"),
        branches=[branch("head", "grid", "a", 0.01, 0.01, 10), branch("booster", "a", "b", 1e-4, 1e-3, 2), *ties],
        loads=[{"name": "town", "bus": "b", "process": "demand", "scale_mw": 1}],
        tap_changers=[
            {"name": "avr", "branch": "booster", "step_pct": 1, "lowest": -9, "highest": 9, "regulator": regulator}
        ],
    )


def test_a_regulator_that_a_tie_feeds_from_behind_stops_no_study(tmp_path):
    case = with_a_line_regulator(tmp_path, branch("tie", "grid", "b", 0.001, 0.001, 5, open=True, switchable=True))
    outages = reinforce(case, years=1, options=[])["outages"].set_index("branch")
    assert outages.loc["head", "close"] == "tie" and outages.loc["head", "still_lost_mw"] == 0
    outage = {"branch": "head", "close": ["tie"], "start": "2030-06-01 06:00", "end": "2030-06-01 10:00"}
    assert connect(case, site("farm", 1, "b"), outages=[outage]).checks["confirmed"].all()


def test_open_points_that_keep_a_year_safe_are_found_though_others_lose_less(tmp_path):
    """The tie loses least, and is overloaded a little in one hour of the year. The middle line is safe."""
    branches = [
        branch("long", "grid", "b", 0.003, 0.003, 3, switchable=True),
        branch("middle", "grid", "b", 0.001, 0.001, 10, switchable=True, open=True),
        branch("tie", "grid", "b", 0.0001, 0.0001, 3.99, switchable=True, open=True),
    ]
    loads = [{"name": "town", "bus": "b", "process": "demand", "scale_mw": 1}]
    demand = np.where(np.arange(24 * 40 + 1) == 500, 4.0, 2.0)
    case = line(tmp_path, {"demand": demand}, buses=buses("b"), branches=branches, loads=loads)
    tables = reinforce(case, years=1, days=2, options=[{"name": "switch", "open": "best", "cost_eur": 100}])
    assert tables["strategies"]["safe"]["build"]
    assert tables["options"]["what"].tolist() == ["open long; close middle; leave open tie"]


def test_a_cable_is_proposed_where_a_volt_watt_curve_hides_the_overvoltage(tmp_path):
    """The curve holds bus b under 1.05 p.u. by cutting half of the plant's 10 MW, which is worth €2 million a year."""
    plant = {"name": "park", "bus": "b", "process": "wind", "scale_mw": 10}
    plant["inverter"] = {"rating_mva": 10, "volt_watt": [[1.04, 1], [1.05, 0]]}
    keys = {"branches": [branch("far", "grid", "b", 0.01, 0.001, 20, length_km=5)], "loads": [], "generators": [plant]}
    case = line(tmp_path, {"wind": np.ones(25)}, buses=buses("b", highest=1.05), **keys)
    tables = reinforce(case, years=1)
    assert plan_of(tables, "best") == {"cable beside far": 0} and tables["strategies"]["safe"].all()


def test_a_spare_is_proposed_where_the_way_round_would_need_more_cable(tmp_path):
    branches = [
        branch("short", "grid", "a", 1e-4, 1e-4, 5, length_km=1),
        branch("long", "grid", "b", 1e-3, 1e-3, 2, length_km=10),
        branch("tie", "a", "b", 1e-3, 1e-3, 2, length_km=10, open=True, switchable=True),
    ]
    case = line(tmp_path, {"demand": np.full(25, 4.0)}, buses=buses(*"ab"), branches=branches)
    assert plan_of(reinforce(case, years=1, survive=["short"]), "best") == {"cable beside short": 0}


def twin_lines(folder, old_mw):
    """Two lines of 5 MW lead to b, where an old plant follows the sun, and a farm of 3 MW can be curtailed."""
    twins = [branch(name, "grid", "b", 1e-7, 1e-7, 5) for name in ("one", "two")]
    plants = [{"name": "old", "bus": "b", "process": "sun", "scale_mw": old_mw}, FARM | {"bus": "b", "scale_mw": 3}]
    return line(
        folder, {"wind": np.ones(25), "sun": 1.0}, buses=buses("b"), branches=twins, loads=[], generators=plants
    )


def test_a_plan_may_go_back_to_todays_open_points_once_it_has_built(tmp_path):
    """Moving b's load to the other feeder puts the cable off from year 2 to year 8, in which both feeders are full."""
    branches = [
        branch("left", "grid", "a", 1e-7, 1e-7, 5),
        branch("ab", "a", "b", 1e-7, 1e-7, 5, switchable=True),
        branch("bc", "b", "c", 1e-7, 1e-7, 5, switchable=True, open=True),
        branch("right", "grid", "c", 1e-7, 1e-7, 5),
    ]
    sizes_mw = {"a": 2.5, "b": 2, "c": 0.5}
    loads = [{"name": bus, "bus": bus, "process": "demand", "scale_mw": mw} for bus, mw in sizes_mw.items()]
    case = line(tmp_path, {"demand": np.ones(25)}, branches=branches, loads=loads)
    options = [
        {"name": "switch", "open": "best", "cost_eur": 5e3},
        {"name": "cable", "branch": "left", "rating_mva": 10, "cost_eur": 1e5},
    ]
    plan = plan_of(reinforce(case, years=9, growth_pct={"demand": 10}, options=options), "build")
    assert plan == {"switch": 2, "switch#2": 8, "cable": 8}


@pytest.mark.parametrize("policy", ["lifo", "curtail"])
@pytest.mark.parametrize("q_share", [-0.2, 0.2])
def test_managed_energy_has_what_every_inverter_cuts_and_no_reactive_energy(tmp_path, policy, q_share):
    """The old plant's inverter clips 1 MW. The farm's gives 0.8 Mvar one way or the other, and cuts nothing."""
    old = {"name": "old", "bus": "a", "process": "wind", "scale_mw": 4, "inverter": {"rating_mva": 3}}
    farm = FARM | {"scale_mw": 3, "inverter": {"rating_mva": 4, "volt_var": [[1, q_share]]}}
    case = line(tmp_path, {"wind": np.ones(25)}, generators=[old, farm])
    rows = reinforce(case, years=1, options=[CABLE], policy=policy)["strategies"]
    assert rows["managed_mwh"]["build"] == pytest.approx(8760)
    assert rows["managed_mwh"]["manage"] == pytest.approx(rows["curtailment_eur"]["manage"] / 50)
    assert rows["managed_mwh"]["manage"] > 2 * 8760


def test_a_cable_beside_a_tie_is_closed_with_it(tmp_path):
    """With `head` out, a load of 3 MW hangs on the tie of 2 MW."""
    case = line(tmp_path, {"demand": np.full(25, 3.0)})
    second = {"name": "second", "branch": "tie", "parallel": True, "cost_eur": 1000}
    tables = reinforce(case, years=1, options=[second], survive=["head"])
    assert plan_of(tables, "build") == {"second": 0} and tables["strategies"]["safe"].tolist() == [True, False, True]


def test_a_proposed_transformer_for_low_voltage_is_priced_with_the_old_ones_tap_changer(tmp_path):
    grid = buses("a")
    grid[1]["vn_kv"] = 0.4
    regulator = {"bus": "a", "vm_lower_pu": 0.97, "vm_upper_pu": 1.03}
    tap = {"name": "t", "branch": "unit", "step_pct": 2.5, "lowest": -4, "highest": 4, "regulator": regulator}
    keys = {"buses": grid, "branches": [branch("unit", "grid", "a", 0.01, 0.04, 0.25)], "tap_changers": [tap]}
    options = reinforce(line(tmp_path, {"demand": np.full(25, 0.3)}, **keys), years=1)["options"]
    assert set(options["cost_eur"]) == {10_000 + 20_000} and options["what"].str.contains("with a tap changer").all()


def test_survive_all_covers_a_tie_that_the_plan_closes(tmp_path):
    """From year 1, the two loads are too much for `ga` alone. They hang on it today, or after losing the closed tie."""
    branches = [
        branch("ga", "grid", "a", 1e-7, 1e-7, 5),
        branch("ab", "a", "b", 1e-7, 1e-7, 10, switchable=True),
        branch("gb", "grid", "b", 1e-7, 1e-7, 10, switchable=True, open=True),
    ]
    loads = [{"name": bus, "bus": bus, "process": "demand", "scale_mw": 2.4} for bus in "ab"]
    case = line(tmp_path, {"demand": np.ones(25)}, buses=buses(*"ab"), branches=branches, loads=loads)
    options = [
        {"name": "switch", "open": ["ab"], "cost_eur": 10},
        {"name": "cable", "branch": "ga", "rating_mva": 10, "cost_eur": 1e5},
    ]
    tables = reinforce(case, years=3, growth_pct={"demand": 5}, options=options, survive="all")
    assert plan_of(tables, "best") == {"cable": 1}


def test_an_option_is_deferred_only_until_other_works_take_its_place(tmp_path):
    """Building alone needs the large cable in year 0. With curtailment, the small one pays, also in year 0."""
    case = line(tmp_path, {"wind": np.where(np.arange(25) == 5, 1.0, 0.9)}, generators=[FARM | {"scale_mw": 10}])
    options = [
        {"name": "large", "branch": "head", "rating_mva": 12, "cost_eur": 1e6},
        {"name": "small", "branch": "head", "rating_mva": 9.5, "cost_eur": 1e4},
    ]
    tables = reinforce(case, years=2, options=options)
    assert (plan_of(tables, "build"), plan_of(tables, "best")) == ({"large": 0}, {"small": 0})
    assert tables["options"]["deferred_years"][0] == 0


def test_nothing_is_deferred_from_a_plan_that_is_unsafe(tmp_path):
    case = line(tmp_path, {"wind": np.where(np.arange(25) == 5, 1.0, 0.1)}, generators=[FARM | {"scale_mw": 10}])
    tables = reinforce(case, years=2, options=[{"name": "small", "branch": "head", "rating_mva": 8, "cost_eur": 1e6}])
    assert plan_of(tables, "build") == {"small": 0} and not tables["strategies"]["safe"]["build"]
    assert tables["options"]["deferred_years"].isna().all()


def test_a_batterys_first_charge_is_not_managed_again_in_every_repeat(tmp_path):
    """It must give 1 MW in one hour of each day. A first charge of 4 MWh would add 700 MWh a year."""
    series = {"demand": np.where(np.arange(49) % 24 == 18, 6.0, 3.0)}

    def managed_mwh(initial_mwh):
        store = {"name": "store", "bus": "a", "capacity_mwh": 4, "charge_mw": 2, "discharge_mw": 2}
        keys = {"processes": known("demand"), "batteries": [store | {"initial_mwh": initial_mwh}]}
        tables = reinforce(line(tmp_path / str(initial_mwh), series, **keys), years=1, options=[], policy="hedged")
        return tables["strategies"]["managed_mwh"]["manage"]

    assert 365 < managed_mwh(4) == pytest.approx(managed_mwh(0))


def test_the_best_plan_is_no_dearer_than_one_pieced_together_from_the_others(tmp_path, monkeypatch):
    """The search is misled into never building. Whole years show that the cable pays in the last year."""
    case = line(tmp_path, {"wind": np.ones(25)}, generators=[FARM | {"scale_mw": 5.05}])
    cheapest = method._Planner._cheapest
    monkeypatch.setattr(
        method._Planner, "_cheapest", lambda self, *given: self.nothing if given[0] else cheapest(self, *given)
    )
    cable = {"name": "cable", "branch": "head", "rating_mva": 10, "cost_eur": 1e6, "life_years": 40}
    assert plan_of(reinforce(case, years=2, growth_pct={"wind": 10}, options=[cable]), "best") == {"cable": 1}


def test_a_new_transformer_raises_the_ratings_of_its_windings(tmp_path):
    windings = [{"bus": bus, "kv": 20, "rating_mva": 4} for bus in ("grid", "a")]
    unit = {"name": "unit", "mva": 5, "x_pct": 0.1, "windings": windings}
    case = line(tmp_path, {"demand": np.full(25, 7.0)}, buses=buses("a"), branches=[], transformers=[unit])
    options = [{"name": f"{mva} MVA", "branch": "unit", "mva": mva, "cost_eur": mva} for mva in (8, 9)]
    tables = reinforce(case, years=1, options=options)
    assert plan_of(tables, "build") == {"9 MVA": 0} and tables["strategies"]["safe"]["build"]


@pytest.mark.parametrize("policy", ["lifo", "hedged"])
def test_a_regulator_leaves_its_first_position_once_and_not_in_every_repeat(tmp_path, policy):
    regulator = {"bus": "a", "vm_lower_pu": 1.025, "vm_upper_pu": 1.045}
    tap = {"name": "t", "branch": "head", "step_pct": 1, "lowest": -9, "highest": 9, "cost_eur": 5}
    keys = {"tap_changers": [tap | {"regulator": regulator}], "generators": [FARM | {"scale_mw": 1}]}
    case = line(tmp_path, {"wind": np.ones(49)}, processes=known("wind", "demand"), **keys)
    assert reinforce(case, years=1, options=[], policy=policy)["strategies"]["flex_eur"].tolist() == [0, 0, 0]


def test_open_points_that_serve_only_with_a_new_cable_are_offered(tmp_path):
    """The short feeder is too weak for b, and far more so than the long one. But it is far cheaper to strengthen."""
    branches = [
        branch("long", "grid", "b", 1e-4, 1e-4, 5, length_km=20, switchable=True),
        branch("short", "grid", "b", 1e-4, 1e-4, 2, length_km=1, switchable=True, open=True),
    ]
    loads = [{"name": "town", "bus": "b", "process": "demand", "scale_mw": 1}]
    case = line(tmp_path, {"demand": np.full(25, 6.0)}, buses=buses("b"), branches=branches, loads=loads)
    assert reinforce(case, years=1)["strategies"]["investment_eur"]["build"] < 20_000


def test_a_tap_changer_is_offered_in_the_middle_of_the_band_too(tmp_path):
    """Bus b swings by 0.04 p.u. each way, in a band of 0.05. The source is 0.03 too high."""
    grid = buses(*"ab", lowest=0.95, highest=1.05)
    grid[0] |= {"vn_kv": 110, "vm_max_pu": 1.1}
    branches = [branch("unit", "grid", "a", 1e-6, 1e-5, 40), branch("far", "a", "b", 0.01, 0, 10, length_km=50)]
    loads = [{"name": "town", "bus": "b", "process": "demand", "scale_mw": 1}]
    series = {"demand": np.where(np.arange(25) % 2, 4.0, -4.0)}
    case = line(tmp_path, series, buses=grid, branches=branches, loads=loads, slack={"bus": "grid", "vm_pu": 1.03})
    tables = reinforce(case, years=1)
    (built,) = tables["options"].dropna(subset="build_year")["what"]
    assert "at 1.000 ±" in built and tables["strategies"]["safe"]["build"]


def test_a_day_that_stands_for_a_year_is_also_met_with_the_tap_where_the_day_before_left_it(tmp_path):
    """The evening peak raises the tap, which then stays. From the second day on, that lifts b too high at noon."""
    hour = np.arange(25) % 24
    regulator = {"bus": "a", "vm_lower_pu": 0.985, "vm_upper_pu": 1.025}
    tap = {"name": "t", "branch": "unit", "step_pct": 1, "lowest": -9, "highest": 9, "cost_eur": 10}
    keys = {
        "buses": buses(*"ab", highest=1.05),
        "branches": [branch("unit", "grid", "a", 0.003, 0, 50), branch("far", "a", "b", 0.01, 0, 50)],
        "tap_changers": [tap | {"regulator": regulator}],
        "generators": [{"name": "roofs", "bus": "b", "process": "wind", "scale_mw": 3.5}],
    }
    case = line(tmp_path, {"demand": 7.0 * (hour == 19), "wind": 1.0 * (hour == 12)}, **keys)
    years = reinforce(case, years=1, options=[])["years"]
    assert not years["safe"].any() and years["unsafe_hours"][0] == pytest.approx(365 * 6 / 7)
    assert not years["flex_eur"].any()  # its one move is not made again every week


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_cables_with_one_rating_the_one_with_less_impedance_holds(tmp_path, order):
    """The drop to a is 4.6% in year 0, and doubles each year."""
    case = line(
        tmp_path, {"demand": np.ones(25)}, buses=buses("a", lowest=0.95), branches=[branch("far", "grid", "a", 0.044)]
    )
    options = [
        {"name": "small", "branch": "far", "r_pu": 0.022, "cost_eur": 1},
        {"name": "large", "branch": "far", "r_pu": 0.011, "cost_eur": 1e7},
    ]
    tables = reinforce(case, years=3, growth_pct={"demand": 100}, options=options[::order])
    assert plan_of(tables, "build") == {"small": 0, "large": 2}


def test_an_outage_must_be_survived_in_the_middle_years_too(tmp_path):
    """Generation grows faster than demand, so the net load passes 5 MW and then falls again."""
    twins = [branch(name, "grid", "a", 1e-7, 1e-7, 5) for name in ("one", "two")]
    plant = {"name": "old", "bus": "a", "process": "wind", "scale_mw": 3.4}
    case = line(
        tmp_path, {"demand": np.full(25, 8.1), "wind": 1.0}, buses=buses("a"), branches=twins, generators=[plant]
    )
    tables = reinforce(case, years=9, growth_pct={"demand": 10, "wind": 18}, options=[], survive="all")
    net_mw = 8.1 * 1.1 ** np.arange(9) - 3.4 * 1.18 ** np.arange(9)
    assert tables["years"].query("strategy == 'build'")["safe"].tolist() == list(net_mw < 5)
    assert net_mw[0] < 5 > net_mw[-1] and net_mw.max() > 5


def test_open_points_that_have_been_moved_on_are_not_renewed(tmp_path):
    options = [Option(name, "", 100, 2, open=frozenset([name])) for name in ("tie", "spur")]
    investment = Investment.of(CaseFile.read(line(tmp_path, {"wind": np.ones(2)})), options, 6, 0.0)
    assert investment.cost_eur((1, 1, 1, 3, 3, 3)) == pytest.approx(2 * 100 + 1.5 * 100)


@pytest.mark.parametrize("order", [1, -1])
def test_a_harmless_outage_is_reported_for_the_scenario_that_comes_nearest_to_a_limit(tmp_path, order):
    twins = [branch(name, "grid", "a", 1e-7, rating_mva=5) for name in ("head", "twin")]
    case = line(tmp_path, {"demand": np.full(25, 2.0)}, buses=buses("a"), branches=twins)
    scenarios = [{"name": "slow"}, {"name": "fast", "growth_pct": {"demand": 100}}][::order]
    outages = reinforce(case, years=2, options=[], scenarios=scenarios)["outages"]
    assert outages[["scenario", "loading_max_pct"]].to_numpy().tolist() == [["fast", pytest.approx(80)]] * 2


def test_a_tap_that_moves_every_day_is_costed_for_every_day_of_a_repeated_series(tmp_path):
    regulator = {"bus": "a", "vm_lower_pu": 0.993, "vm_upper_pu": 1.007}
    tap = {"name": "t", "branch": "unit", "step_pct": 1, "lowest": -9, "highest": 9, "cost_eur": 1}
    keys = {"branches": [branch("unit", "grid", "a", 0.01)], "tap_changers": [tap | {"regulator": regulator}]}
    case = line(tmp_path, {"demand": 1.0 * (np.arange(25) == 19)}, buses=buses("a"), **keys)
    assert reinforce(case, years=1, options=[])["years"]["flex_eur"].tolist() == pytest.approx([2 * 365] * 3)


@pytest.mark.parametrize("days", [2, 15])
def test_a_manager_is_not_failed_for_the_first_days_in_which_it_has_no_records(tmp_path, days):
    """Every evening the line is 0.04 MW short for two hours, which the service covers once the peak is expected."""
    demand = np.where(np.isin(np.arange(24 * days + 1) % 24, [18, 19]), 1, 0.6)
    service = {"fee_eur": 10, "signal_mw": [-0.6, -0.6, 0.6, 0.6]}
    load = {"name": "works", "bus": "a", "process": "demand", "scale_mw": 5.04, "flex": service}
    case = line(tmp_path, {"demand": demand}, loads=[load])
    manage = reinforce(case, years=1, options=[CABLE], policy="hedged")["strategies"].loc["manage"]
    assert manage["safe"] and manage["present_cost_eur"] == pytest.approx(365 * 10, rel=0.1)


def test_a_manager_that_changes_nothing_is_no_part_of_the_nearest_plan(tmp_path):
    case = line(tmp_path, {"demand": np.full(25, 5.1), "wind": np.ones(25)}, generators=[FARM | {"bus": "c"}])
    years = reinforce(case, years=1, options=[], policy="pro-rata")["years"].set_index("strategy")
    assert not years["safe"]["best"] and not years["managed"]["best"]


def test_the_best_plan_is_no_dearer_than_a_manager_that_saves_next_to_nothing(tmp_path):
    store = BATTERY | {"name": "store", "capacity_mwh": 1e-5, "charge_mw": 1e-5, "discharge_mw": 1e-5}
    prices = {"market": [20] * 12 + [100] * 12}
    case = line(tmp_path, {"demand": np.zeros(25)}, processes=known("demand"), prices=prices, batteries=[store])
    costs_eur = reinforce(case, years=1, options=[], policy="hedged")["strategies"]["present_cost_eur"]
    assert costs_eur["best"] == costs_eur["manage"] < 0


def test_a_series_of_over_a_year_that_ends_within_a_day_is_confirmed(tmp_path):
    hours = np.arange(24 * 500 + 12)
    keys = {"buses": buses("a"), "branches": [branch("head", "grid", "a", 0.005, rating_mva=5)]}
    case = line(tmp_path, {"demand": 4.0 * (hours % 24 < 12) * (hours % 8760 > 24 * 130)}, **keys)
    checks = reinforce(case, years=1, options=[])["checks"]
    assert checks["reported_eur"].to_numpy() == pytest.approx(checks["whole_eur"].to_numpy(), rel=1e-6)


def test_an_option_that_typical_days_pass_over_is_tried_on_whole_years(tmp_path, monkeypatch):
    """The search is misled into never building. A twin halves losses of about €9,000 a year."""
    keys = {"buses": buses("a"), "branches": [branch("head", "grid", "a", 0.005, rating_mva=5)]}
    case = line(tmp_path, {"demand": np.random.default_rng(0).uniform(1, 3, 24 * 30 + 1)}, **keys)
    monkeypatch.setattr(method._Planner, "_cheapest", lambda self, *given: self.nothing)
    twin = {"name": "twin", "branch": "head", "parallel": True, "cost_eur": 1000}
    assert plan_of(reinforce(case, years=2, days=2, options=[twin]), "best") == {"twin": 0}


def test_an_overload_by_the_demand_that_a_manager_has_put_off_is_not_excused(tmp_path):
    """With no control the car is full by 19:00. Dimmed, it still charges in the one hour in which the load jumps."""
    hour = np.arange(24 * 30 + 1)
    demand = 0.014 + 0.005 * (hour == 24 * 19 + 20)
    car = {"name": "car", "bus": "a", "max_mw": 0.011, "visits": visits(tmp_path, 30, 16.9, 30, 22)}
    keys = {"buses": buses("a"), "branches": [branch("head", "grid", "a", 1e-7, rating_mva=0.02)], "chargers": [car]}
    tables = reinforce(line(tmp_path, {"demand": demand}, **keys), years=1, options=[], policy="envelopes")
    year = tables["years"].set_index("strategy").loc["manage"]
    assert not year["safe"] and year["stubborn_hours"] == pytest.approx(year["unsafe_hours"]) == 8760 / 720
