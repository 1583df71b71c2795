"""`fit-models`."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

from anmctl.formats.locating import load_case
from anmctl.formats.process_file import read_process
from anmctl.formats.shipped import shipped_folder
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action

CASES = shipped_folder("cases")
WIND = CASES / "series" / "wind-mast.csv"


@pytest.mark.parametrize(
    "flags",
    ["--order 2 --components 3", "--kind arma --order 2 --ma-order 1", "--lags 1,2,96", "--differenced --components 2"],
)
def test_a_fitted_model_drives_a_case(cli, tmp_path, flags):
    finished = cli("fit-models", WIND, "--column", "SPEED_MS", *flags.split(), "--out", "wind.json")
    assert finished.status == 0
    assert "steps of 10 minutes" in finished.out
    assert 85 < float(re.search(r"cover +([\d.]+)%", finished.out)[1]) < 95
    (tmp_path / "case.yaml").write_text((CASES / "case5.yaml").read_text().replace("builtin:wind", "wind.json"))
    case = load_case(tmp_path / "case.yaml")
    simulator = Simulator(case, 96)
    assert np.isfinite([simulator.step(Action.idle(case)).reward for _ in range(96)]).all()
    assert simulator.forecaster().sample(10, 20).sources.std(axis=0).any()


def test_a_spec_with_selection_and_a_report(cli, tmp_path):
    (tmp_path / "mast.csv").write_text(WIND.read_text().replace("speed_ms", "<b>$v$"))
    (tmp_path / "spec.yaml").write_text("series: mast.csv\norder: 1-2\ncomponents: [1, 2]\nselect: cv\nfolds: 3\n")
    flags = "--select ucb --budget 6 --order 1 --jobs 1 --out m.json --report m.html"
    finished = cli("fit-models", "spec.yaml", *flags.split())
    assert finished.status == 0
    assert json.loads(Path("m.json").read_text())["fit"]["select"] == "ucb"
    page = Path("m.html").read_text()
    assert all(
        words in page for words in ("mixture L=1 N=2", "ARMA(1,1)", "persistence", "Security score", "&lt;b&gt;")
    )
    assert "<b>" not in page


def test_a_stuck_sensor_is_left_out_and_reported(cli, tmp_path):
    (tmp_path / "mast.csv").write_text(re.sub(r"(2016-09-1\d .....),.*", r"\1,4.2", WIND.read_text()))
    assert "240 hours look like a stuck sensor" in cli("fit-models", "mast.csv", "--out", "m.json").out
    assert json.loads(Path("m.json").read_text())["fit"]["quarter_hours"] == 60 * 96


def test_a_short_series_gives_a_model_and_says_that_it_is_untested(cli, tmp_path):
    (tmp_path / "mast.csv").write_text("".join(WIND.read_text().splitlines(True)[:300]))
    finished = cli("fit-models", "mast.csv", "--components", "1", "--out", "m.json")
    assert (finished.status, "untested" in finished.err, read_process(Path("m.json")).memory) == (0, True, 2)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--column speed", "Did you mean 'speed_ms'"),
        ("--order 0", "order: .*greater than or equal to 1"),
        ("--order 1-3", "Add --select"),
        ("--select best", "'cv', 'ucb' or 'abc'"),
        ("--select ucb --budget 3", "Raise it to 20"),
        ("--select ucb --process wnd", "Did you mean 'wind'"),
        ("--select ucb --set scale.wind=0.1", "both secure and insecure"),
        ("--kind arma --components 3", "kind gmm only"),
        ("--order 16 --components 100", "wind-mast.csv.*parameters"),
        ("--set read.timezon=UTC", "Did you mean 'timezone'"),
        ("--set bounds=[3,1]", "lower bound"),
        ("--out .", "is a folder"),
        ("--out m.json --report ./m.json", "two outputs"),
    ],
)
def test_bad_input(cli, tmp_path, flags, words):
    finished = cli("fit-models", WIND, *flags.split())
    assert finished.status == 2
    assert re.search(words, finished.err)
    assert not list(tmp_path.iterdir())


def test_a_model_is_not_overwritten(cli, tmp_path):
    (tmp_path / "m.json").write_text("mine")
    assert cli("fit-models", WIND, "--out", "m.json").status == 2
    assert Path("m.json").read_text() == "mine"


@pytest.mark.parametrize(
    ("flags", "fitter"),
    [
        ("", "scikit-learn"),
        ("--set fitter=anmctl", "anmctl"),
        ("--select cv --order 1 --jobs 1 --set folds=2", "anmctl"),
        ("--set bounds=[0,8]", "anmctl"),  # values pile up at 8
    ],
)
def test_scikit_learn_makes_a_single_uncensored_fit_and_the_output_says_so(cli, monkeypatch, flags, fitter):
    fits = []
    fit = GaussianMixture.fit
    monkeypatch.setattr(GaussianMixture, "fit", lambda *arguments: fits.append(1) or fit(*arguments))
    finished = cli("fit-models", WIND, "--components", "2", *flags.split(), "--out", "m.json")
    assert f"fitted by {fitter}" in finished.out
    assert json.loads(Path("m.json").read_text())["fit"].get("fitter", "anmctl") == fitter
    assert len(fits) == (2 if fitter == "scikit-learn" else 0)  # the saved model, and the one that is tested


def test_scikit_learn_is_not_imported_until_it_fits():
    program = "import sys, anmctl.cli.commands, anmctl.studies.fit.method; assert 'sklearn' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)
