"""A running `decide` against separate calls, with bad lines and a restart."""

import io
import json
from datetime import datetime, timedelta

import numpy as np
import pytest
import yaml

from anmctl.formats.shipped import locate
from anmctl.studies.decide import stream
from anmctl.studies.decide.method import Decider, decide
from anmctl.studies.decide.stream import Stream

SETTINGS = ["policy=hedged", "flex=high"]


def rows_from(first, count):
    wind = 9.5 + np.sin(np.arange(count))
    times = (first + timedelta(minutes=15 * row) for row in range(count))
    return [
        {"time": time.isoformat(), "wind": speed, "demand": 0.4}
        for time, speed in zip(times, wind.tolist(), strict=True)
    ]


ROWS = rows_from(datetime(2030, 3, 1, 2), 6)


def answers(lines, state=None, case="case5", measurements=None):
    text = b"".join((line if isinstance(line, bytes) else json.dumps(line).encode()) + b"\n" for line in lines)
    return [
        json.loads(each) for each in Stream(Decider.of(case, SETTINGS), measurements, state).answers(io.BytesIO(text))
    ]


def as_csv(rows):
    return [",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]


def separate_calls(folder, rows, case="case5"):
    decisions, state = [], None
    for count in range(1, len(rows) + 1):
        (folder / "m.csv").write_text("\n".join(as_csv(rows[:count])) + "\n")
        decisions.append(decide(case, folder / "m.csv", state, SETTINGS))
        (state := folder / "last.json").write_text(json.dumps(decisions[-1]))
    return decisions


def test_it_answers_as_separate_calls_do_in_json_and_in_csv(tmp_path):
    expected = separate_calls(tmp_path, ROWS)
    assert any(each["orders"]["generators"] != expected[0]["orders"]["generators"] for each in expected)
    assert answers(ROWS) == answers([line.encode() for line in as_csv(ROWS)]) == expected


@pytest.mark.parametrize("has_zone", [True, False])
def test_it_follows_the_clocks_going_back(tmp_path, has_zone):
    entries = yaml.safe_load(locate("case5", "cases").read_text())
    (tmp_path / "case.yaml").write_text(
        yaml.safe_dump(entries | {"timezone": "Europe/Brussels"} if has_zone else entries)
    )
    stamps = ["02:30:00+02:00", "02:45:00+02:00", "02:00:00+01:00", "02:15:00+01:00"]
    rows = [row | {"time": f"2030-10-27T{stamp}"} for row, stamp in zip(ROWS, stamps, strict=False)]
    expected = separate_calls(tmp_path, rows, str(tmp_path))
    if has_zone:
        rows = [row | {"time": row["time"][:19]} for row in rows]
    state = tmp_path / "state.json"
    assert answers(rows[:3], state, str(tmp_path)) + answers(rows[3:], state, str(tmp_path)) == expected
    assert expected[2]["valid_from"] == "2030-10-27T02:15:00+01:00"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"{not json", "not valid JSON"),
        (b"\xff\xfe", "not UTF-8"),
        (b"1,2,3", "has no header"),
        (b"[]", "holds no rows"),
        (b"[" * 100_000, "not valid JSON"),
        (b"x" * 9_000_000, "is longer than"),
        ({"wind": 3}, "has no `time`"),
        (ROWS[2] | {"wind": "calm"}, "'wind' is 'calm'"),
        (ROWS[2] | {"wind": float("nan")}, "which is no number"),
        (ROWS[2] | {"wind": None}, "has no value at 2030-03-01 02:30"),
        (ROWS[2] | {"time": "2030-03-01 02:31"}, "no step of 15 minutes"),
        (ROWS[2] | {"time": "2130-03-01 02:30"}, "far from the measurements"),
        (ROWS[2] | {"time": "2030-03-01 02:30+01:00"}, "earlier times had none"),
        (ROWS[0] | {"wind": 1}, "is the state for"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_line_is_answered_and_changes_nothing(line, words):
    *before, refusal, after = answers([*ROWS[:2], line, ROWS[2]])
    assert (refusal["format"], refusal["line"]) == ("anmctl-error/1", 3) and words in refusal["error"]
    assert [*before, after] == answers(ROWS[:3])


def test_it_restarts_from_its_state_and_repeats_an_answer_that_was_lost(tmp_path):
    state, expected = tmp_path / "state.json", answers(ROWS)
    answers(ROWS[:3], state)
    with (tmp_path / "state.json.rows").open("a") as log:
        log.write('[{"time": "2030-03-01T02:4')
    assert answers(ROWS[2:], state) == expected[2:]


def test_a_file_gives_the_past_and_old_rows_are_let_go(tmp_path, monkeypatch):
    rows = rows_from(datetime(2030, 3, 1), 200)
    (tmp_path / "past.csv").write_text("\n".join(as_csv(rows[:-2])) + "\n")
    expected = answers(rows[-2:], measurements=tmp_path / "past.csv")
    assert not expected[0]["notes"]
    monkeypatch.setattr(stream, "WINDOW_DAYS", 1)
    monkeypatch.setattr(stream, "_SPARE_DAYS", 0)
    assert answers(rows[-2:], tmp_path / "state.json", measurements=tmp_path / "past.csv") == expected
    assert len((tmp_path / "state.json.rows").read_text().splitlines()) == 96


def test_the_command_answers_standard_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(json.dumps(ROWS[0]).encode() + b"\n\noops\n")))
    finished = cli("decide", "case5", "--stream")
    assert finished.status == 0
    assert [json.loads(line)["format"] for line in finished.out.splitlines()] == ["anmctl-decision/1", "anmctl-error/1"]
    assert cli("decide", "case5").status == cli("decide", "case5", "--stream", "--out", "x.json").status == 2
