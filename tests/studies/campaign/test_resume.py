import errno
import os
import random
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl.studies.campaign.campaign import Shard, run_experiment
from anmctl.studies.campaign.results import read_results
from tests.devices.lane import at, lane

SPEC = {"case": "case5", "policy": ["none", "curtail"], "runs": 6, "steps": 8}


@pytest.fixture
def spec(write):
    return write("spec.yaml", SPEC)


@pytest.fixture
def unbroken(spec, untimed):
    run_experiment(spec, "unbroken")
    return untimed("unbroken")


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in Path(folder, "runs").rglob("*.*")}


@pytest.mark.parametrize(("fault", "status"), [(KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "No space"), 2)])
def test_ten_faults_at_random_writes_change_nothing(cli, spec, unbroken, untimed, monkeypatch, fault, status):
    chance = random.Random(1)
    for _ in range(10):
        writes_left = iter(range(chance.randrange(5)))

        def fsync(_, writes_left=writes_left):
            if next(writes_left, None) is None:
                raise fault

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fsync)
            assert cli("simulate", spec, "--out", "out").status == status
    assert 0 < len(read_results("out").runs) < 12
    assert cli("simulate", spec, "--out", "out").status == 0
    assert untimed("out") == unbroken


def test_raising_runs_extends_and_lowering_it_loses_nothing(cli, spec, unbroken, untimed):
    cli("simulate", spec, "--out", "out", "--set", "runs=2")
    before = stamps("out")
    assert "already holds 4 finished runs" in cli("simulate", spec, "--out", "out").out
    assert before.items() < stamps("out").items()
    assert cli("simulate", spec, "--out", "out", "--set", "runs=1").status == 0
    assert untimed("out") == unbroken


def test_a_run_that_lost_a_file_is_done_again(cli, spec, unbroken, untimed):
    shutil.copytree("unbroken", "out")
    min(Path("out").rglob("steps.csv")).unlink()
    max(Path("out").rglob("run.json")).write_text('{"stat')
    assert "already holds 10 finished runs" in cli("simulate", spec, "--out", "out").out
    assert untimed("out") == unbroken


def test_a_changed_spec_is_refused_with_what_changed(cli, spec, unbroken, untimed):
    finished = cli("simulate", spec, "--out", "unbroken", "--set", "seed=1", "--set", "scale.wind=2")
    assert finished.status == 2
    assert "seed was 0 and is now 1" in finished.err
    assert 'scale was {} and is now {"wind": 2.0}' in finished.err
    assert untimed("unbroken") == unbroken


def test_a_changed_input_is_refused_and_a_moved_one_is_not(cli, feeder, write, tmp_path):
    spec = write("spec.yaml", SPEC | {"case": "feeder.yaml", "runs": 1})
    cli("simulate", spec, "--out", "out")
    (tmp_path / "moved").mkdir()
    for name in ("spec.yaml", "feeder.yaml", "wind.csv"):
        shutil.move(name, "moved")
    assert cli("simulate", "moved/spec.yaml", "--out", "out").status == 0
    write("moved/wind.csv", Path("moved/wind.csv").read_text().replace("0.9", "0.8"))
    finished = cli("simulate", "moved/spec.yaml", "--out", "out")
    assert finished.status == 2
    assert "wind.csv" in finished.err


@pytest.mark.parametrize("names", [("sun.csv", "demand.csv"), ("sun/values.csv", "demand/values.csv")])
def test_two_series_that_swap_their_contents_are_refused(cli, write, no_workers, names):
    texts = ["time,value\n" + "".join(f"{at(step / 4)},{value}\n" for step in range(10)) for value in (0.2, 0.9)]
    series = {key: {"series": name, "column": "value"} for key, name in zip(("sun", "demand"), names, strict=True)}
    roof = {"name": "roof", "bus": "c", "process": "sun", "scale_mw": 0.01}
    write("lane.yaml", lane(processes=series, generators=[roof]))
    spec = write("spec.yaml", {"case": "lane.yaml", "policy": "none", "runs": 1, "steps": 4})
    for contents, status in ((texts, 0), (texts[::-1], 2)):
        for name, text in zip(names, contents, strict=True):
            write(name, text)
        finished = cli("simulate", spec, "--out", "out")
        assert finished.status == status
    assert finished.err.count("has changed") == 2


def test_a_folder_of_other_files_is_left_alone(cli, spec, write):
    write("out/thesis.tex", "mine")
    finished = cli("simulate", spec, "--out", "out")
    assert (finished.status, os.listdir("out")) == (2, ["thesis.tex"])  # noqa: PTH208
    assert "already exists" in finished.err


def test_shards_make_the_whole_and_the_last_writes_the_tables(cli, spec, unbroken, untimed):
    for index in (3, 1, 4, 2):
        assert not Path("out/runs.csv").exists()
        assert cli("simulate", spec, "--out", "out", "--shard", f"{index}/4").status == 0
    assert untimed("out") == unbroken


@given(st.integers(1, 9), st.integers(1, 9), st.integers(1, 12), st.sampled_from([0, 1]))
def test_shards_counted_from_0_or_1_share_the_runs_evenly(cells, runs, count, first):
    tasks = [(cell, run) for cell in range(cells) for run in range(runs)]
    shards = [Shard.parse(f"{index + first}/{count}") for index in range(count)]
    shares = [[task for task in tasks if shard.holds(*task, runs)] for shard in shards]
    assert sorted(task for share in shares for task in share) == tasks
    assert max(map(len, shares)) - min(map(len, shares)) <= 1


@pytest.mark.parametrize("text", ["5/4", "1/0", "0/0", "-1/4", "2", "a/b"])
def test_a_bad_shard_is_refused(cli, spec, text):
    finished = cli("simulate", spec, f"--shard={text}")
    assert finished.status == 2
    assert "1/4 to 4/4" in finished.err
