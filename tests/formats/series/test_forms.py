"""Every form of a file gives the values of the clean one. The exports are imitations, with made-up values."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl.formats.series import read_series

START = datetime(2021, 6, 12)
QUARTER = timedelta(minutes=15)
TIMES = [START + index * QUARTER for index in range(200)]
VALUES = np.random.default_rng(0).uniform(0, 3000, len(TIMES)).round(2)


def rows(form, times=TIMES, values=VALUES):
    """In `form`, t is the time, e the end of its step, v the value, and c and g the value in German notation."""
    lines = []
    for time, value in zip(times, values.tolist(), strict=True):
        grouped = f"{value:,.2f}".translate(str.maketrans(",.", ".,"))
        lines.append(form.format(t=time, e=time + QUARTER, v=value, c=grouped.replace(".", ""), g=grouped))
    return "\n".join(lines) + "\n"


CLEAN = "time,power\n" + rows("{t:%Y-%m-%dT%H:%M},{v}")


def assert_clean(series, start=START, values=VALUES):
    assert (series.start, series.step_minutes) == (start, 15)
    np.testing.assert_array_equal(*series.columns.values(), values)


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "spaces around cells": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "upper-case header": CLEAN.upper(),
    "unit in the name": CLEAN.replace("power", "Power [kW]"),
    "row of units": CLEAN.replace("power\n", "power\nCET,kW\n"),
    "header over two lines": CLEAN.replace("power", '"power\n(kW)"'),
    "separator hint": "sep=,\n" + CLEAN,
    "preamble and footer": "Site,North\nFrom,2021-06-12\nRated,3000\n\n" + CLEAN + "\nTotal,1234\nNo warranty\n",
    "two exports joined": CLEAN.replace("\n2021-06-13T00:00", "\ntime,power\n# part 2\n2021-06-13T00:00"),
    "overlapping exports": CLEAN + rows("{t:%Y-%m-%dT%H:%M},{v}", TIMES[-20:], VALUES[-20:]),
    "time in the last column": "power,time\n" + rows("{v},{t}"),
    "unnamed index": ",power\n" + rows("{t},{v}"),
    "decimal commas": "time;power\n" + rows("{t};{c}"),
    "quoted decimal commas": "time,power\n" + rows('"{t}","{c}"'),
    "points for thousands": "time;power\n" + rows("{t};{g}"),
    "commas for thousands": "time,power\n" + rows('{t},"{v:,.2f}"'),
    "spaces for thousands": "time;power\n" + rows("{t};{g}").replace(".", "\u202f"),
    "apostrophes for thousands": "time;power\n" + rows("{t};{v:,.2f}").replace(",", "'"),
    "day first": "time,power\n" + rows("{t:%d/%m/%Y %H:%M},{v}"),
    "month first": "time,power\n" + rows("{t.month}/{t.day}/{t.year} {t:%I:%M:%S %p},{v}"),
    "two-digit year": "time,power\n" + rows("{t:%d.%m.%y %H:%M},{v}"),
    "named month": "time,power\n" + rows("{t:%a %d-%b-%Y %H:%M},{v}"),
    "date and time apart": "date,time,power\n" + rows("{t:%d.%m.%Y},{t:%H:%M},{v}"),
    "date and interval apart": "date,time,power\n" + rows("{t:%Y-%m-%d},{t:%H:%M}-{e:%H:%M},{v}"),
    "date, hour and minute": "date,hour,minute,power\n" + rows("{t:%Y%m%d},{t.hour},{t.minute},{v}"),
    "date and bare time apart": "date,time,power\n" + rows("{t:%Y%m%d,%H%M},{v}"),
    "interval with no spaces": "time,power\n" + rows("{t:%d.%m.%Y %H:%M}-{e:%d.%m.%Y %H:%M},{v}"),
    "jitter": "time,power\n" + rows("{t},{v}", [t + timedelta(seconds=i * 37 % 80 - 10) for i, t in enumerate(TIMES)]),
    "compact": "time,power\n" + rows("{t:%Y%m%d%H%M},{v}"),
    "ISO interval": "time,power\n" + rows("{t:%Y-%m-%dT%H:%MZ}/{e:%Y-%m-%dT%H:%MZ},{v}"),
    "offset": "time,power\n" + rows("{t:%Y-%m-%dT%H:%M:%S.000}-05:00,{v}"),
    "Unix time": "timestamp,power\n"
    + "".join(f"{t.replace(tzinfo=UTC).timestamp():.0f},{v}\n" for t, v in zip(TIMES, VALUES, strict=True)),
    "newest first": "time,power\n" + rows("{t},{v}", TIMES[::-1], VALUES[::-1]),
    "PVGIS": "Latitude (decimal degrees):\t50.6\nElevation (m):\t70\nRadiation database:\tPVGIS-SARAH2\n\n\n"
    + "Slope: 35 deg.\ntime,power,G(i),Int\n"
    + rows("{t:%Y%m%d:%H%M},{v},0.0,0.0")
    + "\npower: PV system power (W)\nG(i): Global irradiance (W/m2)\n\n\nPVGIS (c) European Union, 2001-2024\n",
    "NSRDB": "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,GHI Units\n"
    + "NSRDB,1,-,39.7,-105.2,-7,1820,w/m2\n"
    + "Year,Month,Day,Hour,Minute,power,,\n"
    + rows("{t.year},{t.month},{t.day},{t.hour},{t.minute},{v},,"),
    "renewables.ninja": "# Renewables.ninja Wind (Point API) - 50.6, 5.5\n# Units: time in UTC, power in kW\n"
    + '"# {""units"": {""time"": ""UTC""}, ""params"": {""lat"": ""50.6""}}"\ntime,local_time,power\n'
    + rows("{t:%Y-%m-%d %H:%M},{e:%Y-%m-%d %H:%M},{v}"),
    "ENTSO-E": '"Area","MTU (CET/CEST)","Biomass [MW]","power [MW] - BZN|DE-LU"\n'
    + rows('"BZN|DE-LU","{t:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M} (CET/CEST)","n/e","{v}"'),
    "SMARD": "\ufeffDatum von;Datum bis;Kernenergie [MWh];power [MWh] Originalauflösungen\n"
    + rows("{t:%d.%m.%Y %H:%M};{e:%d.%m.%Y %H:%M};-;{g}"),
    "SMARD in English": "Date;Start;End;power [MWh]\n" + rows("{t:%b} {t.day}, {t:%Y;%I:%M %p};{e:%I:%M %p};{v:,.2f}"),
    "Elia": "\ufeffDatetime;Resolution code;Region;power\n"
    + rows("{t:%Y-%m-%dT%H:%M:%S}+02:00;PT15M;Federal;{v}", TIMES[::-1], VALUES[::-1]),
    "SCADA": "Date/Time,power (kW),Direction (°)\n" + rows("{t:%d %m %Y %H:%M},{v},259.9"),
    "SCADA, header in a comment": "# Exported 2022-01-27 10:31\n#\n# Turbine: 1\n# Date and time,power (kW)\n"
    + rows("{t},{v}"),
    "logger": '"TOA5","Mast","CR1000","1","Std.22","CPU:a.CR1","2","Ten"\n"TIMESTAMP","RECORD","power"\n'
    + '"TS","RN","kW"\n"","","Avg"\n'
    + rows('"{t}",7,{v}'),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(read, form):
    assert_clean(read(FORMS[form]))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [(encoding, "Böe ±") for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")]
    + [("cp1250", "Výkon č"), ("cp1251", "Мощность")],
)
def test_encodings(read, encoding, name):
    assert_clean(read(CLEAN.replace("power", name).encode(encoding), name))


@pytest.mark.parametrize("blank", ["", "-", "N/A", "n/e", "NaN", "#N/A", " "])
def test_blanks_are_gaps_and_are_reported(read, blank):
    series = read(CLEAN.replace(f",{VALUES[4]}\n", f",{blank}\n"))
    assert_clean(series, values=np.where(np.arange(len(VALUES)) == 4, np.nan, VALUES))
    assert series.notes == ("'power' has 1 gap, 1 of 200 steps; the longest is 15 minutes from 2021-06-12 01:00",)


def test_skipped_lines_are_reported(read):
    assert read(FORMS["preamble and footer"]).notes == (
        "skipped 3 lines above the data, from line 1",
        "skipped 2 lines below the data, from line 207",
    )


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("data")
    for row in (["A title"], [], ["Date", "Time", "Power", "As text"]):
        sheet.append(row)
    for time, value in zip(TIMES, VALUES.tolist(), strict=True):
        sheet.append([time.date(), time.time(), value, str(value).replace(".", ",")])
    book.save(tmp_path / "book.xlsx")
    series = read_series(tmp_path / "book.xlsx")
    assert (series.start, list(series.columns)) == (START, ["Power", "As text"])
    np.testing.assert_array_equal(list(series.columns.values()), [VALUES, VALUES])


@given(st.permutations(range(len(TIMES))))
def test_rows_in_any_order(tmp_path_factory, order):
    path = tmp_path_factory.mktemp("order") / "series.csv"
    path.write_text("time,power\n" + rows("{t:%m/%d/%Y %H:%M},{v}", [TIMES[i] for i in order], VALUES[order]))
    assert_clean(read_series(path))


@pytest.mark.parametrize("zone", ["Europe/Brussels", "Europe/London", "America/Denver"])
@pytest.mark.parametrize("season", ["spring", "autumn"])
@pytest.mark.parametrize("form", ["{t:%Y-%m-%d %H:%M},{v}", "{t:%Y-%m-%dT%H:%M%z},{v}"])
@pytest.mark.parametrize("direction", [1, -1])
def test_daylight_saving(read, zone, season, form, direction):
    eves = {"spring": (3, 13), "autumn": (11, 6)} if "America" in zone else {"spring": (3, 27), "autumn": (10, 30)}
    start = datetime(2021, *eves[season])
    first = start.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    local = [(first + index * QUARTER).astimezone(ZoneInfo(zone)) for index in range(len(VALUES))]
    text = "time,power\n" + rows(form, local[::direction], VALUES[::direction])
    assert_clean(read(text), start)
    assert_clean(read(text, timezone=zone), start)


def test_empty_rows_for_the_hour_that_spring_skips(read):
    start = datetime(2021, 3, 27)
    wall = [start + index * QUARTER for index in range(len(VALUES) + 4)]
    text = rows("{t},{v}", wall, np.insert(VALUES, 104, [np.nan] * 4))
    assert_clean(read("time,power\n" + text), start)


def test_times_in_utc_move_to_the_zone_given(read):
    assert_clean(read(FORMS["ISO interval"], timezone="Europe/Brussels"), START + timedelta(hours=2))


def test_times_that_mark_the_end_of_a_step(read):
    text = "time,power\n" + rows("{e:%Y-%m-%d %H:%M},{v}").replace("13 00:00", "12 24:00")
    assert_clean(read(text, shift_minutes=-15))


@pytest.mark.parametrize("step", [1, 2, 5, 7, 10, 15, 20, 30, 60])
def test_resampling_equals_the_mean_of_minutes(read, step):
    times = [START + timedelta(minutes=step * index) for index in range(len(VALUES))]
    minutes = VALUES.repeat(step)
    series = read("time,power\n" + rows("{t},{v}", times), step=15)
    np.testing.assert_allclose(series.columns["power"], minutes[: len(minutes) // 15 * 15].reshape(-1, 15).mean(axis=1))
    assert (step == 15) != any(f"steps of {step} minutes" in note for note in series.notes)


def test_a_resampled_step_that_touches_a_gap_is_a_gap(read):
    times = [START + timedelta(minutes=10 * index) for index in (0, 2, 3, 4, 5)]
    values = read("time,power\n" + rows("{t},{v}", times, np.arange(5.0)), step=15).columns["power"]
    np.testing.assert_allclose(values, [np.nan, np.nan, 7 / 3, 11 / 3])


def test_hours_stamped_at_ten_past_keep_all_their_rows(read):
    times = [START + timedelta(hours=index, minutes=10) for index in range(len(VALUES))]
    assert_clean(read("time,power\n" + rows("{t:%Y%m%d:%H%M},{v}", times), step=15), values=VALUES.repeat(4))


def test_a_change_from_hours_to_quarters(read):
    times = [START + timedelta(hours=min(index, 120)) + max(index - 120, 0) * QUARTER for index in range(200)]
    assert_clean(read("time,power\n" + rows("{t},{v}", times)), values=np.r_[VALUES[:120].repeat(4), VALUES[120:]])


def test_a_typical_year(read):
    hours = [datetime(2001, 1, 1) + timedelta(hours=hour) for hour in range(8760)]
    stamped = [time.replace(year=2005 + time.month * 7 % 12) for time in hours]
    series = read("time(UTC),power\n" + rows("{t:%Y%m%d:%H%M},{v}", stamped, np.arange(8760.0)))
    np.testing.assert_array_equal(series.require_complete("power"), np.arange(8760))
