"""Which sites answer for a limit under default settings, against hand calculations and a power flow of our own."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import anmctl
from tests.studies.connection.line import branch, connect, granted, headroom, line, near, site, spec_file, visits

FULL = {"wind": [1.0, 1.0]}
WORSENING_PU = 0.001


def buses(**vm_max_pu):
    return [
        {"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": top}
        for name, top in (dict.fromkeys(("grid", *"abc"), 1.1) | vm_max_pu).items()
    ]


def sweep(branches, **injected_mw):
    """Return each bus's voltage and each branch's current, in p.u. The branches are listed from the source outwards."""
    voltage = {"grid": 1.0} | {each["to_bus"]: 1.0 for each in branches}
    for _ in range(100):
        current = {bus: np.conj(injected_mw.get(bus, 0) / own) for bus, own in voltage.items()}
        for each in reversed(branches):
            current[each["from_bus"]] += current[each["to_bus"]]
        for each in branches:
            rise = complex(each["r_pu"], each["x_pu"]) * current[each["to_bus"]]
            voltage[each["to_bus"]] = voltage[each["from_bus"]] + rise
    return {bus: abs(own) for bus, own in voltage.items()} | {
        each["name"]: abs(current[each["to_bus"]]) for each in branches
    }


def size_at_which(branches, bus, what, reaches, most_mw, **others_mw):
    return brentq(lambda mw: sweep(branches, **{bus: mw}, **others_mw)[what] - reaches, 0, most_mw)


def test_later_roofs_with_little_effect_on_a_busbar_cost_the_first_applicant_nothing(tmp_path):
    """A roof lifts its own bus 251 times as much as the busbar, which at 1.01 p.u. passes on 10 p.u. of current."""
    branches = [branch("head", "grid", "a", 0.001), *(branch(f"to {bus}", "a", bus, 0.25) for bus in "bc")]
    case = line(tmp_path, FULL, branches=branches, buses=buses(a=1.01))
    of_second = (np.sqrt(1.01**2 + 4 * 0.25 * 0.3) - 1.01) / (2 * 0.25)
    left = 10 - 9.7 / 1.01 - of_second
    queue = site("first", 9.7), site("second", 0.3, "b"), site("last", 0.3, "c")
    assert granted(case, *queue)[0] == near([9.7, 0.3, left * (1.01 + 0.25 * left)])
    assert connect(case, *queue).sites["curtailed_mwh"][:2].tolist() == [0, 0]


@pytest.fixture
def ring(tmp_path):
    """`head` carries 99% of an old farm's 4 MW, and 3% of what is injected at c. `other` carries the rest."""
    branches = [
        branch("head", "grid", "a", 1e-7, rating_mva=5),
        branch("spur", "a", "b", 48e-7),
        branch("tie", "b", "c", 48e-7),
        branch("other", "grid", "c", 3e-7, rating_mva=100),
    ]
    return line(tmp_path, FULL, branches=branches, generators=[site("old", 4)])


def test_a_firm_size_breaks_no_sound_limit_however_little_of_its_power_goes_there(ring):
    sizes = headroom(ring, site={"process": "wind"}, buses=["c"]).loc["c"]
    assert (sizes["firm_mw"], sizes["limit"]) == (pytest.approx(1.04 / 0.03, rel=1e-4), "rating of branch head")
    assert sizes["firm_at_threshold_mw"] == pytest.approx(99.96 / 0.97, rel=1e-4)


def test_a_loss_at_a_distant_branch_is_also_given_at_the_operators_threshold(ring):
    row = connect(ring, site("farm", 50, "c")).sites.iloc[0]
    assert row["curtailed_pct"] == pytest.approx(100 * (1 - 1.04 / 0.03 / 50), abs=0.01)
    assert (row["curtailed_at_threshold_pct"], row["added_violation_hours"]) == (0, 0)


def test_the_queue_shares_the_worsening_of_an_overload_in_its_order(tmp_path):
    case = line(tmp_path, FULL | {"demand": 6.0})
    queue = [site(name, 0.03, kind="demand") for name in "xyz"]
    assert granted(case, *queue)[0] == near([-0.03, -0.02, 0])


def overvoltage(folder, r_pu, x_pu):
    """An old farm keeps bus b above its band. A site at a lifts it further, until its reactive losses pull it down."""
    branches = [
        branch("head", "grid", "a", r_pu, x_pu, 12),
        branch("spur", "a", "b", 0.13),
        branch("other", "a", "c", 1e-3),
    ]
    old = site("old", 1, "b", "flat")
    return line(folder, {"wind": [1.0, 0.0], "flat": 1.0}, branches=branches, generators=[old]), branches


def test_every_size_below_the_firm_one_is_firm_where_a_far_larger_one_would_fit_again(tmp_path):
    case, branches = overvoltage(tmp_path, 0.002, 0.02)
    before_pu = sweep(branches, b=1)["b"]
    assert 1.1 < sweep(branches, a=9, b=1)["b"] < before_pu
    sizes = headroom(case, site={"process": "wind"}, buses=["a"]).loc["a"]
    firm_mw = size_at_which(branches, "a", "b", before_pu + WORSENING_PU, 4, b=1)
    assert sizes["firm_mw"] == pytest.approx(firm_mw, rel=1e-3)
    assert sizes["firm_ignoring_existing_mw"] == pytest.approx(
        size_at_which(branches, "a", "head", 12, 15, b=1), rel=1e-3
    )
    lost = connect(case, site("farm", [share * firm_mw for share in (0.1, 0.5, 0.99, 1.05)])).sites["curtailed_mwh"]
    assert lost.tolist() == near([0, 0, 0, 0.05 * firm_mw])


def test_a_size_that_barely_lifts_an_old_overvoltage_is_firm_in_both_studies(tmp_path):
    case, branches = overvoltage(tmp_path, 0.001, 0.02)
    lifts_pu = [sweep(branches, a=mw, b=1)["b"] - sweep(branches, b=1)["b"] for mw in range(12)]
    assert 0 < max(lifts_pu) < WORSENING_PU
    firm_mw = size_at_which(branches, "a", "head", 12, 15, b=1)
    assert headroom(case, site={"process": "wind"}, buses=["a"])["firm_mw"]["a"] == pytest.approx(firm_mw, rel=1e-3)
    sizes_mw = [share * firm_mw for share in (0.05, 0.15, 0.5, 0.99)]
    assert not connect(case, site("farm", sizes_mw)).sites["curtailed_mwh"].any()


def test_an_old_overvoltage_on_another_feeder_may_be_lifted_alike_from_near_and_from_far(tmp_path):
    """Sites at c, d and e lift their own voltages 2, 41 and 151 times as much as that of b."""
    ends = {"b": 0.13, "c": 0.001, "d": 0.04, "e": 0.15}
    branches = [branch("head", "grid", "a", 0.001, rating_mva=20)]
    branches += [branch(f"to {bus}", "a", bus, r_pu) for bus, r_pu in ends.items()]
    case = line(tmp_path, FULL, branches=branches, buses=buses(d=1.1, e=1.1), generators=[site("old", 1, "b")])
    sizes = headroom(case, site={"process": "wind"}, buses=list("cde"))
    own_mw = [size_at_which(branches, "c", "head", 20, 25, b=1)]
    own_mw += [size_at_which(branches, bus, bus, 1.1, 4, b=1) for bus in "de"]
    most_pu = sweep(branches, b=1)["b"] + WORSENING_PU
    firm_mw = np.minimum(own_mw, [size_at_which(branches, bus, "b", most_pu, 3, b=1) for bus in "cde"])
    assert sizes["firm_mw"].tolist() == pytest.approx(firm_mw, rel=1e-3)
    assert sizes["firm_mw"]["c"] > sizes["firm_mw"]["e"]
    assert sizes["limit"].tolist() == [f"upper voltage of bus {bus}" for bus in "bbe"]
    assert sizes["firm_ignoring_existing_mw"].tolist() == pytest.approx(own_mw, rel=1e-3)


WEAK = [branch("head", "grid", "a", 0.02, 0.02), branch("spur", "a", "b", 1e-3), branch("other", "grid", "c", 1e-3)]
VOLT_VAR = {"rating_mva": 5.5, "volt_var": "ieee1547-b"}


def test_a_site_that_drops_out_takes_its_inverter_with_it(tmp_path):
    case = line(tmp_path, FULL, branches=WEAK)
    rows = connect(case, site("first", 5, inverter=VOLT_VAR), site("last", 7), drop_out=["first"]).sites
    (lost_mwh,) = rows.query("without == 'first'")["curtailed_mwh"]
    assert lost_mwh == near(2 * (7 - size_at_which(WEAK, "a", "a", 1.1, 7)))


def test_an_applicants_inverter_hides_no_violation_that_is_there_without_it(tmp_path):
    assert sweep(WEAK, a=3)["a"] < 1.1 < sweep(WEAK, a=6)["a"]
    case = line(tmp_path, {"wind": [0.5, 1.0, 1.0, 0.0]}, branches=WEAK, generators=[site("old", 6)])
    assert connect(case, site("farm", 5, inverter=VOLT_VAR)).existing["hours"].sum() == 2


def test_the_source_bus_is_left_out_of_the_range(cli, tmp_path):
    """The source has an impedance, so its own bus would take thousands of MW. The line bears 11 kV × 200 A × √3."""
    line(
        tmp_path,
        FULL,
        slack={"bus": "grid", "r_ohm": 1e-4, "x_ohm": 1e-4},
        buses=[bus | {"vn_kv": 11} for bus in buses()],
        branches=[],
        lines=[
            {"from_bus": "grid", "to_bus": bus, "length_km": 0.01, "r_ohm": 0.01, "x_ohm": 0.01, "rating_a": amperes}
            for bus, amperes in {"a": 200, "b": 150, "c": 100}.items()
        ],
    )
    finished = cli("headroom", spec_file(tmp_path, site={"process": "wind"}), "--out", "out")
    firm_mw = pd.read_csv(tmp_path / "out" / "headroom.csv", index_col="bus")["firm_mw"].to_dict()
    assert firm_mw == pytest.approx({"a": 2.2 * 3**0.5, "b": 1.65 * 3**0.5, "c": 1.1 * 3**0.5}, rel=1e-4)
    assert "runs from 1.96 MW at bus c to 3.92 MW at bus a" in finished.out  # the firm sizes ÷ 0.97


def test_what_a_site_makes_an_old_plants_inverter_cut_is_told(cli, tmp_path):
    """With 7 MW in all, bus a would be at 1.066 p.u. Even the site's 6 MW take it past the end of the curve."""
    old = {"name": "old", "bus": "a", "process": "wind", "scale_mw": 1}
    old["inverter"] = {"rating_mva": 1, "volt_watt": [[1.04, 1], [1.05, 0]]}
    branches = [branch("head", "grid", "a", 0.01, rating_mva=20)]
    case = line(tmp_path, {"wind": np.ones(3)}, buses=buses(a=1.1)[:2], branches=branches, generators=[old])
    checks = connect(case, site("farm", [6, 1])).checks
    assert checks["displaced_mwh"].tolist() == pytest.approx([3, 0], abs=1e-6)
    finished = cli("connect", spec_file(tmp_path, queue=[site("farm", 6)]), "--out", "told")
    assert "own plants cut 3.00 MWh more" in " ".join(finished.out.split())


@pytest.mark.parametrize("access", ["lifo", "pro-rata", "optimal"])
@pytest.mark.parametrize("order", [1, -1])
def test_what_an_excused_site_adds_is_taken_from_a_site_that_would_fit_alone(tmp_path, access, order):
    """The weak branch carries half of the near site's power and 2% of the far one's, so 0.4 of its 1 MW are taken."""
    branches = [
        branch("strong", "grid", "a", 4e-6),
        branch("link", "a", "b", 96e-6),
        branch("weak", "grid", "b", 100e-6, rating_mva=1),
        branch("other", "grid", "c", 1e-6),
    ]
    case = line(tmp_path, {"wind": np.ones(2)}, branches=branches)
    queue = [site("near", 1.8, "b"), site("far", 20, "a")][::order]
    assert granted(case, *queue, access=access, sensitivity_pct=5)[1][::order] == pytest.approx([1.2, 20], rel=1e-3)


def test_an_overload_the_other_way_is_a_new_one(tmp_path):
    """The line imports 6 MW with no site. The farm may export its rating of 5. The old overload costs it nothing."""
    row = connect(line(tmp_path, {"wind": np.ones(2), "demand": 6.0}), site("farm", 12)).sites.iloc[0]
    assert [row["curtailed_mwh"], row["at_broken_limits_mwh"]] == pytest.approx([2, 0], abs=1e-3)


def test_a_site_is_also_told_its_loss_if_no_later_site_is_built(tmp_path):
    """On the line of 5 MW, the farm of 8 needs the depot's 3. The park behind them owes nothing to anyone."""
    case = line(tmp_path, {"wind": np.ones(4)})
    queue = [site("farm", 8), site("depot", 3, kind="demand"), site("park", 1)]
    answer = anmctl.connect({"case": case, "queue": queue, "access": ["lifo", "pro-rata"]}, tmp_path / "out", jobs=1)
    rows, checks = answer.tables["connection"], answer.tables["checks"]
    assert rows["curtailed_pct"][0] == pytest.approx(0, abs=1e-2)
    assert rows["curtailed_without_later_pct"].tolist() == pytest.approx([37.5] + [np.nan] * 5, abs=1e-2, nan_ok=True)
    assert checks.query("without == 'depot, park'")["simulated_curtailed_mwh"].tolist() == pytest.approx([12], abs=1e-2)
    assert answer.summary.count("Later applicants make room for it: if none is built, it loses 37.5%, worth €600.") == 1


def test_a_plant_that_another_plant_relieves_round_a_mesh_is_told_so(tmp_path):
    """A third of a's power crosses to b, on a branch of 2 MW. Power at b sends a third back."""
    ends = {"left": ("grid", "a", 50), "right": ("grid", "b", 50), "across": ("a", "b", 2), "other": ("grid", "c", 50)}
    branches = [branch(name, start, end, 1e-7, 1e-7, mva) for name, (start, end, mva) in ends.items()]
    rows = connect(line(tmp_path, {"wind": np.ones(3)}, branches=branches), site("one", 9), site("two", 6, "b")).sites
    assert rows.loc[0, ["curtailed_pct", "curtailed_without_later_pct"]].tolist() == pytest.approx(
        [0, 100 / 3], abs=0.01
    )


@pytest.mark.parametrize("far_mw", [0.5, 0.7, 1.2])
@pytest.mark.parametrize("near_mw", [30, 45])
def test_under_pro_rata_a_site_with_a_small_effect_is_spared_however_much_of_the_room_it_takes(
    tmp_path, near_mw, far_mw
):
    """A MW at a raises the voltage of b by 2% of what a MW at b does."""
    buses = [{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.05} for name in ("grid", *"ab")]
    branches = [branch("head", "grid", "a", 0.001), branch("spur", "a", "b", 0.049)]
    case = line(tmp_path, {"wind": np.ones(2)}, buses=buses, branches=branches)
    queue = site("near", near_mw), site("far", far_mw, "b")
    assert granted(case, *queue, access="pro-rata") == near(granted(case, *queue, access="lifo"))
    assert granted(case, *queue, access="pro-rata")[:, 0] == near([near_mw] * 2)


@pytest.mark.parametrize("relief_mw", [0.54, 0.56, 0.8])
def test_a_later_sites_cure_does_not_bind_an_earlier_site(tmp_path, relief_mw):
    """The line carries 5.5 MW of its 5 with no site, and less than that with both."""
    case = line(tmp_path, {"wind": np.ones(2), "demand": 5.5})
    assert granted(case, site("depot", 0.5, kind="demand"), site("farm", relief_mw))[1] == near([-0.5, relief_mw])


def test_a_day_that_stands_for_a_year_has_the_charging_that_runs_past_its_midnight(tmp_path):
    car = {"name": "lorry", "bus": "a", "max_mw": 0.5, "visits": visits(tmp_path, 1, 22, 26, 2000)}
    case = line(tmp_path, {"wind": np.ones(24), "demand": np.where(np.arange(24) < 3, 4.0, 1.0)}, chargers=[car])
    sizes = headroom(case, site={"process": "wind", "kind": "demand"}, buses=["a"], stands_for_year=True)
    assert sizes["firm_mw"]["a"] == pytest.approx(0.5, rel=3e-3)


@pytest.mark.parametrize("access", ["pro-rata", "optimal"])
@pytest.mark.parametrize(("park_mw", "farm_mw", "each_mw"), [(1, 0.1, 1), (8, 0, 3.4)])
def test_sites_on_another_feeder_are_cut_only_for_what_the_near_one_cannot_give(
    tmp_path, access, park_mw, farm_mw, each_mw
):
    """At 1.1 p.u., b takes a current of 0.1 ÷ 0.0204 less 1/51 of that from c. The old plant leaves it little room."""
    branches = [branch("head", "grid", "a", 4e-4), branch("spur", "a", "b", 0.02), branch("other", "a", "c", 1e-7)]
    old_mw = 1.1 * (0.1 - 4e-4 * 2 * each_mw / 1.0046) / 0.0204 - farm_mw
    old = {"name": "old", "bus": "b", "process": "wind", "scale_mw": old_mw}
    case = line(tmp_path, {"wind": [1.0, 1.0]}, branches=branches, generators=[old])
    found = granted(case, site("farm", 3, "b"), site("east", park_mw, "c"), site("west", park_mw, "c"), access=access)
    assert found[1, 0] == pytest.approx(farm_mw, abs=0.002)
    assert found[1, 1:].sum() == pytest.approx(2 * each_mw, rel=0.005)


def test_a_demand_that_relieves_a_limit_does_not_upset_the_shares_of_sites_that_hardly_affect_it(tmp_path):
    """Through the reactance of `head`, the mill has much effect on b, and the parks have little."""
    branches = [
        branch("head", "grid", "a", 4e-4, 0.005),
        branch("spur", "a", "b", 0.02),
        branch("other", "a", "c", 1e-7, rating_mva=4),
    ]
    old = {"name": "old", "bus": "b", "process": "wind", "scale_mw": 5.3}
    case = line(tmp_path, {"wind": [1.0, 1.0]}, branches=branches, generators=[old])
    mill = site("mill", 0.2, "c", kind="demand", tan_phi=0.3)
    found = granted(case, site("east", 3, "c"), site("farm", 3, "b"), site("west", 3, "c"), mill, access="pro-rata")
    assert found[1, [0, 2, 3]] == pytest.approx([2.1, 2.1, -0.2], abs=0.01)


def test_each_existing_violation_has_all_its_hours_beside_those_in_which_it_is_the_worst(tmp_path):
    branches = [branch("head", "grid", "a", 1e-7, rating_mva=5), branch("spur", "a", "b", 1e-7, rating_mva=4)]
    old = {"name": "old", "bus": "b", "process": "wind", "scale_mw": 6}
    branches.append(branch("other", "grid", "c", 1e-7))
    case = line(tmp_path, {"wind": [0.2, 0.75, 1, 1]}, branches=branches, generators=[old])
    rows = connect(case, site("farm", 1, "c")).existing.to_numpy().tolist()
    assert rows == [["rating of branch spur", 3, 3], ["rating of branch head", 0, 2]]


@pytest.mark.parametrize("later", [[("a", 3)], [("a", 3), ("b", -0.1)]])
def test_a_limit_that_only_keeps_a_site_from_a_little_relief_is_not_its_cause(tmp_path, later):
    """The second site fills `head`, and its own voltage or a small demand frees a sliver of `spur`."""
    branches = [branch("head", "grid", "a", 1e-3, rating_mva=5), branch("spur", "a", "b", 1e-3, rating_mva=3)]
    case = line(tmp_path, {"wind": [1.0, 1.0]}, branches=[*branches, branch("other", "grid", "c", 1e-7)])
    others = [site(f"{mw}", abs(mw), bus, kind="demand" if mw < 0 else "generator") for bus, mw in later]
    assert connect(case, site("first", 4.5, "b"), *others).sites["limit"][0] == "rating of branch spur"


def test_a_limit_that_a_later_site_has_cured_is_not_the_cause(tmp_path):
    """With the mill's 2 MW, `head` would take 7 MW of the farm, and `spur` takes 6."""
    branches = [branch("head", "grid", "a", 1e-7, rating_mva=5), branch("spur", "a", "b", 1e-7, rating_mva=6)]
    case = line(tmp_path, {"wind": [1.0, 1.0]}, branches=[*branches, branch("other", "grid", "c", 1e-7)])
    sites = connect(case, site("farm", 6.5, "b"), site("mill", 2, kind="demand")).sites
    assert sites["limit"][0] == "rating of branch spur"


def test_pro_rata_gives_a_small_and_a_large_site_the_same_share_of_what_a_demand_frees(tmp_path):
    wind = np.linspace(0.82, 1, 60)
    mill = site("mill", 0.1, kind="demand")
    found = granted(line(tmp_path, {"wind": wind}), site("large", 6), site("small", 0.1), mill, access="pro-rata")
    assert found[:, :2] / np.outer(wind, [6, 0.1]) == pytest.approx(
        np.minimum((5 + 0.1 * wind) / (6.1 * wind), 1).repeat(2).reshape(-1, 2), abs=1e-3
    )


def test_headroom_tells_the_time_that_sets_the_firm_size(tmp_path):
    rooms = headroom(line(tmp_path, {"wind": [0.2, 0.5, 1, 0.3]}), site={"process": "wind"}, buses=["a"])
    assert rooms["firm_time"]["a"] == "2030-06-01T02:00:00"


@pytest.mark.parametrize("access", ["lifo", "pro-rata", "optimal"])
def test_a_site_gets_the_room_of_a_branch_whose_flow_a_later_one_has_turned_round(tmp_path, access):
    works, park = site("works", 14, kind="demand"), site("park", 20, "b")
    assert granted(line(tmp_path, {"wind": [0.5, 1.0]}), works, park, access=access) == near([[-7, 10], [-14, 19]])


@pytest.mark.parametrize("access", ["lifo", "pro-rata", "optimal"])
def test_an_excused_sites_overload_excuses_none_in_the_other_direction(tmp_path, access):
    """`link` carries 1/31 of what a injects towards b, and 15/31 of what b injects towards a."""
    ring = [branch("head", "grid", "a", 1e-6), branch("far", "grid", "b", 15e-6)]
    ring += [branch("link", "a", "b", 15e-6, rating_mva=0.2), branch("other", "grid", "c", 1e-7)]
    case = line(tmp_path, {"wind": [1.0, 1.0]}, branches=ring)
    found = granted(case, site("park", 10), site("roof", 2, "b"), access=access, sensitivity_pct=5)
    assert found[1] == near([10, (0.2 * 31 + 10) / 15])


def test_the_flexible_size_uses_the_room_beyond_the_top_of_a_voltage(tmp_path):
    """The site lifts a by 0.005 p.u. at 1 MW, and by nothing at 2 MW. In two hours there is room for only 0.004."""
    buses = [{"name": name, "vn_kv": 20, "vm_min_pu": 0.9, "vm_max_pu": 1.006} for name in ("grid", "a")]
    load = {"name": "cables", "bus": "a", "process": "demand", "scale_mw": 0.02, "tan_phi": -1.1}
    keys = {"buses": buses, "branches": [branch("head", "grid", "a", 0.01, 0.1, 2)], "loads": [load]}
    case = line(tmp_path, {"wind": np.ones(100), "demand": [0.0] * 98 + [1.0] * 2}, **keys)
    row = headroom(case, site={"process": "wind"}).loc["a"]
    assert row["firm_mw"] < 0.6 and row["flexible_mw"] == pytest.approx(2 / 0.97, rel=0.003)
    assert connect(case, site("farm", row["flexible_mw"])).sites["curtailed_pct"][0] == near(row["curtailed_pct"])


def test_the_finding_states_the_levels_at_which_curtailment_starts_and_ends(tmp_path):
    spec = {"case": line(tmp_path, {"wind": [1.0, 1.0]}), "queue": [site("farm", 6)], "trim_pct": 95, "release_pct": 85}
    summary = anmctl.connect(spec | {"trim_pu": 0.01}, tmp_path / "out", jobs=1).summary
    assert "starts at 95% of a rating, and then holds the branch at 85%. Curtailment starts 0.01 p.u. inside" in summary


@pytest.mark.parametrize(("access", "roof_mw"), [("lifo", 0.3), ("pro-rata", 0.257)])
def test_a_site_that_relieves_an_excused_sites_overload_is_not_cut_for_it(tmp_path, access, roof_mw):
    """`head` carries 96% of the park and 48% of the roof. `link` carries 4% of the park, and 48% of the roof back."""
    ring = [branch("head", "grid", "a", 1e-6, rating_mva=10), branch("far", "grid", "b", 12e-6)]
    ring += [branch("link", "a", "b", 12e-6, rating_mva=0.2), branch("other", "grid", "c", 1e-7)]
    case = line(tmp_path, {"wind": [1.0, 1.0]}, branches=ring)
    found = granted(case, site("roof", 0.3, "b"), site("park", 12), access=access, sensitivity_pct=5)
    assert found[1] == pytest.approx([roof_mw, (10 - 0.48 * roof_mw) / 0.96], abs=0.001)
