"""`fit-models`, and the files that it writes."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.locating import load_case
from anmctl.formats.process_file import read_process, write_process
from anmctl.formats.shipped import shipped_folder
from anmctl.processes.arma import ArmaModel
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


def test_files_keep_a_model_exactly(tmp_path, random_mixture):
    mixture = random_mixture(0, 2, 3, lags=(1, 96), differenced=True)
    for model in (mixture, ArmaModel(mixture.season, np.array([0.9]), np.array([0.3]), 0.2)):
        write_process(tmp_path / "m.json", model)
        pair = model, read_process(tmp_path / "m.json")
        draws = [each.sample(np.full((97, 1), 7.0), 5, 4, 9, np.random.default_rng(0)) for each in pair]
        np.testing.assert_array_equal(*draws)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"covariances": [[[1, 2], [2, 1]]]}, r"covariances\[0\].*not positive definite"),
        ({"covariances": [[[1, 0.5], [0.2, 1]]]}, "not symmetric"),
        ({"covariances": [[[1]]]}, "2 × 2"),
        ({"weights": [0.5]}, "sum to 0.5"),
        ({"order": 2}, r"means\[0\].*needs 3"),
        ({"std": [1] * 95}, "std"),
        ({"mean": [float("nan")] * 96}, "finite"),
        ({"bounds": [2, 1]}, "lower bound"),
        ({"format": "anmctl-process/2"}, "anmctl-process/1"),
        ({"wieghts": [1]}, "Did you mean 'weights'"),
    ],
)
def test_a_flawed_model_is_refused(tmp_path, change, words):
    (tmp_path / "m.json").write_text(json.dumps(json.loads((CASES / "models" / "wind.json").read_text()) | change))
    with pytest.raises(InputError, match=words):
        read_process(tmp_path / "m.json")


def test_an_explosive_arma_model_is_refused(tmp_path, regimes):
    write_process(tmp_path / "m.json", ArmaModel(regimes.season, np.array([1.01]), np.array([]), 0.2))
    with pytest.raises(InputError, match="not stationary"):
        read_process(tmp_path / "m.json")


@pytest.mark.parametrize(("name", "order", "components"), [("wind", 1, 1), ("sun", 1, 10), ("demand", 2, 10)])
def test_built_in_models_have_the_sizes_of_table_5_2_and_keep_their_mean(rng, name, order, components):
    model = read_process(CASES / "models" / f"{name}.json")
    assert (model.memory, len(model.weights)) == (order, components)
    drawn = model.sample(model.start(95, 500, rng), 95, 288, 1, rng)
    assert drawn.mean() == pytest.approx(model.season.mean.mean(), rel=0.1)
