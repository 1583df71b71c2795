from dataclasses import replace

import numpy as np
import pytest

from anmctl.studies.microgrid.method.controller import Controller, run_in_turns, tune
from anmctl.studies.microgrid.method.equipment import Equipment
from anmctl.studies.microgrid.method.held_out import held_out_lec, held_out_lec_of_years
from anmctl.studies.microgrid.method.horizon import Horizon, Profile

SIZES = np.array([8, 30, 0.3])
HOURS = 480


def two_years(first_sun, second_sun):
    """Years of twenty days each, whose sun at noon is given by day."""
    day = np.maximum(np.sin((np.arange(24) - 6) * np.pi / 12), 0)
    sun = np.outer(np.r_[first_sun, second_sun], day).ravel()
    flat = np.ones(2 * HOURS)
    return Horizon(Profile(1.0, sun, flat, 2 * flat, 0 * flat, (HOURS, HOURS)), years=2)


BRIGHT_THEN_DARK = np.repeat([1.0, 0.3], 10)
BARELY_ENOUGH = np.full(20, 0.42)


def test_each_year_is_run_with_the_other_years_thresholds():
    horizon = two_years(BRIGHT_THEN_DARK, BARELY_ENOUGH)
    years = [replace(horizon, profile=year) for year in horizon.profile.each_year()]
    first, second = (tune([year], Equipment(), SIZES)[0] for year in years)
    own, crossed = (
        run_in_turns(turns, horizon, Equipment(), SIZES).lec for turns in ([first, second], [second, first])
    )
    assert held_out_lec([horizon], Equipment(), SIZES) == pytest.approx(crossed)
    assert crossed > 1.0001 * own
    apart = [second.run(years[0], Equipment(), SIZES).lec, first.run(years[1], Equipment(), SIZES).lec]
    assert held_out_lec_of_years(years, Equipment(), SIZES) == pytest.approx(max(apart))


def test_a_turn_begins_with_its_year():
    horizon = two_years(BRIGHT_THEN_DARK, BRIGHT_THEN_DARK)
    early, late = Controller(0, 1), Controller(0.4, 0.5)
    alone = early.run(horizon, Equipment(), SIZES).store_kw
    in_turns = run_in_turns([early, late], horizon, Equipment(), SIZES).store_kw
    assert np.array_equal(in_turns[:, :HOURS], alone[:, :HOURS])
    assert not np.allclose(in_turns[:, HOURS:], alone[:, HOURS:])


def test_the_output_says_whether_the_rule_is_in_sample(cli, tmp_path):
    times = np.arange("2021-01-01", "2023-01-01", np.timedelta64(8, "h"), dtype="datetime64[m]")
    lines = [f"{time},{0.4 * (index % 3 == 1)}\n" for index, time in enumerate(times)]
    for years in (1, 2):
        (tmp_path / "sun.csv").write_text("time,pv_per_wp\n" + "".join(lines[: years * 3 * 365]))
        (tmp_path / "spec.yaml").write_text("{series: sun.csv, demand_kw: 1, unserved_eur_per_kwh: 2, years: 2}")
        finished = cli("size-microgrid", "spec.yaml", "--out", f"out{years}")
        header, row = (line.split(",") for line in (tmp_path / f"out{years}/sizing.csv").read_text().splitlines())
        assert (row[header.index("rule_held_out_lec_eur_per_kwh")] == "") == (years == 1)
        assert ("in-sample" in finished.out) == (years == 1)
        assert ("tuned on other years" in finished.out) == (years == 2)
