"""The layouts in ../shared/faults/series give the readings that stand beside them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from anmctl import load_case
from anmctl.formats.series import SeriesOptions, read_series
from anmctl.formats.shipped import shipped_folder

FOLDER = Path(__file__).resolve().parents[4] / "shared" / "faults" / "series"
LAYOUTS = {
    "tmy3.csv": ("Wspd", {}),
    "ends.csv": ("Valeur", {"unit": "kW"}),
    "meter.csv": ("Import T1 kWh", {"unit": "kW"}),
    "energy.csv": ("Consumption", {"unit": "kW"}),
    "unit.csv": ("Actual Load [MW] - Zone A", {"unit": "kW"}),
    "wide.csv": ("value", {}),
    "weather.epw": ("wind speed", {}),
    "periods.csv": ("DEMAND", {}),
    "nem12.csv": ("E1", {"unit": "kW"}),
    "no-year.csv": ("AC Output", {"unit": "kW"}),
    "doy.csv": ("Wind Speed", {}),
    "prices.csv": ("Euro", {}),
    "registers.csv": ("Volume", {"unit": "kW", "where": {"Register": "Offtake*"}}),
}

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the faulty inputs are not at ../shared/faults")


def right_reading(name):
    right = pd.read_csv(FOLDER / f"{Path(name).stem}.right.csv")
    return [pd.Timestamp(time) for time in right["time"]], right["value"].to_numpy()


@pytest.mark.parametrize("name", LAYOUTS)
def test_at_its_own_step(name):
    column, options = LAYOUTS[name]
    series = read_series(FOLDER / name, [column], SeriesOptions(**options))
    times, values = right_reading(name)
    assert series.start == times[0].replace(tzinfo=None)
    assert series.step_minutes * 60 == (times[1] - times[0]).total_seconds()
    assert len(series) == len(values) or len(values) == 200
    np.testing.assert_allclose(series.columns[column][:200], values, rtol=1e-12)


@pytest.mark.parametrize("name", LAYOUTS)
def test_through_check_and_through_a_case(cli, name):
    column, options = LAYOUTS[name]
    flags = [] if name == "wide.csv" else ["--column", column]
    flags += ["--unit", options["unit"]] if "unit" in options else []
    flags += ["--set", "read.where={Register: 'Offtake*'}"] if "where" in options else []
    cli("check", FOLDER / name, *flags, "--out", "clean.csv")
    times, values = right_reading(name)
    quarters = (times[1] - times[0]) // pd.Timedelta(minutes=15)
    clean = pd.read_csv("clean.csv")[: quarters * len(values)]
    assert clean["time"][::quarters].tolist() == list(map(str, times))
    np.testing.assert_allclose(clean["value"], values.repeat(quarters), rtol=1e-12)

    process = {"series": str(FOLDER / name), "column": column, "read": options | {"fill_gaps_minutes": 60}}
    case = yaml.safe_load((shipped_folder("cases") / "case5.yaml").read_text())
    case["processes"] = {key: {"value": 0.1} for key in case["processes"]} | {"recorded": process}
    case["loads"][0]["process"] = "recorded"
    Path("case.yaml").write_text(yaml.safe_dump(case))
    recorded = next(each for each in load_case("case.yaml").drivers.processes if each.name == "recorded")
    np.testing.assert_allclose(recorded.series[: len(clean)], clean["value"], rtol=1e-12)
