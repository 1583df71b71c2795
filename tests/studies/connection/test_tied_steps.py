"""The rules hold where controls, held limits, batteries and outages tie a step to others."""

import numpy as np
import pytest

from anmctl import InputError
from tests.studies.connection.line import SHORT, branch, connect, granted, headroom, line, near, site


def test_a_later_site_holds_no_limit_against_an_earlier_one(tmp_path):
    """The first takes 92% of the line, which is under the trim level and over the release level."""
    case = line(tmp_path, {"flat": np.ones(4), "wind": [0, 1, 0, 0.01]})
    queue = site("first", 4.6, process="flat"), site("second", 2)
    assert granted(case, *queue, trim_pct=95, release_pct=80) == near([[4.6, 0]] * 4)


def test_pro_rata_cuts_no_site_for_the_overload_of_another_feeder(tmp_path):
    """The transformer's reactance lets the other feeder's site move the overloaded line's current a little."""
    buses = [{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.1} for name in ("grid", *"abc")]
    branches = [
        branch("transformer", "grid", "a", 0.0, 0.005),
        branch("weak", "a", "b", rating_mva=5, **SHORT),
        branch("strong", "a", "c", **SHORT),
    ]
    case = line(tmp_path, {"wind": [1.0, 1.0]}, buses=buses, branches=branches)
    one, two, elsewhere = granted(case, site("1", 6, "b"), site("2", 4, "b"), site("3", 8, "c"), access="pro-rata")[1]
    voltage_pu = np.sqrt(0.5 + np.sqrt(0.25 - (0.005 * (one + two + elsewhere)) ** 2))
    assert [one, two, elsewhere] == near([3 * voltage_pu, 2 * voltage_pu, 8])


def test_a_site_keeps_the_cause_of_its_loss_through_a_later_batterys_turn(tmp_path):
    case = line(tmp_path, {"wind": np.ones(48)}, prices={"market": [20] * 12 + [80] * 12})
    store = {"name": "store", "bus": "c", "kind": "battery", "scale_mw": 1}
    sites = connect(case, site("first", 6), site("second", 2), store).sites
    assert list(sites["limit"][:2]) == ["rating of branch head"] * 2


def test_the_least_curtailment_is_no_more_than_either_rules_with_a_battery(tmp_path):
    hour = np.arange(72) % 24
    case = line(
        tmp_path, {"wind": 0.2 + 0.8 * (hour >= 17) * (hour < 20)}, prices={"market": [20] * 17 + [90, 90] + [80] * 5}
    )
    store = {"name": "store", "bus": "a", "kind": "battery", "scale_mw": 4}
    sites = connect(case, store, site("farm", 6), access=["optimal", "lifo", "pro-rata"]).sites
    optimal, lifo, pro_rata = sites.groupby("access", sort=False)["curtailed_mwh"].sum()
    assert pro_rata < lifo - 1 and optimal <= pro_rata + 1e-6


def test_what_is_lost_in_an_outage_is_told_apart_and_is_never_scaled_or_cut_short(tmp_path):
    case = line(tmp_path, {"wind": np.ones(48)})
    outage = {"branch": "spur", "start": "2030-06-01 06:00", "end": "2030-06-01 16:00"}
    row = connect(case, site("farm", 6, "b"), outages=[outage]).sites.iloc[0]
    assert [row["in_outages_mwh"], row["curtailed_mwh"]] == pytest.approx([60, 98], abs=0.01)
    with pytest.raises(InputError, match="would count this outage 182 times"):
        connect(case, site("farm", 6, "b"), outages=[outage], stands_for_year=True)
    with pytest.raises(InputError, match="partly outside the study"):
        connect(case, site("farm", 6, "b"), outages=[outage | {"end": "2030-06-05"}])


def test_a_firm_size_stops_at_a_violation_that_lies_between_two_sound_positions_of_the_controls(tmp_path):
    """A site at b sends the tap down by 2% at a time. Bus c, at 0.975 p.u. at first, is too low after the second step.

    After the third, its capacitor closes and all is sound again. The second is where 1 ÷ 1.02 + 0.01 P ÷ 1.01 is 1.01.
    """
    buses = [
        {"name": name, "vn_kv": 20, "vm_min_pu": lowest, "vm_max_pu": 1.1}
        for name, lowest in (("grid", 0.9), ("a", 0.8), ("b", 0.8), ("c", 0.945))
    ]
    branches = [
        branch("head", "grid", "a", **SHORT),
        branch("spur", "a", "b", 0.01),
        branch("far", "a", "c", 0.024, 0.02),
    ]
    regulator = {"bus": "b", "vm_lower_pu": 0.98, "vm_upper_pu": 1.01}
    case = line(
        tmp_path,
        {"wind": [1.0, 1.0], "demand": 1.0},
        buses=buses,
        branches=branches,
        loads=[{"name": "village", "bus": "c", "process": "demand", "scale_mw": 1}],
        tap_changers=[
            {"name": "tap", "branch": "head", "step_pct": 2, "lowest": -3, "highest": 3, "regulator": regulator}
        ],
        capacitors=[
            {
                "name": "bank",
                "bus": "c",
                "rated_mvar": 4,
                "closed": False,
                "switch": {"by": "vm_pu", "close_at": 0.925, "open_at": 1.09},
            }
        ],
    )
    firm_mw = headroom(case, site={"process": "wind"}, buses=["b"])["firm_mw"]["b"]
    assert firm_mw == pytest.approx(2.99, rel=0.005)
    assert [granted(case, site("site", mw, "b"))[1, 0] == mw for mw in (firm_mw, 4, 7)] == [True, False, True]
    beyond_mw = granted(case, site("site", 24, "b"))[1, 0]  # too much, but more fits than the first violation allows
    assert 14 <= beyond_mw < 24 and granted(case, site("site", beyond_mw, "b"))[1, 0] == near(beyond_mw)


def test_hedged_blames_an_existing_violation_that_it_does_not_worsen_on_that_limit(tmp_path):
    """The old plant overloads the line. The rules may add 1% to that, and hedged adds nothing."""
    processes = {name: {"series": "series.csv", "column": name, "known": True} for name in ("demand", "wind")}
    old = {"name": "old", "bus": "a", "process": "wind", "scale_mw": 5.5}
    case = line(tmp_path, {"wind": np.ones(6)}, processes=processes, generators=[old])
    sites = connect(case, site("roof", 0.04), access=["hedged", "lifo"]).sites
    assert list(sites["curtailed_pct"]) == pytest.approx([100, 0], abs=0.1)
    assert sites["limit"][0] == "rating of branch head"
    assert sites["at_broken_limits_mwh"][0] == pytest.approx(sites["curtailed_mwh"][0])


def test_a_site_gets_its_room_back_when_a_later_one_turns_its_faint_effect_round(tmp_path):
    """The busbar's voltage rises with the export up to r ÷ x² = 20 MW, and falls past that.

    So at first the demand lowers it, and adds to the current of the full line. Beside the large farm, it raises it.
    """
    buses = [{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.1} for name in ("grid", *"abc")]
    branches = [
        branch("transformer", "grid", "a", 0.0005, 0.005),
        branch("weak", "a", "b", rating_mva=5, **SHORT),
        branch("strong", "a", "c", rating_mva=40, **SHORT),
    ]
    case = line(tmp_path, {"wind": [1.0, 1.0]}, buses=buses, branches=branches)
    queue = site("first", 6, "b"), site("depot", 2, "c", kind="demand"), site("large", 20, "c")
    assert granted(case, *queue[:2])[1, 1] == pytest.approx(0, abs=0.01)
    assert granted(case, *queue)[1, 1:] == near([-2, 20])


LOSSLESS_HOUR = {"bus": "a", "kind": "battery", "scale_mw": 4, "hours": 1, "efficiency": 1}
TWO_DEAR_HOURS = {"market": [50] * 18 + [200, 199] + [50] * 4}


def test_under_pro_rata_a_battery_claims_its_share_of_its_next_best_hour(tmp_path):
    """Its share is 4 ÷ 8.9 of the line. The rest of its charge goes out an hour later, for €1 a MWh less."""
    case = line(tmp_path, {"wind": np.ones(24)}, prices=TWO_DEAR_HOURS)
    queue = site("farm", 4.9), {"name": "store"} | LOSSLESS_HOUR
    share_mw = 5 * 4 / 8.9
    expected_mw = [[5 - share_mw, share_mw], [1 + share_mw, 4 - share_mw]]
    assert granted(case, *queue, access="pro-rata")[18:20] == near(expected_mw)


def test_under_pro_rata_two_like_batteries_fare_alike(tmp_path):
    case = line(tmp_path, {"wind": np.ones(24)}, prices=TWO_DEAR_HOURS)
    queue = [{"name": name} | LOSSLESS_HOUR for name in ("one", "two")]
    assert granted(case, *queue, access="pro-rata")[18:20] == near([[2.5, 2.5], [1.5, 1.5]])


@pytest.mark.parametrize("access", ["lifo", "pro-rata", "optimal"])
@pytest.mark.parametrize("old_mw", [6, 9])
def test_a_site_may_take_anothers_relief_unless_that_cured_the_limit_before_its_turn(tmp_path, access, old_mw):
    """The depot cures an overload of 1 MW, but not one of 4. Any overload may be worsened by 0.05 MW."""
    old = {"name": "old", "bus": "a", "process": "wind", "scale_mw": old_mw}
    case = line(tmp_path, {"wind": np.ones(2)}, generators=[old])
    farm_mw = 2 if (access, old_mw) == ("lifo", 6) else 3.05
    assert granted(case, site("depot", 3, kind="demand"), site("farm", 4), access=access)[1] == near([-3, farm_mw])


def test_a_site_is_held_back_for_a_regulator_only_from_the_last_step_that_can_bring_it_back(tmp_path):
    """The regulator holds bus a. The site sends its tap down all night, and that is too low only in the midday sun."""
    hour = np.arange(24)
    sun = np.sin((hour - 6) * np.pi / 12).clip(0) * (hour < 18)
    buses = [{"name": name, "vn_kv": 20, "vm_min_pu": 0.95, "vm_max_pu": 1.05} for name in ("grid", *"sab")]
    regulator = {"bus": "a", "vm_lower_pu": 1.0, "vm_upper_pu": 1.02}
    case = line(
        tmp_path,
        {"sun": sun, "demand": 1.6, "hydro": 1.0},
        buses=buses,
        branches=[
            branch("head", "grid", "s", 0.0002, 0.01),
            *(branch(f"to {bus}", "s", bus, 0.01, 0.008) for bus in "ab"),
        ],
        loads=[{"name": "village", "bus": "b", "process": "demand", "scale_mw": 1, "tan_phi": 0.2}],
        generators=[
            {"name": bus, "bus": bus, "process": "sun", "scale_mw": size_mw} for bus, size_mw in (("a", 6), ("b", 9))
        ],
        tap_changers=[
            {"name": "tap", "branch": "head", "step_pct": 1.25, "lowest": -8, "highest": 8, "regulator": regulator}
        ],
    )
    queue = site("mill", 3, process="hydro")
    granted_mw = granted(case, queue)[:, 0]
    assert granted_mw[:9] == near(np.full(9, 3)) and granted_mw[9:15].max() < 1
    assert connect(case, queue).checks["confirmed"].all()


def test_under_hedged_equal_sites_have_the_same_cause(tmp_path):
    processes = {name: {"series": "series.csv", "column": name, "known": True} for name in ("wind", "demand")}
    case = line(tmp_path, {"wind": np.ones(12)}, processes=processes)
    sites = connect(case, site("east", 4), site("west", 4), access="hedged").sites
    assert sites["limit"].tolist() == ["rating of branch head"] * 2


def test_a_held_site_is_told_its_loss_if_no_later_site_is_built(tmp_path):
    """The line is held at 4 MW, and the mill takes 0.5 MW more of the park's 6."""
    queue = site("park", 6), site("mill", 0.5, kind="demand")
    row = connect(line(tmp_path, {"wind": np.ones(4)}), *queue, trim_pct=95, release_pct=80).sites.iloc[0]
    assert [row["curtailed_pct"], row["curtailed_without_later_pct"]] == pytest.approx([25, 100 / 3], abs=0.01)


def test_a_firm_size_is_not_blamed_on_a_tap_position_that_it_never_brings(tmp_path):
    """At first the spur has room for 0.5 MW. A little more would raise the tap at the end, and b with it."""
    buses = [{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.05} for name in ("grid", *"ab")]
    regulator = {"bus": "a", "vm_lower_pu": 0.9949, "vm_upper_pu": 1.025}
    keys = {
        "buses": buses,
        "branches": [
            branch("unit", "grid", "a", 0.01),
            branch("far", "a", "b", 0.01),
            branch("spur", "a", "c", 1e-7, rating_mva=1),
        ],
        "tap_changers": [
            {"name": "t", "branch": "unit", "step_pct": 2, "lowest": -9, "highest": 9, "regulator": regulator}
        ],
        "generators": [{"name": "roofs", "bus": "b", "process": "sun", "scale_mw": 1}],
        "loads": [
            {"name": "village", "bus": "a", "process": "demand", "scale_mw": 1},
            {"name": "works", "bus": "c", "process": "works", "scale_mw": 1},
        ],
    }
    keys["buses"].append(buses[0] | {"name": "c"})
    series = {"one": np.ones(3), "sun": [1, 1, 4], "demand": [0, 0, 3.85], "works": [0.5, 0.5, 0]}
    row = headroom(line(tmp_path, series, **keys), site={"process": "one", "kind": "demand"}, buses=["c"]).loc["c"]
    assert (row["firm_mw"], row["limit"]) == (pytest.approx(0.5, abs=0.01), "rating of branch spur")
