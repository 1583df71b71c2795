"""`anmctl check` on a series: its words, the clean file and the picture."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

METER = "time,Import kWh,Export kWh\n" + "".join(
    f"2023-03-26 {hour:02}:00,{'' if hour == 8 else 9000 + 2 * index},0\n"
    for index, hour in enumerate([0, 1, *range(3, 20)])
)


@pytest.fixture
def check(cli):
    Path("meter.csv").write_text(METER)
    return lambda *arguments: cli("check", "meter.csv", *arguments)


def test_the_clean_file_and_the_words(check):
    finished = check("--column", "Import", "--unit", "W", "--timezone", "Europe/Paris", "--out", "clean.csv")
    lines = Path("clean.csv").read_text().splitlines()
    assert lines[:2] == ["time,value", "2023-03-26 00:00:00+01:00,2000.0"]
    assert lines[9] == "2023-03-26 03:00:00+02:00,2000.0"
    assert [line[11:16] for line in lines if line.endswith(",")][::7] == ["07:00", "08:45"]
    assert len(lines) == 1 + 18 * 4
    for words in ("running total", "turned into W", "Europe/Paris", "1 gap", "Wrote clean.csv and clean.png"):
        assert words in finished.out
    assert Path("clean.png").read_bytes().startswith(b"\x89PNG")


def test_a_picture_that_is_there_stays(check):
    Path("clean.png").write_text("mine")
    assert "clean-2.png" in check("--column", "Import", "--step-minutes", 60, "--out", "clean.csv").out
    assert Path("clean.png").read_text() == "mine"
    assert np.nansum(pd.read_csv("clean.csv")["value"]) == 2 * 16


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--column", "Import", "--out", "meter.csv"], "already exists"),
        (["--column", "Import", "--out", "clean.png"], "name of a picture"),
        (["--out", "clean.csv"], "Give --column"),
        (["--step-minutes", 7], "no step of 7"),
        (["--unit", "kWh"], "not a unit of power"),
        (["--timezone", "Paris"], "not a time zone"),
    ],
)
def test_refusals_write_nothing(check, arguments, words):
    finished = check(*arguments)
    assert words in finished.err
    assert [path.name for path in Path().iterdir()] == ["meter.csv"]
    assert Path("meter.csv").read_text() == METER


def test_the_flags_are_for_series_alone(cli):
    assert "Leave out --out" in cli("check", "case5", "--out", "clean.csv").err
