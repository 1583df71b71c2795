"""A battery in the queue: its plan where prices tie, the cause of its loss, and what it leaves the other sites."""

import numpy as np
import pandas as pd
import pytest

import anmctl
from anmctl.planning.access import turn
from tests.studies.connection.line import SHORT, branch, connect, granted, line, near, site

STORE = {"name": "store", "bus": "a", "kind": "battery", "scale_mw": 4, "efficiency": 1}
CHEAP_NIGHT = {"market": [20] * 8 + [80] * 16}


def sunny_line(folder, steps_an_hour):
    hour = np.arange(48 * steps_an_hour) // steps_an_hour % 24
    return line(folder, {"wind": 1.0 * (hour >= 10) * (hour < 14)}, 1 / steps_an_hour, prices=CHEAP_NIGHT)


@pytest.mark.parametrize("steps_an_hour", [1, 2, 4])
def test_a_battery_spreads_its_energy_over_hours_of_one_price_at_any_step(tmp_path, steps_an_hour):
    """It gives 8 MWh in 16 hours, so the plant lacks 0.5 MW in its 4 hours of each day."""
    sites = connect(sunny_line(tmp_path, steps_an_hour), STORE, site("park", 5)).sites
    assert sites["curtailed_mwh"].tolist() == near([0, 4])


def test_a_battery_evens_its_power_within_its_room(tmp_path):
    assert granted(sunny_line(tmp_path, 1), site("park", 4.8), STORE)[8:24, 1] == near(
        [0.6] * 2 + [0.2] * 4 + [0.6] * 10
    )


def test_of_two_spells_at_one_price_a_battery_takes_the_first(tmp_path):
    case = line(tmp_path, {"wind": np.zeros(24)}, prices={"market": [20] * 8 + [80] * 2 + [50] * 8 + [80] * 6})
    assert granted(case, STORE)[8:, 0] == near([4, 4] + [0] * 14)


def test_for_the_least_curtailment_a_battery_gives_way(tmp_path):
    sites = connect(sunny_line(tmp_path, 1), STORE, site("park", 5), access="optimal").sites
    assert sites[["curtailed_mwh", "revenue_lost_eur"]].to_numpy() == pytest.approx(np.zeros((2, 2)), abs=0.01)


def test_a_batterys_main_cause_is_the_limit_that_costs_it_most(tmp_path):
    """On two days, `head` puts off 4 MWh for €1 each. On the third, `spur` puts off 1 MWh for €30."""
    hour, day = np.arange(72) % 24, np.arange(72) // 24
    series = {"wind": 5.0 * (hour == 18) * (day < 2), "sun": 2.0 * (hour == 19) * (day == 2)}
    series["sun"] += 5.0 * (hour == 17) * (day == 2)
    branches = [
        {"name": "head", "from_bus": "grid", "to_bus": "a", "rating_mva": 6, **SHORT},
        {"name": "spur", "from_bus": "a", "to_bus": "b", "rating_mva": 5, **SHORT},
        {"name": "other", "from_bus": "grid", "to_bus": "c", "rating_mva": 5, **SHORT},
    ]
    plants = [
        {"name": "wind", "bus": "a", "process": "wind", "scale_mw": 1.2},
        {"name": "sun", "bus": "b", "process": "sun", "scale_mw": 1},
    ]
    prices = {"market": [20] * 8 + [50] * 9 + [79, 80, 80] + [50] * 4}
    case = line(tmp_path, series, branches=branches, generators=plants, prices=prices)
    outcome = connect(case, STORE | {"bus": "b"})
    assert outcome.sites["limit"][0] == "rating of branch spur"
    assert [row["revenue_lost_eur"] for row in outcome.first.cause_rows(0)] == pytest.approx([30, 8], abs=0.01)


def test_a_battery_settles_however_often_its_power_is_shaved(tmp_path, monkeypatch):
    """A limit that it hardly affects blurs its room, so that it may never get quite what it asks for."""
    take = turn.Turn.take

    def shaved(self):
        schedule = take(self)
        schedule.site_mw[3] *= 0.999
        return schedule

    monkeypatch.setattr(turn.Turn, "take", shaved)
    power_mw = granted(sunny_line(tmp_path, 1), STORE)[:, 0]
    assert power_mw[3] == near(0) and power_mw[24:] @ CHEAP_NIGHT["market"] == pytest.approx(8 * 60)


def two_feeders(folder, transformer_r_pu=1e-4):
    """Power at b meets a voltage limit. Through the transformer, it adds a very little to the current to c."""
    buses = [{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.05} for name in ("grid", *"abc")]
    branches = [
        branch("transformer", "grid", "a", transformer_r_pu, 0.006, 50),
        branch("long", "a", "b", 0.01, 0.008, 50),
        branch("town", "a", "c", 0.001, 0.001, 5),
    ]
    series = {"wind": np.ones(24), "flat": 1.0}
    return line(folder, series, buses=buses, branches=branches, prices={"market": [20] * 4 + [80] * 20})


def test_under_pro_rata_a_battery_on_another_feeder_leaves_the_plants_their_equal_shares(tmp_path):
    queue = site("one", 6, "b"), site("two", 3, "b"), site("works", 4.5, "c", "flat", kind="demand", tan_phi=0.3)
    outcome = connect(two_feeders(tmp_path), *queue, STORE | {"bus": "c"}, access="pro-rata")
    assert outcome.sites["curtailed_pct"][0] == pytest.approx(outcome.sites["curtailed_pct"][1], abs=1e-3)
    for plant in (0, 1):
        assert [row["limit"] for row in outcome.first.cause_rows(plant)] == ["upper voltage of bus b"]


def test_under_lifo_a_limit_that_only_a_later_site_loads_is_not_an_earlier_ones_cause(tmp_path):
    outcome = connect(
        two_feeders(tmp_path), site("one", 9, "b"), site("works", 6, "c", "flat", kind="demand", tan_phi=0.5)
    )
    assert list(outcome.sites["limit"]) == ["upper voltage of bus b", "rating of branch town"]


def test_a_batterys_lost_energy_is_not_laid_on_a_limit_whose_cuts_it_makes_up(tmp_path):
    """On the first day it plans around the plant. An outage takes the whole of its second cycle."""
    outage = {"branch": "spur", "start": "2030-06-02 00:00", "end": "2030-06-03 00:00"}
    outcome = connect(sunny_line(tmp_path, 1), site("park", 5), STORE | {"bus": "b"}, outages=[outage])
    lost_mwh = {row["limit"]: row["curtailed_mwh"] for row in outcome.first.cause_rows(1)}
    assert lost_mwh == pytest.approx({"outage of spur": 16, "rating of branch head": 0}, abs=1e-3)


def test_a_battery_that_loses_only_money_to_a_distant_branch_is_told_its_loss_at_the_threshold(tmp_path):
    """The plant fills its own spur in the cheap hours. Charging at a lowers the voltage, and so raises its current."""
    branches = [branch("head", "grid", "a", 1e-3, 1e-3, 50), branch("spur", "a", "b", 1e-4, 1e-4, 5)]
    branches.append(branch("other", "grid", "c", 1e-4, 1e-4, 5))
    prices = {"market": [20] * 4 + [30] * 8 + [80] * 12}
    case = line(tmp_path, {"wind": 1.0 * (np.arange(24) < 4)}, branches=branches, prices=prices)
    answer = anmctl.connect({"case": case, "queue": [site("park", 6, "b"), STORE]}, tmp_path / "out", jobs=1)
    row = answer.tables["connection"].iloc[1]
    assert [row["curtailed_mwh"], row["revenue_lost_eur"]] == pytest.approx([0, 80], abs=0.5)
    assert row["lost_at_threshold_eur"] == 0 and "of their power, it would lose €0." in answer.summary


def test_the_least_curtailment_gives_a_batterys_relief_to_the_plant_that_gains_most(tmp_path):
    """Power at b raises its voltage twice as much as power at a does. So a loses nothing while b has any power."""
    buses = [{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.05} for name in ("grid", *"ab")]
    branches = [branch("head", "grid", "a", 0.005, 0, 50), branch("spur", "a", "b", 0.005, 0, 50)]
    case = line(tmp_path, {"wind": 1.0 * (np.arange(24) < 8)}, buses=buses, branches=branches, prices=CHEAP_NIGHT)
    power_mw = granted(case, site("near", 11), site("far", 3, "b"), STORE | {"bus": "b"}, access="optimal")[1:8]
    assert power_mw[:, 0] == near([11] * 7) and power_mw[:, 1].min() > 0.5


@pytest.mark.parametrize("park_mw", [0, 3, 6])
def test_under_pro_rata_a_battery_is_not_cut_for_a_voltage_on_another_feeder(tmp_path, park_mw):
    """Its effect on b changes sign with its power, so a part of that power may need more room than all of it."""
    queue = site("hydro", 9, "b"), site("park", park_mw, "c"), STORE | {"bus": "c"}
    outcome = connect(two_feeders(tmp_path, transformer_r_pu=1e-5), *queue, access="pro-rata")
    assert "upper voltage of bus b" not in [row["limit"] for row in outcome.first.cause_rows(2)]


@pytest.mark.parametrize("access", ["lifo", "pro-rata", "optimal"])
@pytest.mark.parametrize("behind", [[], [site("works", 3, kind="demand")]])
def test_what_an_excused_site_adds_is_taken_from_a_plant_across_a_batterys_turn(tmp_path, access, behind):
    """The plant fills its own spur all day. Whatever draws at a lowers the voltage, and so raises its current."""
    branches = [branch("head", "grid", "a", 1e-3, 1e-3, 50), branch("spur", "a", "b", 1e-4, 1e-4, 5)]
    branches.append(branch("other", "grid", "c", 1e-4, 1e-4, 5))
    case = line(tmp_path, {"wind": np.ones(24)}, branches=branches, prices=CHEAP_NIGHT)
    sites = connect(case, site("park", 6, "b"), STORE, *behind, access=access, sensitivity_pct=5).sites
    assert not sites["added_violation_hours"].any() and not sites["curtailed_hours"][1:].any()


def test_a_day_that_stands_for_a_year_has_the_charge_that_a_battery_takes_for_the_next(tmp_path):
    """In the two cheap hours before midnight, it gets 0.4 MWh of its 8. It buys the rest for €40 a MWh more."""
    prices = {"market": [50] * 8 + [90] * 14 + [10] * 2}
    case = line(tmp_path, {"demand": np.where(np.arange(24) >= 22, 4.8, 0.0)}, prices=prices)
    lost_eur = connect(case, STORE, stands_for_year=True).sites["revenue_lost_eur"][0]
    assert lost_eur == pytest.approx(7.6 * 40 * 365, rel=0.025)


def test_a_site_is_told_what_it_would_earn_with_no_limit(tmp_path):
    """In two days, the battery moves 16 MWh from €20 to €80, and the plant has 40 MWh at €80."""
    sites = connect(sunny_line(tmp_path, 1), STORE, site("park", 5)).sites
    assert sites["revenue_eur"].tolist() == pytest.approx([16 * 60, 40 * 80], rel=1e-4)


def test_the_least_curtailment_shares_the_room_afresh_around_a_battery_that_needs_the_plants(tmp_path):
    """The line takes 1 MW, so the battery charges from the plants. Pro rata, the far one's voltage stops both."""
    branches = [branch("head", "grid", "a", 1e-7, rating_mva=1), branch("spur", "a", "b", 0.002)]
    branches.append(branch("far", "b", "c", 0.008))
    case = line(tmp_path, {"wind": [0, 1.0] + [0] * 22}, branches=branches, prices={"market": [50, 10] + [90] * 22})
    queue = site("near", 40, "b"), site("far", 40, "c"), STORE | {"scale_mw": 80, "hours": 1}
    shared, least = (granted(case, *queue, access=access)[1] for access in ("pro-rata", "optimal"))
    assert shared[0] == pytest.approx(shared[1]) and least[:2].sum() > shared[:2].sum() + 1


def test_a_battery_that_never_uses_its_full_power_is_warned_of(tmp_path):
    spec = {"case": sunny_line(tmp_path, 1), "queue": [STORE]}
    assert "never uses more than 1.14 of its 4 MW" in " ".join(anmctl.connect(spec, tmp_path / "out", jobs=1).warnings)


def test_a_battery_that_a_limit_drives_to_its_full_power_is_not_warned_of(tmp_path):
    """It would sell in all the dear hours, but the farm leaves it room in only one."""
    wind = np.where((np.arange(25) >= 6) & (np.arange(25) != 20), 1.0, 0.0)
    case = line(tmp_path, {"wind": wind}, prices={"market": [10] * 6 + [90] * 18})
    answer = anmctl.connect({"case": case, "queue": [site("farm", 5), STORE]}, tmp_path / "out", jobs=1)
    assert pd.read_csv(tmp_path / "out" / "batteries" / "1-lifo.csv")["delivered_mw"].max() == pytest.approx(4)
    assert "never uses" not in " ".join(answer.warnings)


def test_limits_that_block_one_cycle_share_its_loss_by_their_prices(tmp_path):
    """The line puts off 1 MWh of charging for €40, and the outage 4 MWh of selling for €60 each."""
    prices = {"market": [50] * 3 + [10] + [50] * 14 + [110] + [50] * 5}
    case = line(tmp_path, {"demand": np.full(24, 2.0)}, prices=prices)
    outage = {"branch": "head", "start": "2030-06-01 18:00", "end": "2030-06-01 19:00"}
    rows = connect(case, STORE | {"hours": 1}, outages=[outage]).first.cause_rows(0)
    assert "outage" in rows[0]["limit"] and rows[0]["revenue_lost_eur"] > 3 * rows[1]["revenue_lost_eur"]
