"""A folder from before `connect`, `headroom` and `reinforce` confirmed their answers is kept whole.

`studies-version-1/` holds small inputs, and what commit 1da398e made of them with `anmctl X X.yaml --out X`, less the
figures and the pages. The manifests name no machine. Never write it with later code.
"""

import shutil
from pathlib import Path

import pytest

from tests.promises.released import read_json

RELEASED = Path(__file__).with_name("studies-version-1")
SETTINGS = {"connect": (), "headroom": (), "reinforce": ("--set", "stands_for_year=true")}


@pytest.fixture
def run(cli, tmp_path):
    """Return a function that runs a study on a copy of its old folder."""
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    return lambda study, *more: cli(study, f"{study}.yaml", "--out", study, "--jobs", 1, *SETTINGS[study], *more)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("study", SETTINGS)
def test_the_old_results_move_aside_and_the_study_is_worked_anew(run, study):
    for _ in range(2):
        finished = run(study)
        assert finished.status == 0, finished.err
        assert contents(f"{study}/version-1") == contents(RELEASED / study)
    assert read_json(f"{study}/manifest.json")["format"].endswith("/2")
    assert Path(study, "checks.csv").is_file()


def test_a_move_that_was_cut_short_is_finished(run):
    Path("headroom/version-1").mkdir()
    Path("headroom/parts").rename("headroom/version-1/parts")
    assert run("headroom").status == 0
    assert contents("headroom/version-1") == contents(RELEASED / "headroom")


@pytest.mark.parametrize("study", SETTINGS)
def test_the_folder_of_another_study_is_refused_and_left_as_it_was(run, study):
    other_key = run(study, "--set", "seed=1")
    case = Path("case.yaml")
    case.write_text(case.read_text().replace("scale_mw: 4.5", "scale_mw: 4.4"))
    other_case = run(study)
    assert (other_key.status, other_case.status) == (2, 2)
    assert "another `seed`" in other_key.err
    assert "case.yaml changed" in " ".join(other_case.err.split())
    assert contents(study) == contents(RELEASED / study)
