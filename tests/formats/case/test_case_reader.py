"""What a case file's keys build, and what is said of a faulty one."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.schema import case_schema
from anmctl.formats.locating import load_case
from anmctl.formats.shipped import shipped_folder
from tests.simulation.small_cases import FEEDER, build, feeder, first_step, write_case, write_series

ISLAND = "- {name: isle, vn_kv: 20, vm_min_pu: 0.9, vm_max_pu: 1.1}\nbranches:"
REGULATOR = "cost_eur: 0.5, regulator: {bus: grid, vm_lower_pu: 0.99, vm_upper_pu: 1.01}"
FAULTS = [
    ("tan_phi:", "tanphi:", "line 25 (loads[0].tanphi)", "unknown key 'tanphi'. Did you mean 'tan_phi'?"),
    ("branches:", "brunches:", "line 16 (brunches)", "Did you mean 'branches'?"),
    ("fee_eur: 2", "fee: 2", "line 26 (loads[0].flex.fee)", "Did you mean 'fee_eur'?"),
    ("  scale_mw: 3\n", "", "line 21 (loads[0])", "'scale_mw' is missing"),
    ("fee_eur: 2, ", "", "line 26 (loads[0].flex)", "'fee_eur' is missing"),
    ("to_bus: hill", "to_bus: hil", "line 19 (branches[2].to_bus)", "unknown bus 'hil'. Did you mean 'hill'?"),
    ("  bus: village", "  bus: town", "line 22 (loads[0].bus)", "unknown bus 'town'"),
    ("{bus: grid", "{bus: mains", "line 4 (slack", "unknown bus 'mains'"),
    ("branches:", ISLAND, "line 16 (buses[4])", "bus 'isle' is islanded"),
    ("r_pu: 0.05, x_pu: 0.03", "r_pu: 0, x_pu: 0", "line 19 (branches[2])", "has zero impedance"),
    ("to_bus: hill", "to_bus: village", "line 19 (branches[2])", "joins bus 'village' to itself"),
    ("0.1, -0.5]", "0.1, -0.4]", "line 26 (loads[0].flex.signal_mw)", "sums to 0.1 MW, not zero"),
    ("process: wind", "process: wnd", "line 35 (generators[0].process)", "Did you mean 'wind'?"),
    ("{price: market", "{price: spot", "line 37 (generators[0].control.price)", "unknown price 'spot'"),
    (", 53]", "]", "line 6 (prices.market)", "has 23 values"),
    ("name: hill", "name: village", "line 15 (buses[3])", "'village' is listed twice"),
    ("name: store", "name: farm", "line 39 (batteries[0])", "'farm' is listed twice"),
    ("{value: 0.8}", "{model: gust.json}", "line 9 (processes.wind.model)", "there is no file 'gust.json'"),
    ("{value: 0.8}", "{model: builtin:wnd}", "line 9 (processes.wind.model)", "builtin:wind"),
    ("{value: 0.8}", "{series: a.csv}", "line 9 (processes.wind)", "Give both `series` and `column`"),
    ("scale_mw: 3", "scale_mw: 3,5", "line 24 (loads[0].scale_mw)", "decimal point"),
    ("r_pu: 0.04", "r_pu: 0,04", "line 18 (branches[1].04)", "decimal point"),
    ("scale_mw: 3", "scale_mw: true", "line 24 (loads[0].scale_mw)", "number"),
    ("scale_mw: 3", "scale_mw: 1e999", "line 24 (loads[0].scale_mw)", "finite"),
    ("[-0.2, 1.3]", "[0.2, 1.3]", "line 37 (generators[0].control)", "q_upper must not rise"),
    ("initial_mwh: 0.5", "initial_mwh: 5", "line 39 (batteries[0])", "starts above its capacity"),
    ("efficiency: 0.9", "efficiency: 90", "line 45 (batteries[0].charge_efficiency)", "or equal to 1"),
    ("branch: transformer", "branch: trafo", "line 53 (tap_changers[0].branch)", "unknown branch 'trafo'"),
    ("cost_eur: 0.5", REGULATOR, "line 53 (tap_changers[0].regulator)", "does not move the voltage of bus 'grid'"),
    ("case/1", "case/2", "line 1 (format)", "anmctl-case/1"),
    ("name: feeder", "name: feeder\nname: other", "line 3", "'name' is given twice"),
    ("name: feeder", "name:", "line 2 (name)", "an empty value is not allowed"),
    ("base_mva: 10", "base_mva:\u00a010", "line 4", "Line 3 has a no-break space"),
    ("  demand: {value", "\tdemand: {value", "line 10", "Indent with spaces"),
]


def refusal(path):
    with pytest.raises(InputError) as caught:
        load_case(path)
    return caught.value


@pytest.mark.parametrize(("old", "new", "place", "words"), FAULTS, ids=[fault[3] for fault in FAULTS])
def test_a_fault_is_named_with_its_place_cause_and_mend(tmp_path, old, new, place, words):
    path = tmp_path / "feeder.yaml"
    path.write_text(FEEDER.replace(old, new, 1))
    error = refusal(path)
    assert str(error).startswith(f"{path}, {place}")
    assert words in str(error)
    assert error.mend


def test_a_covariance_that_is_not_positive_definite_is_named(tmp_path):
    model = json.loads((shipped_folder("cases") / "models" / "wind.json").read_text())
    (tmp_path / "gust.json").write_text(json.dumps(model | {"covariances": [[[1, 2], [2, 1]]]}))
    entries = feeder()
    entries["processes"]["wind"] = {"model": "gust.json"}
    assert "gust.json, covariances[0]: the covariance is not positive definite" in str(
        refusal(write_case(tmp_path, entries))
    )


def test_series_that_start_apart_are_lined_up(tmp_path):
    write_series(tmp_path / "wind.csv", wind=[1, 2, 3])
    write_series(tmp_path / "demand.csv", start="2024-03-01T00:15", demand=[4, 5, 6])
    entries = feeder()
    entries["processes"] = {name: {"series": f"{name}.csv", "column": name} for name in ("wind", "demand")}
    file = CaseFile.read(write_case(tmp_path, entries))
    assert file.build().drivers.first_values().tolist() == [2, 4]
    assert "share the 2 steps from 2024-03-01 00:15 to 2024-03-01 00:45" in file.notes[-1]


def places(value):
    """Every (holder, key) in nested data, but for the later entries of lists of numbers."""
    keys = list(value) if isinstance(value, dict) else range(min(len(value), 2)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


@pytest.mark.parametrize("junk", [None, "text", -1, 0, 1e300, 10**17, [], {}])
def test_junk_in_any_place_is_refused_or_gives_a_finite_step(junk):
    entries = feeder()
    for holder, key in places(entries):
        kept, holder[key] = holder[key], junk
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                assert np.isfinite(first_step(build(entries)).reward), key
            except InputError as error:
                assert error.place and error.mend, key
        holder[key] = kept


def test_a_grid_with_no_device_runs():
    entries = feeder() | {"loads": [], "generators": [], "batteries": [], "tap_changers": []}
    assert first_step(build(entries)).vm_max_pu == pytest.approx(1.01)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_file_saved_on_windows_is_read(tmp_path, encoding):
    path = tmp_path / "feeder.yaml"
    path.write_text(FEEDER.replace("hill", "Liège"), encoding=encoding, newline="\r\n")
    assert load_case(path).network.bus_names[3] == "Liège"


@pytest.mark.parametrize("name", ["007", "1.10", "no", "1e3", "2024-01-01"])
def test_a_bus_keeps_its_name_as_typed(tmp_path, name):
    path = tmp_path / "feeder.yaml"
    path.write_text(FEEDER.replace("hill", name))
    assert load_case(path).network.bus_names[3] == name


def test_a_service_counts_from_its_level_upward():
    names = [build(feeder(), flex=level).services.names for level in ("none", "low", "medium", "high")]
    assert names == [(), ("homes",), ("homes", "dairy"), ("homes", "dairy")]


def test_scale_multiplies_a_generator_with_its_capability_area():
    single = first_step(build(feeder()), q_mvar=[5.0])
    double = first_step(build(feeder(), scale={"wind": 2}), q_mvar=[5.0])
    assert (single.delivered_mw[0], single.delivered_mvar[0]) == pytest.approx((1.5, 1))
    assert (double.potential_mw[0], double.delivered_mw[0], double.delivered_mvar[0]) == pytest.approx((8, 3, 2))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"flex": "meduim"}, "Did you mean 'medium'"),
        ({"scale": {"wnd": 2}}, "Did you mean 'wind'"),
        ({"scale": {"wind": -1}}, "0 or more"),
    ],
)
def test_a_faulty_level_or_scale_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        build(feeder(), **options)


def test_reactive_power_can_follow_a_process_of_its_own():
    entries = feeder(reactive=0.25)
    del entries["loads"][0]["tan_phi"]
    entries["loads"][0] |= {"q_process": "reactive", "scale_mvar": 1.8}
    assert first_step(build(entries)).voltage_pu == pytest.approx(first_step(build(feeder())).voltage_pu)


def test_the_manual_has_every_key_and_an_example_that_runs(tmp_path):
    docs = Path(__file__).resolve().parents[3] / "docs"
    page = "".join((docs / f"{name}.md").read_text(encoding="utf-8") for name in ("cases", "phases", "homes"))
    schema = case_schema().model_json_schema()
    parts = [schema, *(part for name, part in schema["$defs"].items() if name != "SeriesOptions")]
    keys = {key for part in parts for key in part.get("properties", ())}
    assert keys - set(re.findall(r"`(?:\w+\.)?(\w+)`", page)) == set()
    (tmp_path / "case.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1], encoding="utf-8")
    assert first_step(load_case(tmp_path)).converged
