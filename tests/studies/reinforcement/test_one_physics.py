"""Devices behave in a plan as in the simulator: they keep their state overnight, count when cut off, and grow."""

import numpy as np
import pytest
import yaml

import anmctl
from anmctl import Simulator, load_case, make_policy
from anmctl.policies.hedged.policy import Hedged
from anmctl.policies.rollout import rollout
from anmctl.policies.simple import NoControl
from tests.studies.connection.line import SHORT, branch, line, visits
from tests.studies.reinforcement.test_plans import CABLE, FARM, plan_of, reinforce

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
BATTERY = {"bus": "c", "capacity_mwh": 4, "charge_mw": 2, "discharge_mw": 2} | LOSSLESS


def known(*names):
    return {name: {"series": "series.csv", "column": name, "known": True} for name in names}


def outcomes(case, policy):
    return [step.outcome for step in rollout(Simulator(case, case.rows - 1), policy)]


def test_cars_that_are_held_back_still_need_their_energy_after_midnight(tmp_path):
    """They need 48 MWh from 18:00 to 02:00, and the line carries 40. What they lack costs €1,000 a MWh."""
    nights, hours = 3, 3 * 24 + 6
    keys = {"bus": "a", "max_mw": 0.3, "visits": visits(tmp_path, nights, 18, 26, 2000)}
    cars = [{"name": f"lorry {index}"} | keys for index in range(24)]
    case = line(tmp_path, {"demand": np.zeros(hours + 1)}, processes=known("demand"), chargers=cars)
    tables = reinforce(case, years=1, options=[CABLE], policy="hedged")
    own = load_case(case)
    simulated_eur = -sum(each.reward for each in outcomes(own, Hedged(own.without_future()))) * 8760 / hours
    assert simulated_eur >= 0.999 * nights * 8000 * 8760 / hours
    assert tables["strategies"].loc["manage", "present_cost_eur"] == pytest.approx(simulated_eur, rel=1e-6)
    assert plan_of(tables, "best") == {"cable": 0}


@pytest.mark.parametrize("is_recorded", [False, True])
def test_a_battery_is_not_bought_for_the_energy_that_it_starts_with(tmp_path, is_recorded):
    """At a flat price its 2 MWh fetch €100, once. The case is constant, or long enough to need typical days."""
    processes = known("demand", "wind") if is_recorded else {"demand": {"value": 0}, "wind": {"value": 1}}
    case = line(tmp_path, {"wind": np.ones(24 * 13 + 1)}, processes=processes, generators=[FARM | {"scale_mw": 6}])
    store = {"name": "store", "cost_eur": 500, "battery": BATTERY | {"initial_mwh": 2}}
    tables = reinforce(case, years=2, days=2, discount_rate=0, options=[store], policy="hedged")
    assert plan_of(tables, "best") == {}
    assert tables["strategies"].loc["best", "present_cost_eur"] == pytest.approx(2 * 8760 * 50, rel=0.01)


def test_a_battery_earns_the_same_whether_or_not_another_feeder_is_congested(tmp_path):
    """It moves 4 MWh a day from €20 to €120. For four hours a day the farm has 1 MW too much, at €50."""
    hour = np.arange(2 * 24 + 1) % 24
    case = line(
        tmp_path,
        {"wind": (hour >= 10) * (hour < 14) * 1.0},
        processes=known("demand", "wind"),
        prices={"market": [50] + [20] * 5 + [50] * 11 + [120] * 4 + [50] * 3},
        generators=[FARM | {"scale_mw": 6}],
        batteries=[BATTERY | {"name": "store"}],
    )
    tables = reinforce(case, years=1, options=[CABLE | {"cost_eur": 1}], policy="hedged")
    strategies = tables["strategies"]
    assert plan_of(tables, "build") == plan_of(tables, "best") == {"cable": 0}
    income_eur = -strategies["flex_eur"] - strategies["trading_eur"]
    assert income_eur.tolist() == pytest.approx([365 * 400] * 3, rel=0.01)
    above_best_eur = strategies["present_cost_eur"] - strategies.loc["best", "present_cost_eur"]
    assert above_best_eur.tolist() == pytest.approx([0, 365 * 200, 0], rel=0.01, abs=1)
    assert not (strategies["flex_worth_eur_per_mwh"].astype(float) < 0).any()


AT_C = {"name": "customer", "bus": "c"}
HOUSES = {"outdoor": "air", "loss_kw_per_k": 300, "capacity_kwh_per_k": 3000, "cop": [[0, 3]]}  # 2 MW for 20 K
CUSTOMERS = {
    "loads": ("lost_mw", {"process": "wind", "scale_mw": 2}),
    "chargers": ("lost_mw", {"max_mw": 2, "visits": "visits.csv"}),
    "heat_pumps": ("lost_mw", {"max_mw": 3, "comfort_c": [19, 21]} | HOUSES),
    "generators": ("lost_generation_mw", {"process": "wind", "scale_mw": 2}),
    "batteries": ("lost_storage_mw", BATTERY),
}


@pytest.mark.parametrize("kind", CUSTOMERS)
def test_every_kind_of_device_counts_when_it_is_cut_off_and_grows(tmp_path, kind):
    column, keys = CUSTOMERS[kind]
    visits(tmp_path, 2, 8, 20, 2000)
    ends = {"head": ("grid", "a"), "spur": ("a", "b"), "other": ("grid", "c")}
    branches = [branch(name, *buses, rating_mva=5, **SHORT) for name, buses in ends.items()]
    case = line(tmp_path, {"wind": np.ones(48), "air": 0.0}, branches=branches, **{kind: [AT_C | keys]})
    study = {"years": 2, "growth_pct": {"*": 10}, "survive": ["other"]}

    tables = reinforce(case, options=[], **study)
    assert not tables["strategies"]["safe"].any()
    assert tables["outages"].set_index("branch").loc["other", column] == pytest.approx(2.2)
    tables = reinforce(
        case, options=[{"name": "second", "branch": "other", "parallel": True, "cost_eur": 5e4}], **study
    )
    assert plan_of(tables, "best") == {"second": 0} and tables["strategies"].loc["best", "safe"]


@pytest.mark.parametrize("kind", ["chargers", "heat_pumps"])
def test_what_a_customer_lacks_even_with_no_control_refutes_no_plan(tmp_path, kind):
    """A car leaves before it is full, or a pump is too small for a cold day. The line is nearly empty."""
    keys = {
        "chargers": {"max_mw": 0.011, "visits": visits(tmp_path, 2, 18, 20, 30)},
        "heat_pumps": {"max_mw": 0.002, "outdoor": "air", "loss_kw_per_k": 0.25, "capacity_kwh_per_k": 5},
    }
    devices = {kind: [AT_C | keys[kind]]}
    case = line(tmp_path, {"air": np.full(49, -10.0)}, **devices)
    hours = 48 if kind == "chargers" else 480  # in which the building settles
    own = load_case(line(tmp_path / ("" if hours == 48 else "long"), {"air": np.full(hours + 1, -10.0)}, **devices))
    simulated_eur = -sum(each.reward for each in outcomes(own, NoControl(own))[-48:]) * 8760 / 48
    assert simulated_eur > 1000
    strategies = reinforce(case, years=1, options=[])["strategies"]
    assert strategies["safe"].all()
    assert strategies["present_cost_eur"].tolist() == pytest.approx([simulated_eur] * 3, rel=1e-3)


def test_a_violation_that_only_an_unbroken_year_shows_is_built_for_or_marked_unsafe(tmp_path):
    """One windy hour sends the tap down, where it stays. Only from there does a later peak take bus b under 0.9 p.u.

    With resistance alone, V (V₀ − V) = 0.03 P. The last year's 2.42 MW give 0.921 from V₀ = 1, and 0.894 from 0.975.
    A cable beside `spur` mends that.
    """
    rows = 14 * 24 + 1
    series = {"wind": np.where(np.arange(rows) == 36, 1.0, 0), "demand": np.where(np.arange(rows) == 258, 2.0, 0.5)}
    regulator = {"vm_lower_pu": 0.93, "vm_upper_pu": 1.03}
    case = line(
        tmp_path,
        series,
        branches=[
            branch("head", "grid", "a", 0.01),
            branch("spur", "a", "b", 0.02),
            branch("other", "grid", "c", 0.01),
        ],
        loads=[{"name": "village", "bus": "b", "process": "demand", "scale_mw": 1}],
        generators=[{"name": "farm", "bus": "a", "process": "wind", "scale_mw": 5}],
        tap_changers=[
            {"name": "oltc", "branch": "head", "step_pct": 2.5, "lowest": -2, "highest": 2, "regulator": regulator}
        ],
    )

    def unsafe_hours(year):
        own = load_case(case, scale={"demand": 1.1**year})
        return sum(each.unsafe for each in outcomes(own, NoControl(own)))

    assert [unsafe_hours(1), unsafe_hours(2)] == [0, 1]
    study = {"years": 3, "days": 2, "growth_pct": {"demand": 10}}
    tables = reinforce(case, options=[], **study)
    assert not tables["strategies"]["safe"].any() and set(tables["strategies"]["first_unsafe_year"]) == {2}
    assert tables["strategies"]["unsafe_hours_max"].tolist() == pytest.approx([8760 / (rows - 1)] * 3)
    assert tables["checks"].query("year == 2 and not safe")["strategy"].tolist() == ["build", "manage", "best"]

    tables = reinforce(case, **study)
    assert tables["strategies"]["safe"].tolist() == [True, False, True]
    assert plan_of(tables, "best") == plan_of(tables, "build") == {"cable beside spur": 2}
    entries = yaml.safe_load(case.read_text())
    (work,) = tables["works"].query("option == 'cable beside spur'").to_dict("records")
    entries["branches"].append(branch("new", "a", "b", work["r_pu"], work["x_pu"]))
    case.write_text(yaml.safe_dump(entries))
    assert unsafe_hours(2) == 0


def test_the_energy_that_dimming_puts_off_counts_as_managed(tmp_path):
    """Each evening, 24 lorries want 7.2 MW of a line of 5 MW. What they put off counts once, not in every step."""
    keys = {"bus": "a", "max_mw": 0.3, "visits": visits(tmp_path, 2, 18, 30, 1200)}
    cars = [{"name": f"lorry {index}"} | keys for index in range(24)]
    case = line(tmp_path, {"demand": np.zeros(55)}, processes=known("demand"), chargers=cars)
    own = load_case(case)
    free_mw, dimmed_mw = (
        np.array([each.after.devices.charging_mw for each in rollout(Simulator(own, 54), make_policy(policy, own))])
        for policy in ("none", "dim")
    )
    put_off_mwh = np.maximum(free_mw - dimmed_mw, 0).sum()
    managed_mwh = reinforce(case, years=1, options=[], policy="dim")["strategies"]["managed_mwh"]
    assert 2 < put_off_mwh <= 2 * 24 * 1.2 and managed_mwh["manage"] == pytest.approx(put_off_mwh * 8760 / 54)


def test_the_finding_states_the_growth_that_a_scenario_really_has(tmp_path):
    case = line(tmp_path, {"demand": np.full(25, 4.0), "wind": 0.0}, generators=[FARM])
    scenarios = [{"name": "low"}, {"name": "high", "growth_pct": {"*": 6}}]
    spec = {"case": case, "years": 5, "policy": "lifo", "stands_for_year": True, "options": [CABLE]}
    answer = anmctl.reinforce(spec | {"growth_pct": {"demand": 1}, "scenarios": scenarios}, tmp_path / "out", jobs=1)
    assert "low assumes a yearly growth of 1% for demand, and none for wind." in answer.summary
    assert "high assumes a yearly growth of 6% for everything." in answer.summary
    assert list(answer.tables["plan"]["year"]) == [4, 4]  # 4 MW × 1.06⁴ is 5.05 MW


def test_building_alone_is_not_credited_with_the_losses_that_a_manager_saves(tmp_path):
    """The plant's reactive power can serve the village. The battery is too small to earn anything."""
    plant = FARM | {"bus": "a", "scale_mw": 1, "control": {"price": "market", "q_min_mvar": -2, "q_max_mvar": 2}}
    case = line(
        tmp_path,
        {"demand": np.full(49, 3.0), "wind": 0.5},
        processes=known("demand", "wind"),
        branches=[branch("head", "grid", "a", 0.005, 0.005), *(branch(bus, "a", bus, **SHORT) for bus in "bc")],
        loads=[{"name": "village", "bus": "a", "process": "demand", "scale_mw": 1, "tan_phi": 0.6}],
        generators=[plant],
        batteries=[{"name": "store", "bus": "c", "capacity_mwh": 1e-3, "charge_mw": 1e-3, "discharge_mw": 1e-3}],
    )
    strategies = reinforce(case, years=1, options=[], policy="hedged")["strategies"]
    assert abs(strategies["trading_eur"]["build"]) < 50
    assert strategies["present_cost_eur"]["best"] < 0.8 * strategies["present_cost_eur"]["build"]


@pytest.mark.parametrize("initial_mwh", [0, 2, 4])
@pytest.mark.parametrize("cheap_hours", [range(1, 13), range(13, 24)])
def test_a_day_earns_a_battery_the_same_wherever_it_begins_and_whatever_the_first_charge(
    tmp_path, initial_mwh, cheap_hours
):
    prices = {"market": [20 if hour in cheap_hours else 100 for hour in range(24)]}
    store = BATTERY | {"name": "store", "initial_mwh": initial_mwh}
    case = line(tmp_path, {"demand": np.zeros(25)}, processes=known("demand"), prices=prices, batteries=[store])
    tables = reinforce(case, years=1, options=[CABLE], policy="hedged")
    assert tables["strategies"].loc["manage", "present_cost_eur"] == pytest.approx(-365 * 4 * 80, rel=0.01)


@pytest.mark.parametrize(("initial_c", "load_mw", "plan"), [(30, 3.2, {"cable": 0}), (10, 2.5, {})])
def test_a_building_starts_a_short_series_as_it_would_settle(tmp_path, initial_c, load_mw, plan):
    """At 0 °C it needs 2.1 MW to stay at 21 °C. From 30 °C it would need none all day, and from 10 °C all its 3 MW."""
    pump = HOUSES | {"name": "houses", "bus": "a", "max_mw": 3, "capacity_kwh_per_k": 30000, "initial_c": initial_c}
    case = line(tmp_path, {"demand": np.full(25, load_mw), "air": np.zeros(25)}, heat_pumps=[pump])
    assert plan_of(reinforce(case, years=1, options=[CABLE], policy="pro-rata"), "build") == plan


@pytest.mark.parametrize("first_hour", [16, 17, 18])
def test_a_service_that_just_covers_a_sudden_peak_saves_the_cable(tmp_path, first_hour):
    """For four hours a day the load is 5.25 MW, and the service takes off 0.5 MW for as long."""
    hour = np.arange(49) % 24
    flex = {"fee_eur": 1, "signal_mw": [-0.5] * 4 + [0.25] * 8}
    loads = [{"name": "mill", "bus": "a", "process": "demand", "scale_mw": 1, "flex": flex}]
    series = {"demand": np.where((hour >= first_hour) & (hour < first_hour + 4), 5.25, 3)}
    case = line(tmp_path, series, processes=known("demand"), loads=loads)
    managed = reinforce(case, years=1, options=[], policy="hedged")["strategies"].loc["manage"]
    assert managed["safe"] and managed["flex_eur"] == pytest.approx(365)
