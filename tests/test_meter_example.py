"""The three commands of docs/powers.md, as the page gives them."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

PAGE = Path(__file__).resolve().parents[1] / "docs" / "powers.md"


def test_a_grid_and_a_meter_export_give_a_dated_report(cli, no_workers, monkeypatch):
    assert cli("examples", "--out", "copy").status == 0
    monkeypatch.chdir("copy")
    block = re.search(r"```sh\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]
    commands = [shlex.split(line) for line in block.replace("\\\n", " ").splitlines()]
    assert [command[:2] for command in commands] == [["anmctl", name] for name in ("import", "simulate", "plot")]
    for command in commands:
        finished = cli(*command[1:])
        assert finished.status == 0, finished.err

    folder = Path("results/valley-study")
    runs = pd.read_csv(folder / "runs.csv").set_index("policy")
    assert runs.unsafe_steps["hedged"] < runs.unsafe_steps["none"] / 10
    steps = pd.read_csv(folder / runs.steps_file["none"], index_col="time")
    assert steps.index.str.startswith("2025-03-30").sum() == 46
    export = pd.read_csv("examples/meters/meters.csv", index_col="Start")
    wind_mw = -export.loc["01/04/2025 12:00", "Ridge_wind (kWh)"] * 2 / 1000
    assert steps.loc["2025-04-01T12:00:00+02:00", "Ridge wind.potential_mw"] == pytest.approx(wind_mw)
    figure = next((folder / "report" / "figures").glob("run0*hedged.svg"))
    assert "Ridge wind" in (folder / "report" / "index.html").read_text(encoding="utf-8")
    assert "2025, Europe/Brussels" in figure.read_text(encoding="utf-8")
