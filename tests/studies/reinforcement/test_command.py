"""`reinforce` as a user meets it: from imported grids, with proposed options, and with bad input."""

import numpy as np
import pandas as pd
import pytest
import yaml

from anmctl.formats.shipped import shipped_folder
from anmctl.studies.reinforcement import ledger
from scripts import build_street
from tests.studies.connection.line import branch, line, spec_file
from tests.studies.reinforcement.test_plans import CABLE, FARM, SHORT_STUDY, WINDY_A_TENTH, plan_of, reinforce


def spec(folder, **keys):
    return spec_file(folder, **SHORT_STUDY | keys)


@pytest.fixture
def baran_and_wu(cli, tmp_path):
    networks = pytest.importorskip("pandapower.networks")
    pytest.importorskip("pandapower").to_json(networks.case33bw(), str(tmp_path / "net.json"))
    assert cli("import", "net.json", "--out", "feeder", "--price", "100").status == 0
    return tmp_path / "feeder" / "case.yaml"


def test_the_open_points_of_baran_and_wus_feeder(baran_and_wu):
    """Their branches count from 1, and pandapower's from 0."""
    tables = reinforce(baran_and_wu, years=1, options=[{"name": "switch", "open": "best", "cost_eur": 0}])
    assert tables["options"]["what"][0] == (
        "open line 6, line 8, line 13 and line 31; close line 32, line 33, line 34 and line 35; leave open line 36"
    )
    loss_kw = 1e3 * tables["strategies"]["loss_eur"] / (100 * 8760)
    assert loss_kw[["manage", "best"]].tolist() == pytest.approx([202.7, 139.6], abs=0.06)


def test_proposals_make_a_growing_feeder_safe_and_the_report_opens_with_them(cli, baran_and_wu, tmp_path):
    entries = yaml.safe_load(baran_and_wu.read_text())
    entries["branches"] = [branch for branch in entries["branches"] if not branch.get("open")]
    baran_and_wu.write_text(yaml.safe_dump(entries | {"step_minutes": 60}))
    path = spec(tmp_path, case=str(baran_and_wu), years=3, growth_pct={"*": 15})
    finished = cli("reinforce", path, "--out", "out")
    assert finished.status == 0 and "The cheapest safe plan that was found is to build" in finished.out
    assert (
        "Managing alone leaves violations from year 1, where no curtailment of controllable generators" in finished.out
    )
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert page.index("The cheapest safe plan") < page.index("Timeline") < page.index("<img")
    assert list(pd.read_csv(tmp_path / "out" / "strategies.csv"))[:2] == ["strategy", "present_cost_eur"]
    assert list(pd.read_csv(tmp_path / "out" / "plan.csv"))[:3] == ["strategy", "year", "option"]


def test_a_plan_that_the_simulator_refutes_is_not_given(cli, tmp_path, monkeypatch):
    """The screen is blind to growth, so it misses that 4.5 MW become 5.4 MW on a line of 5 MW."""
    line(tmp_path, {"demand": [0, 4.5, 1]})
    screen = ledger.screen
    monkeypatch.setattr(ledger, "screen", lambda study, file, scenario, _, days: screen(study, file, scenario, 0, days))
    path = spec(tmp_path, years=2, growth_pct={"demand": 20}, options=[CABLE])
    finished = cli("reinforce", path, "--out", "out", "--jobs", "1")
    assert finished.status == 1 and "the simulator refutes year 1" in finished.err
    assert len(finished.out.splitlines()) == 1  # which says what is to be studied
    checks = pd.read_csv(tmp_path / "out" / "checks.csv")
    assert not checks["confirmed"].any() and checks["unsafe_hours"].tolist() == [8760 / 2] * 3
    assert not {"strategies.csv", "plan.csv", "report.html"} & {each.name for each in (tmp_path / "out").iterdir()}


def test_a_day_is_no_year_unless_the_spec_says_so(cli, tmp_path):
    line(tmp_path, {"demand": np.ones(24)})
    path = spec_file(tmp_path, years=1, policy="lifo")
    refused = cli("reinforce", path, "--out", "out")
    assert refused.status == 2 and "cover only 24 hours" in refused.err and "`stands_for_year: true`" in refused.err
    assert not refused.out and not (tmp_path / "out").exists()
    assert "(scaled to a year)" in cli("reinforce", path, "--out", "out", "--set", "stands_for_year=true").out


def test_a_constant_sun_is_no_year(cli, tmp_path):
    line(
        tmp_path, {"demand": [0, 0]}, processes={"sun": {"value": 1}}, loads=[], generators=[FARM | {"process": "sun"}]
    )
    refused = cli("reinforce", spec_file(tmp_path), "--out", "out")
    assert refused.status == 2 and "'sun' of case 'line' is constant" in refused.err


def test_old_cables_are_kept_and_each_section_gets_one_beside_it_in_its_own_year(cli, tmp_path):
    """The load is 8, 10, 12.5, 15.6 and 19.5 MW. A new cable bears 14.6 MW, so to replace a section takes two.

    One beside `head` takes half its power, and one beside `spur` two thirds. Each costs €80,000 a km.
    """
    new_pu = np.array([0.122, 0.112]) / 20**2  # a km of the catalogue's cable
    branches = [
        branch("head", "grid", "a", *(1.5 * new_pu).tolist(), 14, length_km=1.5),
        branch("spur", "a", "b", *(2 * 2 * new_pu).tolist(), 9, length_km=2),
        branch("other", "grid", "c", 1e-3),
    ]
    loads = [{"name": "town", "bus": "b", "process": "demand", "scale_mw": 8}]
    line(tmp_path, {"demand": [1.0, 1.0]}, branches=branches, loads=loads, prices={"market": [1] * 24})
    path = spec(tmp_path, years=5, growth_pct={"demand": 25})
    said = cli("reinforce", path, "--out", "out").out
    plan = pd.read_csv(tmp_path / "out" / "plan.csv").query("strategy == 'best'")
    assert plan[["year", "option", "cost_eur"]].to_numpy().tolist() == [
        [1, "cable beside spur", 160_000],
        [3, "cable beside head", 120_000],
    ]
    assert "In year 1 it spends €160,000: keep spur" in said and "In year 3 it spends €120,000: keep head" in said
    assert "a yearly growth of 25% for demand" in said and "made up" in said
    assert cli("reinforce", path, "--out", "out").out == said


def test_with_phases_it_lays_parallel_lines(tmp_path):
    entries = build_street.street(has_phases=True)
    entries["processes"] = {name: {"value": 1.0} for name in entries["processes"]}
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(entries | {"step_minutes": 60}))
    tables = reinforce(tmp_path / "case.yaml", years=2, growth_pct={"sun": 10})
    assert tables["strategies"]["safe"].all() and plan_of(tables, "build")
    assert tables["options"]["what"].str.contains("in parallel").any()


def test_a_users_catalogue_sets_the_sizes_and_costs(tmp_path):
    case = line(tmp_path, WINDY_A_TENTH, generators=[FARM | {"scale_mw": 6}])
    entries = yaml.safe_load(case.read_text())
    entries["branches"][0]["length_km"] = 0.01
    case.write_text(yaml.safe_dump(entries))
    cable = {
        "name": "thin",
        "up_to_kv": 24,
        "rating_a": 100,
        "r_ohm_per_km": 0.5,
        "x_ohm_per_km": 0.1,
        "eur_per_km": 1e6,
    }
    (tmp_path / "ours.yaml").write_text(yaml.safe_dump({"format": "anmctl-catalogue/1", "cables": [cable]}))
    options = reinforce(case, years=1, catalogue="ours.yaml")["options"]
    # It bears 3.46 MW, and beside the old line, with 90 times its impedance, it would take next to nothing.
    assert options[["what", "cost_eur"]].to_numpy().tolist() == [
        ["replace head (0.010 km) by 2 × thin", pytest.approx(2e4)]
    ]


def test_the_catalogues_cables_are_pandapowers():
    types = pytest.importorskip("pandapower").create_empty_network().std_types["line"]
    for cable in yaml.safe_load((shipped_folder("cases") / "catalogues" / "standard.yaml").read_text())["cables"]:
        theirs = types[cable["name"] + {1: "", 12: " RM/25 6/10 kV", 36: " RM/25 12/20 kV"}[cable["up_to_kv"]]]
        assert all(cable[key] == theirs[key] for key in ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"))
        assert cable["rating_a"] == pytest.approx(1e3 * theirs["max_i_ka"])


@pytest.mark.parametrize("hz", [50, 60])
def test_a_cable_beside_an_overhead_line_brings_its_own_capacitance(tmp_path, hz):
    """Once the line is out, the voltage at its end is that of pandapower's own cable."""
    pp = pytest.importorskip("pandapower")
    branches = [branch("head", "grid", "a", 0.01, 0.01, 5, length_km=12), branch("spur", "a", "b", 1e-7)]
    case = line(tmp_path, {"demand": [5.5, 5.5]}, branches=[*branches, branch("other", "a", "c", 1e-7)])
    ours = (shipped_folder("cases") / "catalogues" / "standard.yaml").read_text()
    (tmp_path / "ours.yaml").write_text(ours.replace("frequency_hz: 50", f"frequency_hz: {hz}"))
    outages = reinforce(case, years=1, catalogue="ours.yaml", survive=["head"])["outages"].set_index("branch")
    net = pp.create_empty_network(f_hz=hz)
    grid, end = pp.create_buses(net, 2, 20)
    pp.create_ext_grid(net, grid)
    pp.create_line(net, grid, end, 12, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_load(net, end, 5.5)
    pp.runpp(net, numba=False)
    assert outages["vm_min_pu"]["head"] == pytest.approx(net.res_bus["vm_pu"][end], abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"growth_pct": {"sun": 2}}, "no load or generator has 'sun' as its `process`"),
        ({"growth_pct": {"demand": 150}}, "10,000-fold"),
        ({"options": [CABLE | {"branch": "hed"}]}, "Did you mean 'head'?"),
        ({"options": [CABLE, CABLE]}, "listed twice"),
        ({"options": [{"name": "idle", "branch": "head", "cost_eur": 1}]}, "changes nothing"),
        ({"options": [CABLE | {"rating_a": 400}]}, "have no `rating_a`"),
        ({"options": [CABLE | {"r_pu": 0, "x_pu": 0}]}, "zero impedance"),
        ({"options": [{"name": "mesh", "open": [], "cost_eur": 1}]}, "closes a loop"),
        ({"options": [{"name": "cut", "open": ["head"], "cost_eur": 1}]}, "not switchable"),
        (
            {
                "options": [
                    {
                        "name": "b",
                        "cost_eur": 1,
                        "battery": {"bus": "z", "capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1},
                    }
                ]
            },
            "unknown bus 'z'",
        ),
        ({"survive": ["tail"]}, "no branch 'tail'"),
        ({"catalogue": "none.yaml"}, "there is no file"),
        ({"discount_rate": 5}, "less than 1"),
    ],
)
def test_bad_input_is_named_before_any_work(cli, tmp_path, keys, words):
    line(tmp_path, WINDY_A_TENTH)
    finished = cli("reinforce", spec(tmp_path, **keys), "--out", "out")
    assert finished.status == 2 and words in finished.err and "spec.yaml, line" in finished.err
    assert not (tmp_path / "out").exists()


def test_check_knows_a_catalogue_and_names_a_fault_in_it(cli, tmp_path):
    text = (shipped_folder("cases") / "catalogues" / "standard.yaml").read_text()
    (tmp_path / "ours.yaml").write_text(text)
    assert "A catalogue for `reinforce`" in cli("check", "ours.yaml").out
    (tmp_path / "ours.yaml").write_text(text.replace("eur_per_km", "eur_per_kn", 1))
    result = cli("check", "ours.yaml")
    assert result.status == 2 and "cables[0]" in result.err and "eur_per_km" in result.err
