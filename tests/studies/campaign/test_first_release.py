"""Folders that the first release wrote resume as they began, or not at all.

first_release.zip holds three of them as that release left them, with their inputs: `sampled` and `recorded` from the
specs of those names, and `built-in` from `chapter5-short` with the settings below.
"""

import json
import shutil
import zipfile
from pathlib import Path

import pytest

from anmctl.studies.campaign.results import read_results

BUILT_IN_SETTINGS = ("case=case5", "network=linear", "scenarios=1", "steps=4")
OUTCOMES = ["return", "cost_eur", "penalty_eur", "unsafe_steps"]


@pytest.fixture(autouse=True)
def old_folders(cli, tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("first_release.zip")) as archive:
        archive.extractall(tmp_path)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["sampled", "recorded"])
def test_missing_runs_come_out_as_the_first_release_did_them(cli, rows, name):
    whole = read_results(name).runs
    for folder in Path(name, "runs").glob("*/0001"):
        shutil.rmtree(folder)
    kept = contents(f"{name}/runs")

    finished = cli("simulate", f"{name}.yaml", "--out", name)

    assert finished.status == 0, finished.err
    assert "begun by the first release" in finished.out
    assert "learns their spread" not in finished.out
    assert kept.items() < contents(f"{name}/runs").items()
    resumed = read_results(name).runs
    assert resumed["cell"].tolist() == whole["cell"].tolist()
    assert resumed[OUTCOMES].to_numpy() == pytest.approx(whole[OUTCOMES].to_numpy(), rel=1e-6, abs=1e-6)
    for row in rows(f"{name}/runs.csv"):
        assert row["safeguard"] == ("false" if row["policy"] in ("lookahead", "hedged") else "")
        assert (row["safeguard_steps"], row["added_later"]) == ("0", row["run"])


def test_a_new_folder_has_todays_policies(cli):
    assert cli("simulate", "recorded.yaml", "--out", "new", "--set", "runs=1").status == 0
    then, now = (read_results(name).summary.set_index("policy")["return"] for name in ("recorded", "new"))
    assert now["hedged"] != pytest.approx(then["hedged"], rel=1e-3)


def test_shards_extend_an_old_folder(cli):
    for share in ("1/2", "2/2"):
        assert cli("simulate", "sampled.yaml", "--out", "sampled", "--set", "runs=3", "--shard", share).status == 0
    summary = read_results("sampled").summary
    assert summary["runs"].tolist() == [3] * 4
    assert "safeguard" not in json.loads(Path("sampled/manifest.json").read_text())["spec"]


def test_a_built_in_config_resumes_though_it_has_gained_the_key(cli):
    settings = [word for setting in (*BUILT_IN_SETTINGS, "runs=2") for word in ("--set", setting)]
    cells = read_results("built-in").cells["cell"].tolist()
    assert cli("simulate", "chapter5-short", "--out", "built-in", *settings).status == 0
    assert read_results("built-in").runs["cell"].tolist() == sorted(2 * cells)
    assert cli("simulate", "chapter5-short", "--out", "built-in", *settings, "--set", "safeguard=true").status == 2


@pytest.mark.parametrize(
    "setting",
    ["safeguard=true", "safeguard=[false, true]", "policy=[none, curtail, lookahead, {name: hedged, safeguard: true}]"],
)
def test_asking_an_old_folder_for_the_safeguard_is_refused(cli, setting):
    before = contents("sampled")
    finished = cli("simulate", "sampled.yaml", "--out", "sampled", "--set", "runs=3", "--set", setting)
    assert finished.status == 2
    assert "before there was a safeguard" in finished.err
    assert contents("sampled") == before


def test_a_cell_that_no_longer_repeats_is_refused_and_left_untouched(cli):
    for path in Path("sampled/runs").glob("*hedged/*/run.json"):
        record = json.loads(path.read_text())
        path.write_text(json.dumps(record | {"cost_eur": record["cost_eur"] + 0.5}))
    before = contents("sampled")

    finished = cli("simulate", "sampled.yaml", "--out", "sampled", "--set", "runs=3")

    assert finished.status == 2
    assert "of hedged on case5 medium: its cost_eur was" in finished.err
    assert "new --out" in finished.err
    assert contents("sampled") == before
    assert cli("simulate", "sampled.yaml", "--out", "sampled").status == 0


def test_an_old_folder_opens_in_bench_and_plot(cli):
    assert cli("bench", "recorded.yaml", "--out", "recorded", "--dry-run").status == 0
    assert cli("bench", "recorded.yaml", "--out", "recorded").status == 0
    assert "begun by the first release" in Path("recorded/report/index.html").read_text()
    finished = cli("plot", "recorded", "--cell", "policy=hedged")
    assert finished.status == 0
    assert "begun by the first release" in finished.out
