"""The layouts of meters, markets and weather services. They are imitations, with made-up values."""

from datetime import UTC, datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.series import SeriesOptions, read_series

START = datetime(2001, 6, 13)
VALUES = np.random.default_rng(2).integers(1, 900, 8760) / 4
HALF_HOURS = [START + timedelta(minutes=30 * step) for step in range(48)]


def rows(form, step, count, start=START):
    """In `form`, t and e are the step's start and end, v its value, n its number in the day, and c its end's clock."""
    lines = []
    for index in range(count):
        time = start + timedelta(minutes=step * index)
        minute = time.hour * 60 + time.minute
        cells = {"t": time, "e": time + timedelta(minutes=step), "v": VALUES[index], "n": minute // step + 1}
        cells |= {"c": "{:02}:{:02}".format(*divmod(minute + step, 60)), "h": minute / 60}
        lines.append(form.format(**cells, hhmm=100 * time.hour + time.minute, doy=f"{time:%j}", last=time.minute + 29))
    return "\n".join(lines) + "\n"


def day_rows(form, per_day, days=3):
    values = VALUES[: days * per_day].reshape(days, per_day)
    lines = [form.format(t=START + timedelta(day), v=",".join(map(str, values[day]))) for day in range(days)]
    return "\n".join(lines) + "\n"


def labels(form):
    return ",".join(form.format(t=t, e=t + timedelta(minutes=30), n=n) for n, t in enumerate(HALF_HOURS))


def assert_reads(series, step, count, start=START, values=VALUES):
    assert (series.start, series.step_minutes) == (start, step)
    np.testing.assert_allclose(*series.columns.values(), values[:count])


HALF_HOURLY = {
    "whole days by their ends": "time,power\n" + rows("{e},{v}", 30, 144),
    "newest end first": "time,power\n" + "\n".join(rows("{e},{v}", 30, 144).split("\n")[::-1]),
    "24:00": "date,time,power\n" + rows("{t:%d/%m/%Y},{c},{v}", 30, 144),
    "23:59": "date,time,power\n" + rows("{t:%F},{c},{v}", 30, 144).replace("24:00", "23:59"),
    "halves of hours": "Date,Delivery Hour,Delivery Interval,power\n"
    + "".join(f"2001-06-{13 + n // 48},{n % 48 // 2 + 1},{n % 2 + 1},{VALUES[n]}\n" for n in range(144)),
    "no year, with dots": "Date,Time,power\n" + rows("{t:%d.%m.},{t:%H:%M},{v}", 30, 144),
    "00:00 closes its day": "date,time,power\n" + rows("{t:%d/%m/%Y},{e:%H:%M},{v}", 30, 144),
    "end before start": "End,Start,power\n" + rows("{e},{t},{v}", 30, 144),
    "Octopus": "power (kWh), Start, End\n" + rows("{v}, {t:%FT%T}+01:00, {e:%FT%T}+01:00", 30, 144),
    "Green Button": "Name,A\nAccount Number,1\n\nTYPE,DATE,START TIME,END TIME,power,UNITS,COST,NOTES\n"
    + rows("Electric usage,{t:%F,%H:%M,%H}:{last},{v},kWh,$0.15,", 30, 144),
    "Elexon": "publishTime,startTime,settlementDate,settlementPeriod,power\n" + rows("{e},{t},{t:%F},{n},{v}", 30, 144),
    "settlement periods": "Settlement Date,Settlement Period,power\n" + rows("{t:%d/%m/%Y},{n},{v}", 30, 144),
    "trading periods": "TradingDate,TradingPeriod,power\n" + rows("{t:%F},{n},{v}", 30, 144),
    "day of the year, hhmm": "Year,DOY,PST,power\n" + rows("{t.year},{doy},{hhmm},{v}", 30, 144),
    "day of the year, 2400": "Year,Julian Day,HrMin,power\n" + rows("{t.year},{doy},{c},{v}", 30, 144).replace(":", ""),
    "day of the year, hour": "year,jday,hour,min,power\n" + rows("{t.year},{doy},{t.hour},{t.minute},{v}", 30, 144),
    "day of the year, clock": "YEAR,DAY_OF_YEAR,TIME,power\n" + rows("{t.year},{doy},{t:%H:%M},{v}", 30, 144),
    "decimal hours": "Year,Day,Hour,power\n" + rows("{t.year},{doy},{h},{v}", 30, 144),
    "date and hhmm": "DATE (MM/DD/YYYY),MST,power\n" + rows("{t:%m/%d/%Y},{hhmm},{v}", 30, 144),
    "no year, in parts": "Month,Day,Time,power\n" + rows("{t.month},{t.day},{t:%H:%M},{v}", 30, 144) + "Total,,,9\n",
    "no year, month by name": "Month,Day,Hour,power\n" + rows("{t:%b},{t.day},{h},{v}", 30, 144),
    "no year, in text": "Date/Time,power\n" + rows(" {t:%m/%d}  {c}:00,{v}", 30, 144),
    "no year, named month": "Time stamp,power\n" + rows('"{t:%b %d, %I:%M %p}",{v}', 30, 144),
    "spaces between cells": "YYYY MM DD hh min power\n" + rows("{t:%Y %m %d %H %M}   {v}", 30, 144),
    "dollars": "time,power\n" + rows("{t},${v}", 30, 144),
    "euros after": "time;power\n" + rows("{t};{v} €", 30, 144).replace(".", ","),
    "wide, intervals": f"Day,{labels('{t:%H:%M}-{e:%H:%M}')}\n" + day_rows("{t:%d/%m/%Y},{v}", 48),
    "wide, starts and a total": f"Date,{labels('{t:%H:%M:%S}')},Total\n" + day_rows("{t:%F},{v},99", 48),
    "wide, ends": f"Meter,Date,{labels('{e.hour}:{e:%M}')},Quality\n" + day_rows("7,{t:%d-%b-%y},{v},A", 48),
    "wide, AM and PM": f"Date,{labels('{t:%I:%M %p}')}\n" + day_rows("{t:%F},{v}", 48),
    "wide, hhmm": f"Date,{labels('kWh_{e:%H%M}')}\n" + day_rows("{t:%F},{v}", 48),
    "wide, numbered": f"id,day,{labels('hh_{n}')}\n" + day_rows("A1,{t:%F},{v}", 48),
    "wide, up to 50": f"Date,{','.join(map(str, range(1, 51)))}\n" + day_rows("{t:%F},{v},,", 48),
    "wide, date in parts": f"Year,Month,Day,{labels('{t:%H:%M}')}\n" + day_rows("{t:%Y,%m,%d},{v}", 48),
    "a day a column": "Time,2001-06-13,2001-06-14,2001-06-15\n"
    + "".join(f"{t:%H:%M},{','.join(map(str, VALUES[n:144:48]))}\n" for n, t in enumerate(HALF_HOURS)),
}


@pytest.mark.parametrize("form", HALF_HOURLY)
def test_half_hours(read, form):
    assert_reads(read(HALF_HOURLY[form]), 30, 144)


def test_hours_as_the_exchanges_write_them(read):
    assert_reads(read("Date;Hours;power\n" + rows("{t:%d-%m-%Y};{t:%H} - {e:%H};{v}", 60, 72)), 60, 72)
    header = ",".join(f"Hour {hour}" for hour in [1, 2, "3A", "3B", *range(4, 25)])
    days = {"2023-10-28": [*VALUES[:3], "", *VALUES[3:24]], "2023-10-29": VALUES[24:49]}
    text = f"Delivery day,{header}\n" + "".join(f"{day},{','.join(map(str, row))}\n" for day, row in days.items())
    assert_reads(read(text), 60, 49, datetime(2023, 10, 28))


def test_days_that_may_be_stamped_at_their_ends_get_a_note(read):
    series = read("time,power\n" + rows("{e},{v}", 30, 143))
    assert_reads(series, 30, 143, HALF_HOURS[1])
    assert "read.stamps: end" in series.notes[0]


PART_OF_A_DAY = {
    "named as an end": "MPRN,power,Read Date and End Time\n" + rows("1,{v},{e:%d-%m-%Y %H:%M}", 30, 20),
    "Enedis": "Identifiant PRM;Type de donnees;Unite\n0;Courbe de charge;W\nHorodate;power\n" + rows("{e};{v}", 30, 20),
    "AEMO": "REGION,SETTLEMENTDATE,power\n" + rows("SA1,{e:%Y/%m/%d %T},{v}", 30, 20),
    "said above": "# Times are the end of each interval\ntime,power\n" + rows("{e},{v}", 30, 20),
}


@pytest.mark.parametrize("form", PART_OF_A_DAY)
def test_ends_that_are_stated(read, form):
    assert_reads(read(PART_OF_A_DAY[form]), 30, 20)
    assert_reads(read(PART_OF_A_DAY[form], stamps="start"), 30, 20, HALF_HOURS[1])


def local_steps(zone, day, step):
    """The start of each step of three local days."""
    first, last = (datetime(*day, tzinfo=ZoneInfo(zone)) + timedelta(days) for days in (-1, 2))
    count = (last.astimezone(UTC) - first.astimezone(UTC)) // timedelta(minutes=step)
    return [(first.astimezone(UTC) + timedelta(minutes=step * n)).astimezone(ZoneInfo(zone)) for n in range(count + 1)]


@pytest.mark.parametrize("day", [(2023, 3, 26), (2023, 10, 29)])
@pytest.mark.parametrize("step", [15, 60])
@pytest.mark.parametrize("on_the_old_clock", [False, True])
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_ends_across_a_change_of_clock(read, day, step, on_the_old_clock, zone):
    edges = [time.replace(tzinfo=None) for time in local_steps("Europe/Paris", day, step)]
    ends = [time + timedelta(minutes=step) for time in edges[:-1]] if on_the_old_clock else edges[1:]
    text = "time,power\n" + "".join(f"{time},{value}\n" for time, value in zip(ends, VALUES, strict=False))
    assert_reads(read(text, timezone=zone), step, len(ends), edges[0])


@pytest.mark.parametrize(
    ("title", "zone", "day", "step"),
    [
        ("SETTLEMENT_PERIOD", "Europe/London", (2023, 3, 26), 30),
        ("SETTLEMENT_PERIOD", "Europe/London", (2023, 10, 29), 30),
        ("Trading period", "Pacific/Auckland", (2023, 4, 2), 30),
        ("Period", "Europe/Madrid", (2023, 3, 26), 15),
        ("Ora", "Europe/Rome", (2023, 10, 29), 60),
        ("Hour Ending", "America/Chicago", (2023, 3, 12), 60),
    ],
)
def test_numbered_periods_on_short_and_long_days(read, title, zone, day, step):
    starts = local_steps(zone, day, step)[:-1]
    days = [(date, list(steps)) for date, steps in groupby(range(len(starts)), lambda n: starts[n].date())]
    long = "".join(f"{date},{n - steps[0] + 1},{VALUES[n]}\n" for date, steps in days for n in steps)
    wide = "".join(f"{date},{','.join(map(str, VALUES[steps]))}\n" for date, steps in days)
    numbers = ",".join(map(str, range(1, 1500 // step + 1)))
    for text in (f"Date,{title},power\n{long}", f"Date,{numbers}\n{wide}"):
        assert_reads(read(text), step, len(starts), starts[0].replace(tzinfo=None))
        assert read(text, timezone=zone).utc_offset_minutes * 60 == starts[0].utcoffset().total_seconds()


def test_a_period_that_its_day_lacks(read):
    with pytest.raises(InputError, match=r"line 50.*no period 49 in Europe/London"):
        read("Date,SP,power\n" + rows("{t:%F},{n},{v}", 30, 48) + "2001-06-13,49,1\n")


def test_whole_days_in_utc_that_look_like_ends_in_local_time(tmp_path):
    path = tmp_path / "series.csv"
    first = datetime(2023, 1, 9, 1)
    path.write_text("time,power\n" + rows("{t}+01:00,{v}", 60, 48, first))
    assert_reads(read_series(path), 60, 48, first)
    path.write_text("time,power\n" + rows("{t},{v}", 60, 48, first))
    with pytest.raises(InputError, match=r"read\.stamps"):
        read_series(path, default_timezone="Europe/Paris")


def test_a_wide_table_of_several_series(tmp_path):
    path = tmp_path / "homes.csv"
    text = f"Values in kWh\nCustomer,Consumption Category,date,{labels('{e.hour}:{e:%M}')}\n"
    text += day_rows("1,GC,{t:%d/%m/%Y},{v}", 48) + day_rows("1,GG,{t:%d/%m/%Y}" + ",1" * 48, 48)
    path.write_text(text + day_rows("2,GC,{t:%d/%m/%Y}" + ",0" * 48, 48))
    series = read_series(path, ["GC", "GG"], SeriesOptions(where={"Customer": 1}), unit="kW")
    np.testing.assert_array_equal(list(series.columns.values()), [2 * VALUES[:144], np.full(144, 2)])
    for columns, words in ((None, "Consumption Category"), (["GC"], "Customer")):
        with pytest.raises(InputError, match=f"read.where to {{'{words}'"):
            read_series(path, columns)
    with pytest.raises(InputError, match="'Consumption Category': 'GC'"):
        read_series(path, ["GCC"], SeriesOptions(where={"Customer": 1}))


def test_numbered_columns_beside_times_are_no_steps(read):
    text = f"time,{','.join(map(str, range(1, 25)))}\n" + rows("{t}" + ",{v}" * 24, 60, 30)
    assert_reads(read(text, "7"), 60, 30)


def typical_hours(form):
    lines = rows(form, 60, 8760, datetime(2001, 1, 1)).splitlines()
    hours = (datetime(2001, 1, 1) + timedelta(hours=hour) for hour in range(8760))
    return "".join(
        line.replace("YEAR", str(1990 + t.month * 3 % 7)) + "\n" for line, t in zip(lines, hours, strict=True)
    )


def epw(data, rows_an_hour=1):
    head = "LOCATION,Town,-,XXX,made up,0,50.0,5.0,-5.0,100.0\nCOMMENTS 1,none\n"
    return f"{head}DATA PERIODS,1,{rows_an_hour},Data,Monday, 1/ 1,12/31\n{data}"


EPW_FIELDS = ",?9" + ",1" * 15 + ",{v}" + ",1" * 13
TYPICAL = {
    "TMY3": (
        '1,"A FIELD",XX,-5.0,36.1,-79.9,273\nDate (MM/DD/YYYY),Time (HH:MM),wind speed\n',
        "{t:%m/%d}/YEAR,{c},{v}",
    ),
    "EPW": (epw(""), "YEAR,{t.month},{t.day},{n},60" + EPW_FIELDS),
    "PVWatts": (
        '"Size (kW)","4"\n"Tilt","20"\n\n"Month","Day","Hour","wind speed"\n',
        "{t.month},{t.day},{t.hour},{v}",
    ),
}


@pytest.mark.parametrize("form", TYPICAL)
def test_a_typical_year_is_in_standard_time(tmp_path, form):
    head, line = TYPICAL[form]
    (path := tmp_path / "year.csv").write_text(head + typical_hours(line))
    assert_reads(read_series(path, ["wind speed"]), 60, 8760, datetime(2001, 1, 1))
    series = read_series(path, ["wind speed"], SeriesOptions(year=2023), default_timezone="America/New_York")
    assert_reads(series, 60, 8760, datetime(2023, 1, 1))


def test_the_hours_of_a_year(read):
    text = "Hour,power\n" + "".join(f"{hour},{value}\n" for hour, value in enumerate(VALUES, 1))
    assert_reads(read(text), 60, 8760, datetime(2001, 1, 1))


def test_epw_with_two_rows_an_hour_and_a_missing_value(read):
    data = "".join(
        f"2001,6,13,{n // 2 + 1},{n % 2 * 30 + 30}{EPW_FIELDS}\n".format(v=v) for n, v in enumerate([1, 999, 3])
    )
    assert_reads(read(epw(data, 2), "wind_speed"), 30, 3, values=[1, np.nan, 3])


def test_the_mark_for_no_value_in_tmy3(read):
    series = read("time,power\n" + rows("{t},{v}", 60, 3).replace(f",{VALUES[1]}", ",-9900"))
    assert_reads(series, 60, 3, values=[VALUES[0], np.nan, VALUES[2]])


def channel(nmi, suffix, unit, step):
    return f"200,{nmi},E1B1,1,{suffix},N1,1,{unit},{step},\n"


NEM12_DAY = "300,{t:%Y%m%d},{v},A,,,20010701000000,"


def test_nem12_with_several_meters_and_channels(tmp_path):
    text = "100,NEM12,200107010000,A,B\n" + channel("N1", "E1", "KWH", 30) + day_rows(NEM12_DAY, 48)
    text += channel("N1", "B1", "Wh", 15) + day_rows(NEM12_DAY, 96) + "500,O,,,\n"
    text += channel("N2", "E1", "kWh", 5) + day_rows(NEM12_DAY, 288) + "900\n"
    (path := tmp_path / "meters.csv").write_text(text)
    with pytest.raises(InputError, match="Name the column as 'N1 E1'"):
        read_series(path, ["E1"])
    assert_reads(read_series(path, ["N2 E1"], unit="kW"), 5, 864, values=12 * VALUES)
    both = read_series(path, ["E1", "B1"], SeriesOptions(where={"NMI": "N1"}), unit="kW").columns
    np.testing.assert_allclose([both["E1"], both["B1"]], [2 * VALUES[:144].repeat(2), VALUES[:288] / 250])
    in_adelaide = read_series(path, ["B1"], default_timezone="Australia/Adelaide")
    assert in_adelaide.start == START - timedelta(minutes=30)


def test_nem12_with_qualities_a_revision_and_a_new_interval(read):
    text = channel("N1", "E1", "kWh", 30) + "300,20010613" + ",9" * 48 + ",E52,,,20010614000000,\n"
    text += "300,20010613" + ",1" * 48 + ",V,,,20010620000000,\n400,1,2,A,,\n400,3,4,N,,\n400,5,48,S14,1,\n"
    text += channel("N1", "E1", "Wh", 5) + "300,20010614" + ",250" * 288 + ",A,,,20010620000000,\n"
    series = read(text, "E1", unit="kW")
    assert_reads(series, 5, 576, values=np.repeat([2, np.nan, 2, 3], [12, 12, 264, 288]))
    assert "44 values are marked as estimated" in " ".join(series.notes)
    with pytest.raises(InputError, match="line 2: does not hold the 48 numbers"):
        read(text.replace(",9,", ",", 1), "E1")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["€ -1,50", "-€2,25", "3,5 EUR", "(€4,00)"], [-1.5, -2.25, 3.5, -4]),
        (["8 120,400", "8 120,920"], [8120.4, 8120.92]),
        (["1,690", "650"], [1690, 650]),
        (["７．５", "1.5"], [7.5, 1.5]),
    ],
)
def test_ways_to_write_a_number(read, cells, values):
    text = "time;power\n" + "".join(f"{time};{cell}\n" for time, cell in zip(HALF_HOURS, cells, strict=False))
    assert read(text).columns["power"].tolist() == values
