"""A file that is flawed or ambiguous is refused with its cause, and the option that is named settles it."""

from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anmctl.errors import InputError
from anmctl.formats.series import SeriesOptions, archives, read_series, read_table


def table(*values, header="time,power", day="2021-06-01", separator=","):
    lines = [f"{day} {index // 4:02}:{index % 4 * 15:02}{separator}{value}" for index, value in enumerate(values)]
    return "\n".join([header, *lines, ""])


EIGHT = table(*range(8))


@pytest.mark.parametrize(
    ("content", "words", "options", "values"),
    [
        (
            table("1.234", "2.500", header="time;power", separator=";"),
            "read.decimal",
            {"decimal": "comma"},
            [1234, 2500],
        ),
        (table("1,234", "7", header="time;power", separator=";"), "read.decimal", {"decimal": "comma"}, [1.234, 7]),
        (table(1, 2, day="01/02/2021"), "day-first or month-first", {"date_order": "month-first"}, [1, 2]),
        (table(1, -9999, 3), "line 3 .*read.missing", {"missing": -9999}, [1, np.nan, 3]),
        (table(1, -9999, 3), "or to \\[\\]", {"missing": []}, [1, -9999, 3]),
        (table(1, "Bad", 3), "line 3 .*'Bad' is not a number", {"missing": ["bad"]}, [1, np.nan, 3]),
        (table(1, 2) + "2021-06-01 00:15,4", "line 4.*also on line 3", {"duplicates": "mean"}, [1, 3]),
        (
            table("T1,1", "T1,2", header="time,turbine,power") + table("T2,3", "T2,4", header=""),
            "read.where to {'turbine': 'T1'}",
            {"where": {"Turbine": "t2"}},
            [3, 4],
        ),
    ],
)
def test_an_option_settles_it(read, content, words, options, values):
    with pytest.raises(InputError, match=words):
        read(content)
    np.testing.assert_array_equal(read(content, **options).columns["power"], values)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("time,power\n", "no rows of data"),
        (EIGHT.replace("power", "powr"), "Did you mean 'powr'"),
        (table("1,1", header="time,power (kW),power (MW)"), "may be any of"),
        ("step,power\n1,2\n2,3\n", "no column holds dates"),
        (EIGHT.replace("2021-06-01 00:00", "oops"), "line 2 .*not a date"),
        (EIGHT.replace("2021-06-01 00:15", "oops"), "line 3 .*not a date"),
        (EIGHT.replace("2021-06-01 01:45", "2021-06-0"), "line 9 .*not a date"),
        (EIGHT.replace("06-01 00:30", "06-31 00:30"), "line 4 .*not a date"),
        (EIGHT.replace("00:30", "25:30"), "line 4 .*not a time of day"),
        (EIGHT.replace("00:30", "00:37"), "line 4.*falls between"),
        (EIGHT.replace("00:30", "00:30+01:00"), "no offset from UTC"),
        (EIGHT.replace("2021-06-01 00:30", "1970-01-01 00:30"), "line 4.*jump"),
        (table(1, "2,5", 3), "line 3: has 3 cells"),
        (table(1, "inf", 3), "line 3 .*not a number"),
        (table(1, "True", 3), "line 3 .*not a number"),
        (table(1, '"2', 3), "line 3.*quotation mark"),
        (table("1,5", "2,5", "3.5", header="time;power", separator=";"), "line 4 .*with a decimal comma"),
        (b"PK\x03\x04 and no more", "not a readable .xlsx"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_flaw_is_named(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_steps_over_an_hour_are_read_but_not_split(read):
    content = "time,power\n2021-06-01,1\n2021-06-02,2\n"
    assert read(content).step_minutes == 1440
    with pytest.raises(InputError, match="1440 minutes apart"):
        read(content, step=15)


def test_date_order_follows_from_successive_days(read):
    series = read("time,power\n01/02/2021 23:30,1\n01/02/2021 23:45,2\n01/03/2021 00:00,3\n")
    assert series.start == datetime(2021, 1, 2, 23, 30)
    assert "month-first" in series.notes[0]


def test_a_time_that_the_zone_skips(read):
    with pytest.raises(InputError, match="line 10: 2021-03-28 02:00 does not exist"):
        read(table(*range(16), day="2021-03-28"), timezone="Europe/Paris")


def test_shuffled_rows_cannot_order_the_doubled_hour(read):
    lines = [f"2021-10-31 {hour:02}:00,{index}" for index, hour in enumerate([0, 1, 2, 2, *range(3, 20)])]
    with pytest.raises(InputError, match="rows are in no order"):
        read("\n".join(["time,power", *np.random.default_rng(0).permutation(lines)]))


def test_gaps_are_refused_or_filled(read):
    content = table(0, "", "", 3, "", "", "", 7)
    with pytest.raises(InputError, match=r"30 minutes from 2021-06-01 00:15, the first of 2.*fill_gaps_minutes to 45"):
        read(content).require_complete("power")
    np.testing.assert_array_equal(read(content, fill_gaps_minutes=30).columns["power"], [0, 1, 2, 3, *[np.nan] * 3, 7])


def test_several_sheets(tmp_path):
    book = openpyxl.Workbook()
    for value, sheet in enumerate([book.active, book.create_sheet("south")]):
        for row in (["time", "power"], [datetime(2021, 6, 1), value]):
            sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=r"read\.sheet"):
        read_series(path, ["power"])
    assert read_series(path, ["power"], SeriesOptions(sheet="South")).columns["power"].tolist() == [1]


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(archives, "LIMIT_MB", 1)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(EIGHT * 10_000)


def test_a_table_needs_no_times(tmp_path):
    (path := tmp_path / "actions.csv").write_text("My plan\nstep;'=a.p_max_mw;note\n0;;x\n1;2,5;y\n")
    found = read_table(path)
    assert (found.header, found.lines, found.text(2)) == (["step", "=a.p_max_mw", "note"], [3, 4], ["x", "y"])
    np.testing.assert_array_equal(found.numbers([0, 1]), [[0, 1], [np.nan, 2.5]])


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, len(EIGHT)), st.integers(0, 12), st.text('019,;."\n-: #e\tZ+', max_size=4))))
def test_any_damage_gives_a_series_or_a_message(tmp_path_factory, edits):
    text = EIGHT
    for place, cut, insert in edits:
        text = text[:place] + insert + text[place + cut :]
    (path := tmp_path_factory.getbasetemp() / "damaged.csv").write_text(text)
    try:
        assert len(read_series(path, step_minutes=15)) > 0
    except InputError as error:
        assert error.file == str(path)
        assert error.mend
