"""bench, check, examples and powerflow."""

import cmath
from pathlib import Path

import pytest

from anmctl.formats.shipped import shipped_folder
from anmctl.studies.campaign import estimate

SPEC = {"case": "feeder.yaml", "policy": ["none", "curtail"], "runs": 2, "steps": 8}


def test_bench_compares_and_writes_a_report_that_does_not_hinder_a_resume(cli, feeder, write, monkeypatch):
    monkeypatch.setattr(
        "anmctl.studies.campaign.report.write.featured_cells", lambda *_: []
    )  # figures take many seconds
    finished = cli("bench", write("spec.yaml", SPEC), "--out", "out")
    assert finished.status == 0
    assert "Paired" in finished.out
    assert Path("out/report/index.html").is_file()
    assert cli("simulate", "spec.yaml", "--out", "out", "--set", "runs=3").status == 0


def test_a_dry_run_lists_what_is_left_and_writes_nothing(cli, feeder, write, monkeypatch):
    monkeypatch.setattr(estimate, "_CELL_BUDGET_S", 0.01)
    finished = cli("bench", write("spec.yaml", SPEC), "--dry-run", "--out", "out")
    assert (finished.status, Path("out").exists()) == (0, False)
    assert "curtail" in finished.out
    assert "Estimated time for 4 runs" in finished.out
    cli("simulate", "spec.yaml", "--out", "out")
    assert "Estimated time for 6 runs" in cli("bench", "spec.yaml", "--dry-run", "--out", "out", "--set", "runs=5").out


def test_powerflow_balances_the_first_row(cli, feeder, rows):
    assert cli("powerflow", "feeder.yaml", "--out", "buses.csv").status == 0
    buses = rows("buses.csv")
    assert [list(bus) for bus in buses] == [["bus", "vm_pu", "va_deg"]] * 3
    a, b, c = (cmath.rect(float(bus["vm_pu"]), float(bus["va_deg"]) * cmath.pi / 180) for bus in buses)
    into_b, from_c = (a - b) / (0.01 + 0.03j), (c - b) / (0.08 + 0.04j)
    assert 10 * c * from_c.conjugate() == pytest.approx(0.2 * 6, abs=1e-7)
    assert 10 * b * (into_b + from_c).conjugate() == pytest.approx(1, abs=1e-7)
    assert "already exists" in cli("powerflow", "feeder.yaml", "--out", "buses.csv").err


def test_powerflow_with_no_solution_writes_nothing(cli, feeder, write):
    feeder["loads"][0]["scale_mw"] = 1000
    finished = cli("powerflow", write("feeder.yaml", feeder), "--out", "buses.csv")
    assert (finished.status, Path("buses.csv").exists()) == (1, False)
    assert "no solution" in finished.err


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("feeder.yaml", "3 buses at 20 kV, 2 branches, radial"),
        ("case33", "meshed (loops: 5)"),
        ("wind.csv", "13 steps of 15 minutes, from 2021-06-01 06:00"),
        ("quickstart", "Cells: 4"),
        ("microgrid", "size-microgrid"),
        ("chapter2", "day-ahead"),
        ("chapter3", "bounds"),
        ("fit-wind", "fit-models"),
        (shipped_folder("cases") / "models" / "wind.json", "A process model"),
        (shipped_folder("cases") / "opf" / "ww6.m", "6 buses, 11 branches and 3 generators"),
    ],
)
def test_check_tells_what_a_file_is(cli, feeder, name, words):
    finished = cli("check", name)
    assert (finished.status, finished.err) == (0, "")
    assert words in finished.out


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.yaml", "cse: case5\nruns: 2", "Did you mean 'case'?"),
        ("a.yaml", "series: wind.csv\nyeers: 2\nstart: cyclic", "Did you mean 'years'?"),
        ("a.yaml", "case: case5\ntree: missing.json", "missing.json"),
        ("a.yaml", "case: case5\nscenarios: perfect\nread: {}", "needs the future"),
        ("a.json", '{"format": "other"}', "anmctl-process/1"),
        ("a.csv", "time,x\n2021-01-01 00:00,1\n2021-01-01 00:15,2\n2021-01-01 00:30,n0", "line 4"),
    ],
)
def test_check_refuses_as_the_command_would(cli, write, name, text, words):
    finished = cli("check", write(name, text))
    assert finished.status == 2
    assert words in finished.err


def test_check_passes_options_to_the_series_reader(cli, write):
    write("a.csv", "time,x\n01/02/2021 00:00,1\n01/02/2021 00:15,2\n")
    assert "from 2021-02-01" in cli("check", "a.csv", "--set", "read.date_order=day-first").out
    assert "from 2021-01-02" in cli("check", "a.csv", "--set", "read.date_order=month-first").out


def test_examples_copies_working_files_and_overwrites_nothing(cli):
    assert cli("examples", "--out", "mine").status == 0
    assert "6,720 steps" in cli("check", "mine/configs/fit-wind.yaml").out
    assert Path("mine/examples/cross_entropy.py").is_file()
    assert cli("examples", "--out", "mine").status == 2
