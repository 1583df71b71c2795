"""`connect` and `headroom` as a user meets them."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from anmctl.planning.access.dispatch import Dispatch
from anmctl.planning.access.scheme import Terms
from anmctl.studies.connection.queue import method, run
from tests.studies.connection.line import connect, granted, line, site, spec_file

HOSTILE = "=<script>alert(1)</script> *a*"


@pytest.fixture
def spec(tmp_path):
    wind = 0.55 + 0.4 * np.sin(np.arange(72) / 5)
    line(tmp_path, {"wind": wind, "demand": np.full(72, 0.5)})
    return partial(spec_file, tmp_path)


def test_the_answer_opens_the_page_the_summary_and_the_terminal(cli, spec, tmp_path):
    finished = cli("connect", spec(queue=[site("hill", 3), site(HOSTILE, [6, 8], "b")]), "--out", "out")
    assert finished.status == 0
    sentence = "hill (3 MW at bus a) is never curtailed."
    page, summary = ((tmp_path / "out" / name).read_text(encoding="utf-8") for name in ("report.html", "summary.md"))
    assert sentence in finished.out and sentence in summary
    assert page.index(sentence) < page.index("<table")
    assert "only 3 days" in finished.err
    assert "<script>alert" not in page + summary
    assert pd.read_csv(tmp_path / "out" / "connection.csv")["site"][1] == f"'{HOSTILE}"


def test_headroom_draws_the_grid(cli, spec, tmp_path):
    finished = cli("headroom", spec(site={"process": "wind"}), "--out", "out")
    assert finished.status == 0 and "can connect 5.79 MW firmly" in finished.out
    assert ">5.80<" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")  # no table rounds it up
    assert (tmp_path / "out" / "figures" / "headroom.svg").is_file()
    assert "A spec for `headroom`" in cli("check", tmp_path / "spec.yaml").out


def test_a_study_resumes_and_refuses_another_in_its_folder(cli, spec, tmp_path, monkeypatch):
    path = spec(queue=[site("hill", 9)], access=["lifo", "pro-rata"])
    assert cli("connect", path, "--out", "out").status == 0
    first = (tmp_path / "out" / "connection.csv").read_bytes()
    (tmp_path / "out" / "parts" / "1-pro-rata-0.npz").unlink()
    played, play = [], run.play
    monkeypatch.setattr(run, "play", lambda study, task: played.append(task.access) or play(study, task))
    assert cli("connect", path, "--out", "out").status == 0
    assert (played, (tmp_path / "out" / "connection.csv").read_bytes()) == (["pro-rata"], first)
    other = cli("connect", path, "--out", "out", "--set", "trim_pct=90")
    assert other.status == 2 and "another `trim_pct`" in other.err
    (tmp_path / "series.csv").write_text((tmp_path / "series.csv").read_text().replace("0.5,", "0.6,"))
    assert "series.csv changed" in cli("connect", path, "--out", "out").err


def test_a_study_is_not_resumed_after_two_files_swap_their_contents(cli, tmp_path):
    files = {"wind": tmp_path / "wind.csv", "demand": tmp_path / "demand.csv"}
    texts = [f"time,value\n2030-06-01 00:00,{value}\n2030-06-01 01:00,{value}\n" for value in (1, 0.5)]
    for file, text in zip(files.values(), texts, strict=True):
        file.write_text(text)
    line(tmp_path, {"wind": [0, 0]}, processes={name: {"series": f"{name}.csv", "column": "value"} for name in files})
    path = spec_file(tmp_path, queue=[site("hill", 11)])
    assert "loses 50% of its energy" in cli("connect", path, "--out", "out").out
    for file, text in zip(files.values(), reversed(texts), strict=True):
        file.write_text(text)
    again = cli("connect", path, "--out", "out")
    assert again.status == 2 and ".csv changed" in again.err and "loses" not in again.out


def assert_refuted(finished, folder, reason):
    assert finished.status == 1
    assert "the simulator refutes" in finished.err and reason in finished.err and "Traceback" not in finished.err
    assert len(finished.out.splitlines()) == 1  # which says what is to be studied
    assert not pd.read_csv(folder / "checks.csv")["confirmed"].all()
    assert not {"connection.csv", "headroom.csv", "report.html", "summary.md"} & {
        each.name for each in folder.iterdir()
    }


@pytest.mark.parametrize(
    ("command", "keys"), [("connect", {"queue": [site("hill", 9)]}), ("headroom", {"site": {"process": "wind"}})]
)
def test_an_answer_that_overloads_the_simulators_line_is_not_given(cli, spec, tmp_path, monkeypatch, command, keys):
    """The search is told that every limit lies a little further out."""
    level = Dispatch.level
    monkeypatch.setattr(Dispatch, "level", lambda *arguments: level(*arguments) + 0.01)
    ceiling = Terms.ceiling
    monkeypatch.setattr(Terms, "ceiling", lambda *arguments: ceiling(*arguments) + 0.01)
    for _ in ("afresh", "resumed"):
        finished = cli(command, spec(**keys), "--out", "out", "--jobs", "1")
        assert_refuted(finished, tmp_path / "out", "to blame for a violation: rating of branch head")
    assert pd.read_csv(tmp_path / "out" / "checks.csv")["loading_max_pct"].max() > 100.5


def test_an_energy_that_the_simulator_does_not_deliver_is_not_given(cli, spec, tmp_path, monkeypatch):
    wanted_mw = method._wanted_mw
    monkeypatch.setattr(method, "_wanted_mw", lambda *arguments: 1.01 * wanted_mw(*arguments))
    finished = cli("connect", spec(queue=[site("hill", 3)]), "--out", "out", "--jobs", "1")
    assert_refuted(finished, tmp_path / "out", "hill delivers another energy")


def test_workers_give_the_same_figures(cli, spec, tmp_path, monkeypatch):
    path = spec(queue=[site("hill", [7, 8, 9, 10])])
    cli("connect", path, "--out", "one", "--jobs", "1")
    monkeypatch.setattr("anmctl.runner.tasks._WORTH_WORKERS_S", 0)
    cli("connect", path, "--out", "two", "--jobs", "2")
    assert (tmp_path / "one" / "connection.csv").read_bytes() == (tmp_path / "two" / "connection.csv").read_bytes()


def test_hedged_pays_for_not_knowing_the_next_step(spec, tmp_path):
    rows = connect(tmp_path / "case.yaml", site("hill", 5), site("dale", 4, "b"), access=["optimal", "hedged"]).sites
    totals = rows.groupby("access")[["potential_mwh", "curtailed_mwh"]].sum()
    assert totals.loc["hedged", "potential_mwh"] == pytest.approx(totals.loc["optimal", "potential_mwh"])
    assert 1 < totals.loc["hedged", "curtailed_mwh"] / totals.loc["optimal", "curtailed_mwh"] < 2.5


def test_sampled_years_differ_and_a_later_site_leaves_their_draws_alone(tmp_path):
    sun = {"model": "builtin:pv", "per_device": True}
    roofs = [{"name": "roofs", "bus": "a", "process": "sun", "scale_mw": 5}]
    case = line(tmp_path, {"wind": [0, 0]}, 0.25, processes={"sun": sun}, loads=[], generators=roofs)
    alone = connect(case, site("first", 8, process="sun"), years=2).sites
    followed = connect(case, site("first", 8, process="sun"), site("last", 8, process="sun"), years=2).sites
    first = connect(case, site("first", 8, process="sun"), years=1).sites
    assert alone["years"][0] == 2 and alone["p50_pct"][0] > 0
    assert alone["curtailed_pct"][0] != pytest.approx(first["curtailed_pct"][0], rel=1e-3)
    assert followed["curtailed_mwh"][0] == pytest.approx(alone["curtailed_mwh"][0], rel=1e-3)


def test_chargers_and_regulators_act_beside_the_sites(tmp_path):
    branches = [
        {"name": "trafo", "from_bus": "grid", "to_bus": "a", "r_pu": 0.01, "x_pu": 0.01, "rating_mva": None},
        *({"from_bus": "a", "to_bus": bus, "r_pu": 0.001, "x_pu": 0.001, "rating_mva": None} for bus in "bc"),
    ]
    regulator = {"vm_lower_pu": 0.99, "vm_upper_pu": 1.01}
    tap = {"name": "oltc", "branch": "trafo", "step_pct": 1.25, "lowest": -4, "highest": 4, "regulator": regulator}
    cars = [{"name": "cars", "bus": "b", "max_mw": 1, "visits": {"chance": 1, "energy_kwh": 2000}}]
    plain, regulated, charging = (
        granted(line(tmp_path / name, {"wind": np.ones(48)}, branches=branches, **keys), site("farm", 20), years=1)
        for name, keys in {"plain": {}, "tap": {"tap_changers": [tap]}, "cars": {"chargers": cars}}.items()
    )
    assert regulated.min() > 1.3 * plain.max()
    assert 1 < charging.sum() - plain.sum() < 5


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"queue": [site("hill", 3, "z")]}, "queue[0].bus): case 'line' has no bus 'z'"),
        ({"queue": [site("hill", 3, process="wnd")]}, "Did you mean 'wind'?"),
        ({"queue": [site("village", 3)]}, "the name 'village' is taken"),
        ({"queue": [site("hill", 3, phases=[1])]}, "queue[0].phases): `phases` is for a case with phases"),
        ({"queue": [site("hill", 3, price="spot")]}, "has no price 'spot'"),
        ({"queue": [site("hill", 3, kind="battery")]}, "takes no `process`"),
        ({"queue": [site("hill", -3)]}, "greater than or equal to 0"),
        ({"queue": [site(name, list(range(40))) for name in "xy"]}, "1,600 variants"),
        ({"drop_out": ["hil"]}, "Did you mean 'hill'?"),
        ({"trim_pct": 80, "release_pct": 90}, "above the trim level"),
        ({"years": 3}, "every year would be the same"),
        ({"outages": [{"branch": "tie", "start": "2030-06-01", "end": "2030-06-02"}]}, "no closed branch 'tie'"),
        ({"outages": [{"branch": "head", "start": "2031-06-01", "end": "2031-06-02"}]}, "outside the study"),
        ({"case": "nowhere"}, "neither a file"),
    ],
)
def test_bad_input_is_named_before_any_work(cli, spec, tmp_path, keys, words):
    finished = cli("connect", spec(**{"queue": [site("hill", 3)]} | keys), "--out", "out")
    assert finished.status == 2 and words in finished.err and "spec.yaml, line" in finished.err
    assert not (tmp_path / "out").exists()
