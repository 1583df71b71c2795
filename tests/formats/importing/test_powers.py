"""`import --powers`. Each form of one export must give the powers that it was made from."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import anmctl
from anmctl.formats.importing.powers.titles import readings_of, words_of
from anmctl.formats.locating import load_case
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from tests.formats.importing.comparison import solve

pp = pytest.importorskip("pandapower")

ZONE = "Europe/Brussels"
TIMES = pd.date_range("2025-10-25 12:00", periods=60, freq="30min", tz=ZONE)  # the clocks go back
LOCAL = TIMES.tz_localize(None).rename("time")
RATED_MW = {"Mill": 0.8, "Mill 2": 0.3, "load 2": 0.1, "Hill": 2.0}
TRUE_KW = pd.DataFrame(np.random.default_rng(0).uniform(100, 900, (60, 4)).round(1), LOCAL, list(RATED_MW))
TRUE_KW = (TRUE_KW * pd.Series(RATED_MW)).round(2)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    net = pp.create_empty_network()
    buses = pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, buses[0])
    pp.create_lines(net, buses[:2], buses[1:], 12, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_load(net, buses[1], 0.8, 0.2, name="Mill")
    pp.create_load(net, buses[2], 0.3, 0.0, name="Mill 2")
    pp.create_load(net, buses[2], 0.1, 0.05)
    pp.create_sgen(net, buses[2], 2.0, name="Hill", type="WP")
    path = tmp_path_factory.mktemp("grid") / "net.json"
    pp.to_json(net, str(path))
    return path


@pytest.fixture
def run(cli, grid):
    """Imports the grid with this frame as its powers, into `case`."""

    def imported(frame, *flags, net=grid):
        shutil.rmtree("case", ignore_errors=True)
        frame.to_csv("meters.csv")
        return cli("import", net, "--powers", "meters.csv", "--out", "case", *flags)

    return imported


def titled(frame, form):
    return frame.rename(columns=form.format)


def in_kw(frame=TRUE_KW):
    return titled(frame, "{} (kW)")


def case_powers():
    """P in kW and Q in kvar of each device of `case`, from its files alone."""
    case = yaml.safe_load(Path("case/case.yaml").read_text(encoding="utf-8"))
    profiles = pd.read_csv("case/profiles.csv")

    def followed(name):
        process = case["processes"][name]
        return profiles[process["column"]].to_numpy() if "column" in process else np.full(len(profiles), 1.0)

    p_kw, q_kvar = {}, {}
    for entry in case["loads"] + case["generators"]:
        p_kw[entry["name"]] = 1000 * entry["scale_mw"] * followed(entry["process"])
        own_q = "q_process" in entry and 1000 * entry["scale_mvar"] * followed(entry["q_process"])
        q_kvar[entry["name"]] = own_q if "q_process" in entry else p_kw[entry["name"]] * entry.get("tan_phi", 0)
    return pd.DataFrame(p_kw), pd.DataFrame(q_kvar)


def assert_true_powers(finished, expected=TRUE_KW):
    assert finished.status == 0, finished.err
    assert case_powers()[0][expected.columns].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-8)


def assert_refused(finished, *words):
    assert finished.status == 2
    assert [word for word in words if word not in finished.err] == [], finished.err
    assert not Path("case").exists()


def long(frame, title, meter="Meter"):
    return frame.melt(var_name=meter, value_name=title, ignore_index=False)


def test_a_step_of_the_case_is_pandapowers_power_flow(run, grid):
    reactive = {"Mill (kvarh)": np.linspace(-40, 90, 60)}
    assert run(titled(TRUE_KW / 2, "{} (kWh)").assign(**reactive), "--timezone", ZONE).status == 0
    case = load_case("case")
    assert (case.timeline.step_minutes, case.timeline.time_of_row(40)) == (30, TIMES[40])
    outcome = Simulator(case, 1, first_row=39).step(Action.idle(case))

    net = pp.from_json(str(grid))
    p_mw = TRUE_KW.iloc[40].to_numpy() / 1000
    net.load["p_mw"] = p_mw[:3]
    net.load["q_mvar"] = [2 * reactive["Mill (kvarh)"][40] / 1000, 0, p_mw[2] / 2]
    net.sgen["p_mw"] = p_mw[3]
    solve(net)
    assert abs(outcome.voltage_pu) == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-8)


FORMS = {
    "MW": titled(TRUE_KW / 1000, "{}_p_mw"),
    "energy": titled(TRUE_KW / 2, "Active energy {} [kWh per 30 min]"),
    "other spelling": in_kw().rename(columns=lambda title: title.replace(" ", "_", 1).upper()),
    "a unit each": (TRUE_KW * [1, 0.5, 1000, 0.001]).set_axis(
        ["Mill kW", "Mill 2 kWh", "load 2 [W]", "Hill MW"], axis=1
    ),
    "negative generation": in_kw(TRUE_KW * [1, 1, 1, -1]),
    "negative demand": in_kw(TRUE_KW * [-1, -1, -1, 1]),
    "utc": in_kw().set_axis(TIMES.tz_convert("UTC").rename("time")),
    "long": long(TRUE_KW / 2, "Reading (kWh)").assign(Quality="good"),
    "long, by time": long(TRUE_KW.set_axis(TIMES.rename("time")), "kW").sort_index(kind="stable"),
    "long, in two spellings": pd.concat([long(TRUE_KW[:9].rename(columns=str.upper), "kW"), long(TRUE_KW[9:], "kW")]),
    "long, with units": long(TRUE_KW, "Value").assign(Unit="kW"),
    "long, with numbers too": long(TRUE_KW, "kW", "Site").assign(MPAN=np.repeat(range(4), 60))[["MPAN", "Site", "kW"]],
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_case(run, form):
    assert_true_powers(run(FORMS[form], "--timezone", ZONE))
    assert pd.to_datetime(pd.read_csv("case/profiles.csv").time, utc=True).tolist() == TIMES.tolist()


def test_registers_give_their_rises(run):
    readings = (TRUE_KW / 2).cumsum().shift(fill_value=0) + 52_000
    assert_true_powers(run(titled(readings, "{} (kWh)"), "--timezone", ZONE), TRUE_KW[:-1])


def test_a_missing_unit_is_asked_for_and_overrules_no_other(run):
    assert_refused(run(TRUE_KW), "state no unit", "'Mill'", "--set read.file_unit=kW")
    assert_true_powers(run(TRUE_KW / 2, "--set", "read.file_unit=kWh"))
    mixed = (TRUE_KW * [1, 1, 1, 0.001]).rename(columns={"Hill": "Hill (MW)"})
    assert_true_powers(run(mixed, "--set", "read.file_unit=kW"))


def test_it_says_what_matched_and_what_the_rest_get(run):
    export = in_kw(TRUE_KW[["Mill", "Hill"]]).assign(**{"Mill 20 (kW)": 1.0, "Mill 2 (V)": 230.0})
    finished = run(export)
    assert_true_powers(finished, TRUE_KW.assign(**{"Mill 2": 300.0, "load 2": 100.0}))
    assert "match no device (--map): Mill 20 (kW), Mill 2 (V)." in finished.out
    assert "stay at the grid file's power, day and night (--unmatched): Mill 2, load 2." in finished.out
    matched = pd.read_csv("case/matched.csv")
    assert matched.device.tolist() == ["Mill", "Hill"]
    assert matched.peak_kw.tolist() == pytest.approx(TRUE_KW[["Mill", "Hill"]].max().tolist())

    alike = TRUE_KW.assign(**{"Mill 2": TRUE_KW.Mill * 3 / 8, "load 2": TRUE_KW.Mill / 8})
    assert_true_powers(run(export, "--unmatched", "alike"), alike)
    assert_true_powers(run(export, "--unmatched", "zero"), TRUE_KW.assign(**{"Mill 2": 0.0, "load 2": 0.0}))


@pytest.mark.parametrize("title", ["Mill.q", "Q Mill", "Mill reactive", "mill_q_kvar"])
def test_a_reactive_column_replaces_the_power_factor(run, title):
    measured_kvar = np.linspace(-100, 50, 60)
    assert_true_powers(run(TRUE_KW.assign(**{title: measured_kvar}), "--set", "read.file_unit=kW"))
    q_kvar = case_powers()[1]
    assert q_kvar["Mill"].tolist() == pytest.approx(measured_kvar)
    assert q_kvar["load 2"].tolist() == pytest.approx(TRUE_KW["load 2"] / 2)


def test_a_long_file_with_a_row_for_each_quantity(run):
    active = long(TRUE_KW / 2, "Value").assign(Unit="kWh")
    reactive = long(TRUE_KW[["Mill"]] / 20, "Value").assign(Unit="kvarh")
    assert_true_powers(run(pd.concat([active, reactive]), "--timezone", ZONE))
    assert case_powers()[1]["Mill"].tolist() == pytest.approx(TRUE_KW.Mill / 10)


def test_a_load_and_a_generator_of_one_name_are_never_guessed_between(run, grid):
    net = pp.from_json(str(grid))
    net.sgen["name"] = "Mill"
    pp.to_json(net, "twins.json")
    expected = TRUE_KW[["Mill", "Hill"]].set_axis(["Mill", "Mill#2"], axis=1)
    export = in_kw(expected.set_axis(["Mill", "Roof"], axis=1))
    assert_refused(run(export, net="twins.json"), "load[0] 'Mill' at bus 1, sgen[0] 'Mill' at bus 2", "--map")
    assert_true_powers(run(export, "--map", "Mill=load[0]", "--map", "Roof=sgen[0]", net="twins.json"), expected)
    assert_true_powers(run(expected.set_axis(["Mill import kW", "Mill export kW"], axis=1), net="twins.json"), expected)


def test_a_map_adds_shares_and_turns_columns(run):
    columns = {"0071": TRUE_KW.Mill + 500, "A-2": 500.0, "0093": TRUE_KW["Mill 2"], "Hill": 7.0, "17": -TRUE_KW.Hill}
    rows = "0071;mill;\nA-2;Mill;-1\n0093;Mill 2;0,75\n0093;load[2];0,25\n17;Hill;\n"
    Path("map.csv").write_text(f"Meters, 2025\nColumn;Device;Scale\n{rows}")
    finished = run(long(pd.DataFrame(columns), "kW", "Meter ID"), "--map", "map.csv", "--timezone", ZONE)
    assert_true_powers(finished, TRUE_KW.assign(**{"Mill 2": 0.75 * columns["0093"], "load 2": 0.25 * columns["0093"]}))
    assert "match no device (--map): Hill kW." in finished.out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("meter,load\nMill,Mill\n", "no header with `column` and `device`"),
        ("column,device\n", "has no row under its header"),
        ("column,device\nMil,Mill\n", "line 2: the powers have no column 'Mil'"),
        ("column,device\nMill,Hil\n", "called 'Hil'. Did you mean 'Hill'"),
        ("column,device\nMill,Mill\n\nMill,Mill 2\n", "line 4: the column 'Mill (kW)' is mapped twice"),
        ("column,device,scale\nMill,Mill,half\n", "'half' is not a number"),
        ("column,device,scale\nMill,Mill,0,5\n", "has 4 cells"),
    ],
)
def test_a_flawed_map_is_refused_with_its_line(run, text, words):
    Path("map.csv").write_text(text)
    assert_refused(run(in_kw(), "--map", "map.csv"), "map.csv", words)


def with_gap(column, rows):
    frame = TRUE_KW.copy()
    frame.iloc[rows, frame.columns.get_loc(column)] = np.nan
    return in_kw(frame)


@pytest.mark.parametrize(
    ("frame", "flags", "words"),
    [
        (titled(TRUE_KW, "{} (MW)"), (), "by over 100 times: Mill ("),
        (titled(TRUE_KW, "{} (W)"), (), "by over 100 times"),
        (in_kw(TRUE_KW * [1, 1, 1, 1000]), (), "by over 100 times: Hill ("),
        (in_kw(TRUE_KW * [1, -1, 1, 1]), (), "these never consume: 'Mill 2'"),
        (in_kw(TRUE_KW - [0, 0, 0, 900]), (), "Map a net meter to a load"),
        (in_kw().assign(**{"Mill kWh": 1.0}), (), "'Mill (kW)' and 'Mill kWh' both name 'Mill'"),
        (titled(TRUE_KW, "{} (kvar)"), (), "and no active one"),
        (titled(TRUE_KW, "{} (kVA)"), ("--map", "Mill (kVA)=Mill"), "apparent power"),
        (titled(TRUE_KW, "Meter at {} (kW)"), (), "no column is named as a load or a generator"),
        (in_kw().assign(**{"Hill (kW)": "ca. 5"}), (), "'ca. 5' is not a number"),
        (with_gap("Hill", slice(5, 8)), (), "--set read.fill_gaps_minutes=90"),
        (in_kw(), ("--profiles", "builtin"), "both say what the devices follow"),
        (in_kw(), ("--timezone", "Brussels"), "not a time zone"),
        (in_kw(), ("--step-minutes", 20), "not a step of a case"),
        (in_kw(), ("--set", "read.decimals=comma"), "Did you mean 'decimal'"),
    ],
)
def test_what_cannot_be_right_is_refused(run, frame, flags, words):
    assert_refused(run(frame, *flags), words)


def test_powers_that_are_far_off_can_be_vouched_for(run):
    finished = run(in_kw(TRUE_KW / 1000), "--trust-powers")
    assert_true_powers(finished, TRUE_KW / 1000)
    assert "Check the units" in finished.out


def test_a_late_meter_cuts_the_case_and_a_gap_is_filled_if_asked(run):
    finished = run(with_gap("Hill", [0, 1, 2, 10]), "--set", "read.fill_gaps_minutes=30")
    expected = TRUE_KW.copy()
    expected.iloc[10, 3] = TRUE_KW.Hill.iloc[[9, 11]].mean()
    assert_true_powers(finished, expected[3:])
    assert "the first 3 steps are left out, since 'Hill (kW)' starts later" in finished.out


def test_a_case_that_starts_a_step_after_midnight_keeps_its_times(run):
    times = pd.date_range("2025-06-01 00:30", periods=48, freq="30min", name="Start")
    assert run(in_kw(TRUE_KW[:48].set_axis(times))).status == 0
    assert load_case("case").timeline.start == times[0]


@pytest.mark.parametrize(("own", "asked", "step"), [(60, None, 60), (20, None, 10), (5, None, 5), (15, 60, 60)])
def test_the_step_is_the_files_and_keeps_the_energy(run, own, asked, step):
    times = pd.date_range("2025-06-01", periods=60, freq=f"{own}min", name="time")
    flags = ["--step-minutes", asked] if asked else []
    assert run(in_kw(TRUE_KW.set_axis(times)), "--flexible-loads", 1, *flags).status == 0
    case = load_case("case")
    assert case.timeline.step_minutes == step
    assert case_powers()[0].Hill.sum() * step == pytest.approx(TRUE_KW.Hill.sum() * own)
    assert case.services.fee_eur == pytest.approx(5 * case.services.signal_mw.clip(min=0).sum() * step / 60)


MATPOWER = """
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [1 3 0 0 0 0 1 1 0 20 1 1.1 0.9; 4 1 2 1 0 0 1 1 0 20 1 1.1 0.9];
mpc.gen = [1 0 0 9 -9 1 10 1 9 0; 4 3 0 0 0 1 10 1 3 0];
mpc.branch = [1 4 0.01 0.02 0 0 0 0 0 0 1 -360 360];
"""


def test_matpower_loads_go_by_their_bus_and_generators_by_their_row(run):
    Path("grid.m").write_text(MATPOWER)
    expected = TRUE_KW[["Mill", "Hill"]].set_axis(["load 4", "gen 2"], axis=1)
    assert_true_powers(run(expected.set_axis(["Load_4 [kW]", "GEN2 [kW]"], axis=1), net="grid.m"), expected)
    assert_true_powers(run(in_kw(), "--map", "Mill=load[4]", "--map", "Hill=gen[2]", net="grid.m"), expected)


def test_the_case_stands_alone_under_every_policy_and_hides_the_future(run, no_workers):
    assert run(in_kw(), "--timezone", ZONE, "--flexible-loads", 1, "--vm-max", 1.005).status == 0
    Path("meters.csv").unlink()
    Path("case").rename("moved")
    assert not len(load_case("moved").drivers.known_channels)
    policies = ["none", "curtail", "lookahead", "hedged"]
    spec = {"case": "moved", "policy": policies, "runs": 1, "steps": 40}
    runs = anmctl.run_experiment(spec, "results", jobs=1).runs.set_index("policy")
    assert set(runs.status) == {"ok"}
    assert runs.unsafe_steps["hedged"] < runs.unsafe_steps["none"]


@given(st.text(max_size=30), st.sampled_from(["{}", "{} (kWh)", "P_{}_kW", "{} [MW per 15 min]"]))
def test_a_name_is_found_in_its_title(name, form):
    if words_of(name) and not set(name) & set("()[]"):
        assert words_of(name) in {reading.name for reading in readings_of(form.format(name))}
