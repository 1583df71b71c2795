"""The built-in systems against Table 5.1, and no control against the published benchmark's figures."""

import numpy as np
import pytest

from anmctl.formats.locating import load_case
from anmctl.formats.shipped import shipped_folder
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import advance
from anmctl.simulation.weather import draw_weather

TABLE_5_1 = {  # buses, branches, loads, generators with and without control; services and their MW by level
    "case5": ((5, 4, 3, 1, 0), (1, 2, 3), (0.3, 0.6, 0.9)),
    "case33": ((33, 37, 32, 4, 0), (11, 22, 32), (0.62, 1.3, 2)),
    "case77": ((77, 76, 53, 6, 53), (11, 22, 33), (1.71, 3.41, 5.01)),
}
PUBLISHED = {  # return, discounted loss cost and % of unsafe steps; then their standard errors over 600 runs
    "case5": ((-984, 367.8, 6.9), (30, 2.2, 0.3)),
    "case33": ((-2262, 268.1, 20.5), (77, 2.4, 0.6)),
    "case77": ((-3543, 172.3, 0.21), (598, 2.6, 0.03)),
}


def without_control(case, runs):
    """(3, runs): the figures of `PUBLISHED`."""
    weather = np.stack([draw_weather(case.drivers, 288, 0, run) for run in range(runs)], axis=1)
    devices, idle = DeviceState.initial(case).repeated(runs), Action.idle(case).repeated(runs)
    figures = np.zeros((3, runs))
    for step in range(288):
        sources = case.drivers.sources(weather[case.drivers.memory + step])
        outcome, devices = advance(case, case.prices.at(step + 1), sources, devices, idle)
        figures += [0.99**step * outcome.reward, 0.99**step * outcome.loss_eur, 100 * outcome.unsafe / 288]
    return figures


@pytest.mark.parametrize("name", TABLE_5_1)
def test_the_systems_have_the_figures_of_table_5_1(name):
    sizes, counts, totals_mw = TABLE_5_1[name]
    for level, count, total_mw in zip(("low", "medium", "high"), counts, totals_mw, strict=True):
        case = load_case(name, flex=level)
        signals = case.services.signal_mw
        assert len(signals) == count
        assert abs(signals).max(axis=1).sum() == pytest.approx(total_mw, abs=1e-3)
        assert abs(np.sign(signals[:, 0]).sum()) <= 1
    devices = map(len, (case.loads, case.generators, case.fixed_generators))
    assert (case.network.buses, case.network.branches, *devices) == sizes
    assert (case.services.duration.min(), case.services.duration.max()) == ((7, 7) if name == "case5" else (6, 24))


@pytest.mark.parametrize("name", TABLE_5_1)
def test_the_grids_are_those_of_the_published_benchmark(reference, name):
    ours, theirs = load_case(name).network, load_case(reference / "benchmark" / f"{name}.yaml").network
    assert ours.bus_names == theirs.bus_names
    assert ours.branch_names == theirs.branch_names
    for key in ("impedance_pu", "rating_mva", "slack_voltage_pu"):
        assert getattr(ours, key) == pytest.approx(getattr(theirs, key), rel=0.02)
    for key in ("vm_min_pu", "vm_max_pu"):
        assert (getattr(ours, key) == getattr(theirs, key))[ours.free].all()


def test_the_files_are_what_the_script_writes():
    pytest.importorskip("pandapower")
    from scripts.build_cases import as_text, built_in_cases

    for entries in built_in_cases():
        assert (shipped_folder("cases") / f"{entries['name']}.yaml").read_text() == as_text(entries)


@pytest.mark.parametrize("name", PUBLISHED)
def test_no_control_gives_the_published_figures(reference, name):
    means, errors = map(np.array, PUBLISHED[name])
    runs = 200
    figures = without_control(load_case(reference / "benchmark" / f"{name}.yaml"), runs)
    assert (abs(figures.mean(axis=1) - means) < 3 * errors * np.sqrt(1 + 600 / runs)).all()


@pytest.mark.parametrize(("name", "least", "most"), [("case5", 3, 35), ("case33", 3, 35), ("case77", 0.01, 2)])
def test_the_built_in_systems_are_unsafe_about_as_often(name, least, most):
    assert least < without_control(load_case(name), 100)[2].mean() < most
