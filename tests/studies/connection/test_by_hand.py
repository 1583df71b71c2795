"""Every rule and option on a line of 5 MW, against answers worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from anmctl import InputError
from tests.studies.connection.line import connect, granted, headroom, line, near, site

SERIES = {"wind": [0.2, 0.5, 1.0, 1.0], "demand": [1.0, 0.0, 1.0, 0.0]}  # room: 6, 5, 6 and 5 MW


@pytest.fixture
def case(tmp_path):
    return line(tmp_path, SERIES)


def test_last_in_is_first_off(case):
    assert granted(case, site("first", 5.5), site("last", 6.5, "b")) == near(
        [[1.1, 1.3], [2.75, 2.25], [5.5, 0.5], [5, 0]]
    )


def test_pro_rata_cuts_all_by_one_share(case):
    expected = [[0.8, 1.6], [5 / 3, 10 / 3], [2, 4], [5 / 3, 10 / 3]]
    assert granted(case, site("first", 4), site("last", 8, "b"), access="pro-rata") == near(expected)


def test_the_table_has_each_sites_figures(case):
    rows = connect(case, site("first", 4), site("last", 8, "b"), access=["lifo", "pro-rata", "optimal"]).sites
    assert ",".join(rows).startswith("site,scale_mw,access,potential_mwh,curtailed_mwh,curtailed_pct,curtailed_hours")
    assert rows.groupby("access")["curtailed_mwh"].sum().to_numpy() == near([14, 14, 14])
    last = rows.iloc[1]
    figures = ["potential_mwh", "curtailed_mwh", "curtailed_pct", "curtailed_hours", "longest_event_hours"]
    assert last[figures].tolist() == pytest.approx([21.6, 14, 1400 / 21.6, 3, 3], rel=1e-4)
    assert (last["revenue_lost_eur"], last["limit"]) == (pytest.approx(700, rel=1e-4), "rating of branch head")


@pytest.mark.parametrize("access", ["lifo", "pro-rata", "optimal"])
def test_only_sites_that_affect_a_limit_answer_for_it(case, access):
    mw = granted(case, site("first", 8), site("elsewhere", 20, "c"), access=access)
    assert mw == near([[1.6, 4], [4, 10], [6, 20], [5, 20]])


def test_the_least_curtailment_cuts_where_a_mw_relieves_most(tmp_path):
    """With resistance alone, the far bus rises by 0.01 P_a ÷ V_a + 0.04 P_b ÷ V_b, which may be 0.1 p.u."""
    branches = [
        {"from_bus": "grid", "to_bus": "a", "r_pu": 0.01, "x_pu": 0, "rating_mva": None},
        {"from_bus": "a", "to_bus": "b", "r_pu": 0.03, "x_pu": 0, "rating_mva": None},
        {"from_bus": "grid", "to_bus": "c", "r_pu": 0.01, "x_pu": 0, "rating_mva": None},
    ]
    case = line(tmp_path, {"wind": [1.0, 1.0]}, branches=branches)
    queue = site("far", 4, "b"), site("near", 4, "a")
    assert granted(case, *queue)[0] == near([2.75, 0])
    far_mw, near_mw = granted(case, *queue, access="optimal")[0]
    at_a = 1.1 - 0.03 * far_mw / 1.1
    assert (near_mw, at_a) == pytest.approx((4, 1 + 0.01 * (4 / at_a + far_mw / 1.1)), abs=1e-5)


def test_a_later_demand_relieves_an_earlier_generator_and_is_itself_curtailed(case):
    mw = granted(case, site("farm", 8), site("works", 12, kind="demand", process="demand"))
    assert mw == near([[1.6, -5.6], [4, 0], [8, -12], [5, 0]])


@pytest.mark.parametrize(("keys", "more_mw"), [({}, 0.05), ({"worsening_pct": 0}, 0)])
def test_a_violation_that_was_there_is_blamed_on_no_site(tmp_path, keys, more_mw):
    """By default, it may grow by 1% of the rating. Once the farm has cured it, it must stay cured."""
    case = line(tmp_path, {"wind": [0.1, 1.0, 0.0], "demand": [6.0, 6.0, 6.0], "flat": 1.0})
    queue = site("farm", 11.5), site("pump", 6, "b", "flat", kind="demand")
    outcome = connect(case, *queue, **keys)
    assert outcome.existing.to_dict("records") == [{"limit": "rating of branch head", "hours": 3, "all_hours": 3}]
    assert granted(case, *queue, **keys) == near([[1.15, -0.15], [11.5, -6], [0, -more_mw]])
    assert outcome.sites["at_broken_limits_mwh"].to_numpy() == near([0, 11.85 - more_mw])
    assert not outcome.sites["added_violation_hours"].any()


def test_an_overload_of_import_excuses_none_of_export(tmp_path):
    case = line(tmp_path, {"wind": [1.0, 1.0], "demand": [6.0, 6.0]})
    assert granted(case, site("farm", 11.8)) == near([[11], [11]])


def test_a_held_limit_is_kept_at_its_release_level_until_the_power_falls_below_that(tmp_path):
    case = line(tmp_path, {"wind": [0.42, 0.46, 0.42, 0.39, 0.42]})
    assert granted(case, site("farm", 10), trim_pct=90, release_pct=80)[:, 0] == near([4.2, 4, 4, 3.9, 4.2])
    assert granted(case, site("farm", 10), trim_pct=90)[:, 0] == near([4.2, 4.5, 4.2, 3.9, 4.2])


def test_a_site_under_the_threshold_is_excused_and_the_limit_still_holds(tmp_path):
    """The closed tie takes 3% of what is injected at c through `head`."""
    branches = [
        {"name": "head", "from_bus": "grid", "to_bus": "a", "r_pu": 1e-6, "x_pu": 0, "rating_mva": 5},
        {"from_bus": "a", "to_bus": "b", "r_pu": 48e-6, "x_pu": 0, "rating_mva": None},
        {"from_bus": "b", "to_bus": "c", "r_pu": 48e-6, "x_pu": 0, "rating_mva": None},
        {"from_bus": "grid", "to_bus": "c", "r_pu": 3e-6, "x_pu": 0, "rating_mva": None},
    ]
    case = line(tmp_path, {"wind": [1.0, 1.0]}, branches=branches)
    queue = site("first", 8), site("far off", 10, "c")
    assert granted(case, *queue)[0] == pytest.approx([5 / 0.99, 0], abs=2e-3)
    assert granted(case, *queue, sensitivity_pct=5)[0] == pytest.approx([4.7 / 0.99, 10], abs=2e-3)


def test_an_outage_cuts_a_site_off_or_leaves_it_the_tie(case):
    hours = {"start": "2030-06-01T01:00", "end": "2030-06-01T03:00"}
    outages = [{"branch": "spur", **hours}]
    assert granted(case, site("farm", 4, "b"), outages=outages)[:, 0] == near([0.8, 0, 0, 4])
    assert connect(case, site("farm", 4, "b"), outages=outages).sites["limit"][0] == "outage of spur"
    by_tie = granted(case, site("farm", 4, "b"), outages=[{"branch": "head", "close": ["tie"], **hours}])
    assert by_tie[:, 0] == near([0.8, 2, 3, 4])


def test_sizes_are_swept_and_sites_drop_out(case):
    rows = connect(case, site("first", 5), site("last", [1, 2]), drop_out=["first"]).sites
    last = rows[rows["site"] == "last"]
    assert last[["scale_mw", "variant"]].to_numpy().tolist() == [[1, 1], [2, 2], [1, 3], [2, 4]]
    assert last["curtailed_mwh"].to_numpy() == near([1, 3, 0, 0])
    assert last["without"].fillna("").tolist() == ["", "", "first", "first"]


STORE = {"name": "store", "bus": "a", "kind": "battery", "scale_mw": 3, "efficiency": 1}
SPREAD = {"market": [50] * 2 + [10] * 2 + [50] * 14 + [90, 80] + [50] * 4}


def test_a_battery_gives_only_what_it_was_allowed_to_store(tmp_path):
    """The line is full but for 1 MW at 02:00 and 5 MW at 03:00."""
    case = line(tmp_path, {"demand": [5.0, 5.0, 4.0, 0.0] + [5.0] * 20}, prices=SPREAD)
    assert granted(case, STORE)[[2, 3, 18, 19], 0] == near([-1, -3, 3, 1])
    row = connect(case, STORE).sites.iloc[0]
    assert row[["potential_mwh", "curtailed_mwh"]].tolist() == near([12, 4])
    assert row["revenue_lost_eur"] == pytest.approx(2 * (80 - 10), abs=0.1)


def test_a_battery_plans_again_around_the_room_that_it_gets(tmp_path):
    """It is denied 2 MWh at €10, and buys them at €50 in other hours."""
    case = line(tmp_path, {"demand": np.where(np.arange(24) == 2, 4.0, 0.0)}, prices=SPREAD)
    assert granted(case, STORE)[[2, 3, 18, 19], 0] == near([-1, -3, 3, 3])
    row = connect(case, STORE).sites.iloc[0]
    assert row[["potential_mwh", "curtailed_mwh"]].tolist() == near([12, 0])
    assert row["revenue_lost_eur"] == pytest.approx(2 * (50 - 10), abs=0.1)


def test_what_an_inverter_cuts_is_counted_and_named(case):
    rows = connect(case, site("farm", 4, inverter={"rating_mva": 3})).sites
    assert (rows["curtailed_mwh"][0], rows["limit"][0]) == (pytest.approx(2, abs=1e-4), "its own inverter")


def test_three_years_of_a_series_give_a_p50_and_a_map_but_no_p90(tmp_path):
    wind = np.repeat([0.5, 0.6, 1.0], 8760)
    outcome = connect(line(tmp_path, {"wind": wind}), site("farm", 10))
    assert outcome.sites["p50_pct"][0] == pytest.approx(100 / 6, abs=0.01)
    assert outcome.sites["years"][0] == 3 and pd.isna(outcome.sites["p90_pct"][0])
    by_month = outcome.first.month_by_hour_pct(0)
    assert by_month[7] == pytest.approx(100 * 6 / 21, abs=0.01)


def test_headroom_for_generation_and_for_demand(case):
    sizes = headroom(case, site={"process": "wind"}, max_curtailed_pct=10)
    assert sizes.loc["a"].tolist()[:3] == [
        pytest.approx(5, rel=1e-4),
        pytest.approx(11 / 1.73, rel=1e-4),
        "rating of branch head",
    ]
    assert sizes.loc["c", "firm_mw"] == pytest.approx(100, rel=1e-4)
    assert headroom(case, site={"process": "wind", "kind": "demand"}).loc["b", "firm_mw"] == pytest.approx(4, rel=1e-4)
    assert list(pd.read_csv(case.parent / "out-0" / "headroom.csv"))[:4] == ["bus", "firm_mw", "flexible_mw", "limit"]


def test_a_site_behind_a_delta_winding_is_in_delta_unless_it_asks_for_a_wye_which_is_refused(tmp_path):
    limits = {"phases": [1, 2, 3], "vm_min_pu": 0.9, "vm_max_pu": 1.1}
    windings = [{"bus": bus, "kv": kv, "r_pct": 0.01, "connection": "delta"} for bus, kv in (("grid", 20), ("a", 5))]
    case = line(
        tmp_path,
        {"wind": [1.0, 1.0]},
        buses=[{"name": "grid", "vn_kv": 20} | limits, {"name": "a", "vn_kv": 5} | limits],
        branches=[],
        loads=[],
        transformers=[{"name": "delta", "mva": 2, "x_pct": 0.1, "windings": windings}],
    )
    assert granted(case, site("farm", 3))[1] == near([2])
    assert headroom(case, site={"process": "wind"})["firm_mw"].tolist() == near([2])
    for keys in ({"connection": "wye"}, {"phases": [1]}):
        with pytest.raises(InputError, match="no winding holds bus 'a' to the ground"):
            granted(case, site("farm", 3, **keys))


def test_a_site_with_no_other_price_takes_its_inverters(tmp_path):
    case = line(tmp_path, {"wind": np.ones(2)}, prices={"market": [50] * 24, "contract": [200] * 24})
    farm = site("farm", 4, inverter={"rating_mva": 3, "price": "contract"})
    assert connect(case, farm).sites["revenue_lost_eur"][0] == pytest.approx(400, abs=0.01)
    with pytest.raises(InputError, match="A site has one price"):
        connect(case, farm | {"price": "market"})
