"""Process models as files, and the built-in ones."""

import json

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.process_file import read_process, write_process
from anmctl.formats.shipped import shipped_folder
from anmctl.processes.arma import ArmaModel

CASES = shipped_folder("cases")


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
