import shutil

import pytest


def test_an_unfinished_campaign_with_failures_is_reported_with_warnings(cli, mixed, tmp_path):
    shutil.copytree(mixed.folder, "results")
    for cell in mixed.cells["cell"].iloc[[0, 1]]:
        shutil.rmtree(f"results/runs/{cell}")
    done = cli("plot", "results", "--cell", "policy=p.py:Flaky", "--cell", "scale.wind=1", "--run", 2, "--steps", "2:9")
    assert done.status == 0
    assert "8 of 24 runs failed" in done.err
    assert "6 of 24 runs to do" in done.err
    page = (tmp_path / "results/report/index.html").read_text()
    assert "out of order" in page
    assert "unfinished" in page
    figures = tmp_path / "results/report/figures"
    assert {path.name.split("-")[0] for path in figures.iterdir()} == {"hosting", "returns", "network", "run2"}
    for suffix, start in {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}.items():
        (story,) = figures.glob(f"run2-steps2-9-*Flaky.{suffix}")
        assert story.read_bytes().startswith(start)


def test_a_campaign_with_no_finished_run_still_gets_a_page_which_may_be_replaced(cli, campaign, tmp_path):
    results = campaign(policy="p.py:Broken", runs=1)
    assert [cli("plot", results.folder, "--out", "paper").status for _ in range(2)] == [0, 0]
    assert "out of order" in (tmp_path / "paper/index.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--cell", "policy=hedged"], "no cell has policy 'hedged'"),
        (["--cell", "policy=p.py:Broken"], "has a finished run"),
        (["--cell", "policy=p.py:Flaky", "--run", 1], "has finished run 1"),
        (["--run", 7], "has finished run 7"),
        (["--steps", "9:2"], "FIRST:LAST"),
        (["--steps", "16:20"], "end at step 15"),
        (["--baseline", "flex"], "KEY=VALUE"),
    ],
)
def test_bad_choices_are_refused_before_anything_is_written(cli, mixed, tmp_path, options, message):
    done = cli("plot", mixed.folder, "--out", "paper", *options)
    assert (done.status, message in done.err) == (2, True)
    assert not (tmp_path / "paper").exists()


def test_a_folder_of_other_files_is_left_alone(cli, mixed, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    assert cli("plot", mixed.folder, "--out", tmp_path).status == 2
    assert (tmp_path / "index.html").read_text() == "mine"
    assert "not a results folder" in cli("plot", tmp_path).err


def test_steps_with_no_power_flow_are_not_reported_as_calm(cli, campaign, monkeypatch):
    monkeypatch.setattr("anmctl.studies.campaign.report.write.save_figure", lambda *_: {})
    results = campaign(policy="none", runs=2, steps=1, scale={"demand": 1e4})
    assert cli("plot", results.folder).status == 0
    page = (results.folder / "report/index.html").read_text()
    assert "2 steps with no power-flow solution" in page
    assert "No bus or branch passed" not in page
