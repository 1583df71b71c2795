"""Power, energy a step and meter readings all give the same power, wherever the file states its unit."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anmctl.errors import InputError
from anmctl.formats.series import SeriesOptions, read_series
from anmctl.formats.series.units import unit_in_name

START = datetime(2023, 5, 14)
KW = np.random.default_rng(1).integers(1, 60, 96) * 0.04
READINGS = np.append(0, (KW / 4).cumsum())


def table(header, values, form="{t},{v:.10g}", minutes=None):
    minutes = 15 * np.arange(len(values)) if minutes is None else minutes
    times = [START + timedelta(minutes=int(each)) for each in minutes]
    return "\n".join([header, *(form.format(t=t, v=v) for t, v in zip(times, values, strict=True))]) + "\n"


def assert_kw(series, expected=KW):
    assert (series.start, series.step_minutes, *series.units.values()) == (START, 15, "kW")
    np.testing.assert_allclose(*series.columns.values(), expected, atol=1e-9)


def with_gaps(*steps):
    return np.where(np.isin(np.arange(len(KW)), steps), np.nan, KW)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Actual Load [MW] - Zone A", "MW"),
        ("p_mw", "MW"),
        ("load_w", "W"),
        ("loadMW", "MW"),
        ("Power in W", "W"),
        ("5 MW turbine (kW)", "kW"),
        ("KWH/hh (per half hour)", "kWh"),
        ("Verbrauch kWh/15min", "kWh"),
        ("Energy (K Wh)", "kWh"),
        ("Bezug kWh/h", "kW"),
        ("Valeur （W）", "W"),
        ("kilowatt-hours", "kWh"),
        ("Q (kVArh)", "kvarh"),
        ("standby (mW)", "mW"),
        ("Zone W", None),
        ("PV 5kW", None),
        ("GHI (W/m2)", None),
        ("Price (EUR/MWh)", None),
        ("price_eur_mwh", None),
        ("pv_per_wp", None),
        ("Size (kWp)", None),
        ("kW or MW", None),
    ],
)
def test_units_in_names(name, unit):
    found = unit_in_name(name)
    assert (found and found.name) == unit


UNITS = {
    "brackets": table("time,power (W)", KW * 1000),
    "among the words": table("time,power MWh", KW / 4000),
    "row of units": table("time,power\nCET,Wh", KW * 250),
    "row of units above": table(",[MW]\ntime,power", KW / 1000),
    "unit column": table("time,power,UNITS", KW / 4, "{t},{v},kWh"),
    "type column": table("time,power,Read Type", KW, "{t},{v},Active Import Interval (kW)"),
    "in every cell too": table("time,power (W)", KW * 1000, "{t},{v} W"),
    "key and value": table("Rated power,5,kW\nUnit,Wh\n\ntime,power", KW * 250),
    "keys over values": table("PRM,Type,Unite,Pas\n0,Consommation,W,15\ntime,power", KW * 1000),
    "sentence": table("Roof, 4 kW\nAll values in kWh\ntime,power", KW / 4),
    "sentence by column": table("# Units: time in UTC, power in MW, loss in kW\ntime,power", KW / 1000),
    "footer": table("time,power", KW * 1000) + "power: PV system power (W)\nG: irradiance (W/m2)\n",
    "unit changes": table("time,power,Unit", KW[:40] / 4, "{t},{v},kWh")
    + table("", KW[40:] * 250, "{t},{v},Wh", 15 * np.arange(40, 96)),
}


@pytest.mark.parametrize("form", UNITS)
def test_a_unit_wherever_it_stands(read, form):
    assert_kw(read(UNITS[form], unit="kW"))


def test_energy_stays_as_written_until_a_unit_is_asked(read):
    series = read(table("time,power (kWh)", KW / 4))
    np.testing.assert_allclose(series.columns["power"], KW / 4)
    assert "kept as kWh per 15 minutes; read.unit" in series.notes[0]


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("is_register", [False, True])
@pytest.mark.parametrize("spans", [[4] * 8 + [1] * 64, [1] * 32 + [2] * 32, [4] * 21 + [1] * 12])
def test_a_step_that_changes(read, spans, is_register, stamps):
    edges = np.append(0, np.cumsum(spans))
    energy = np.diff(READINGS[edges])
    if is_register:
        text = table("time,power (kWh)", 700 + READINGS[edges], minutes=15 * edges)
    else:
        text = table("time,power (kWh)", energy, minutes=15 * (edges[1:] if stamps == "end" else edges[:-1]))
    assert_kw(read(text, stamps=stamps), (4 * energy / spans).repeat(spans))


def test_a_gap_among_long_steps_keeps_their_length(read):
    minutes = np.r_[np.delete(60 * np.arange(40), [30, 34]), 2400 + 15 * np.arange(96)]
    power = read(table("time,power (kWh)", np.r_[np.full(38, 2), np.full(96, 0.5)], minutes=minutes)).columns["power"]
    assert np.flatnonzero(np.isnan(power)).tolist() == [*range(120, 124), *range(136, 140)]
    assert set(power[~np.isnan(power)]) == {2}


@pytest.mark.parametrize("first", [0, 8120.4, 99_990])
def test_a_register_and_its_rollover(read, first):
    assert_kw(read(table("time,power (kWh)", (first + READINGS) % 100_000)))


@pytest.mark.parametrize("after", [0, 4321, 900_000])
def test_a_reset_or_another_meter_is_a_gap(read, after):
    readings = np.r_[8120 + READINGS[:50], after + READINGS[50:] - READINGS[50]]
    series = read(table("time,power (kWh)", readings), unit="kW")
    assert_kw(series, with_gaps(49))
    assert any("falls or jumps once, at 2023-05-14 12:15" in note for note in series.notes)


@pytest.mark.parametrize("lost", [np.nan, 0])
def test_lost_readings_are_a_gap_whose_filling_keeps_the_energy(read, lost):
    readings = 8120 + READINGS
    readings[[20, 21]] = lost
    text = table("time,power (kWh)", readings)
    assert_kw(read(text, fill_gaps_minutes=30), with_gaps(19, 20, 21))
    assert_kw(read(text, fill_gaps_minutes=45), np.nan_to_num(with_gaps(19, 20, 21), nan=KW[19:22].mean()))


def test_a_counter_that_starts_again_each_day(read):
    text = table("time,power (kWh)", np.tile(READINGS[:96], 4))
    with pytest.raises(InputError, match=r"read\.measures"):
        read(text, unit="kW")
    assert_kw(read(text, measures="register"), np.tile(with_gaps(95), 4)[:-1])


@settings(max_examples=30, deadline=None)
@given(st.integers(0, 2**32 - 1), st.sampled_from([5, 15, 60]), st.booleans())
def test_demand_and_sun_are_told_from_their_totals(tmp_path_factory, seed, step, is_sun):
    rng = np.random.default_rng(seed)
    minutes = step * np.arange(3 * 1440 // step + 1)
    shape = -np.cos(minutes[:-1] * 2 * np.pi / 1440)
    noise = 1 + rng.choice([0, 0.1]) * rng.uniform(-1, 1, len(shape))
    kw = ((np.maximum(shape, 0) if is_sun else 20 + shape) * noise * 12).round(1) * 12
    energy = kw * step / 60
    path = tmp_path_factory.getbasetemp() / "either.csv"
    for values in (energy, rng.choice([0, 5000]) + np.append(0, energy.cumsum())):
        path.write_text(table("time,power (kWh)", values, minutes=minutes[: len(values)]))
        np.testing.assert_allclose(read_series(path, unit="kW").columns["power (kWh)"], kw, atol=1e-3)


def test_a_window_of_a_log_is_taken_as_written(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(table("time,battery.energy_mwh", READINGS[:96], minutes=15 * np.arange(1, 97)))
    series = read_series(path, is_window=True)
    assert series.start == START + timedelta(minutes=15)
    np.testing.assert_allclose(series.columns["battery.energy_mwh"], READINGS[:96])


def test_reactive_energy_stays_reactive(read):
    series = read(table("time,power (kvarh)", KW / 4), unit="MW")
    assert series.units == {"power": "Mvar"}
    np.testing.assert_allclose(series.columns["power"], KW / 1000)


def test_registers_that_take_turns_or_are_added_up(read):
    header = "time,Register,power,Unit"
    turns = table(header, KW[:28] / 4, "{t},Offtake Night,{v},kWh") + table("", KW * 9, "{t},Injection,{v},kWh")
    turns += table("", KW[28:] / 4, "{t},Offtake Day,{v},kWh", 15 * np.arange(28, 96))
    assert_kw(read(turns, unit="kW", where={"Register": "offtake*"}))
    both = table(header, KW / 8, "{t},Offtake Night,{v},kWh\n{t},Offtake Day,{v},kWh")
    assert_kw(read(both, unit="kW", duplicates="sum"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("time,power", KW), "states no unit.*read.file_unit"),
        (table("Size (kW),4\ntime,power", KW), "states no unit"),
        (table("time,power (kWh)", np.full(96, 4321.5)), "running total.*read.measures"),
        (table("time,power (m/s)", KW), "is in m/s"),
        (table("time,power (kWh)", KW[:1]), "one row"),
        (table("time,power,Unit", KW, "{t},{v},kWh").replace("kWh", "m³", 1), "line 2.*read.where"),
    ],
)
def test_a_unit_that_cannot_be_had(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text, unit="kW")


def test_the_options_overrule_the_file(read):
    assert_kw(read(table("time,power (MW)", KW / 4), unit="kW", file_unit="kWh"))
    assert_kw(read(table("time,power (kWh)", READINGS), unit="kW", measures="energy"), 4 * READINGS)
    with pytest.raises(ValueError, match="not a unit of power"):
        SeriesOptions(unit="kWh")


def test_two_columns_of_one_name(read):
    text = table("time,power,power", KW, "{t},0,{v}")
    with pytest.raises(InputError, match="'power#2'"):
        read(text)
    np.testing.assert_array_equal(read(text, "power#2").columns["power#2"], KW)
