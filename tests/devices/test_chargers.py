"""Chargers against sums that are worked out by hand, and their files of visits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anmctl import Action, InputError, Simulator, load_case
from anmctl.devices.chargers.arrivals import drawn_visits
from anmctl.devices.chargers.keys import HabitEntry
from anmctl.devices.contract import Run
from anmctl.formats.case.file import CaseFile
from anmctl.gym import GridEnv
from anmctl.policies.simple import NoControl
from anmctl.simulation.time_series import solve_series
from anmctl.simulation.weather import draw_weather
from anmctl.timeline import Timeline
from tests.devices.lane import at, lane, loaded, played, total, with_cars

HEADER = "arrival,departure,energy_kwh\n"


def drawn_kw(steps):
    return [round(1e3 * step.after.devices.charging_mw.sum(), 9) for step in steps]


def test_with_no_control_a_car_charges_at_full_power_from_its_arrival(tmp_path):
    case = with_cars(tmp_path, [("garage", 0.5, 3, 6)], max_mw=0.01)
    assert drawn_kw(played(case, NoControl(case), 5)) == [0, 10, 10, 4, 0]  # step t is scored on row t + 1


def test_a_car_that_comes_and_goes_within_steps_charges_for_just_that_long(tmp_path):
    case = with_cars(tmp_path, [("garage", 0.6, 0.85, 5), ("garage", 0.9, 5, 1)], max_mw=0.012)
    steps = played(case, NoControl(case), 5)
    assert drawn_kw(steps) == pytest.approx([0, 12 * 0.6, 12 * 0.4 + 4, 0, 0])
    assert total(steps, "unserved_mwh") == pytest.approx((5 - 12 * 0.25) / 1e3)


def test_what_a_car_lacks_is_priced_when_it_leaves(tmp_path):
    case = with_cars(tmp_path, [("garage", 0.25, 1.25, 8)])
    simulator = Simulator(case, 5)
    held = Action.idle(case)._replace(charger_max_mw=np.array([0.003]))
    outcomes = [simulator.step(held) for _ in range(5)]
    assert [outcome.unserved_eur for outcome in outcomes] == pytest.approx([0, 0, 0, 5, 0])
    assert outcomes[3].reward == pytest.approx(-5 - outcomes[3].loss_eur)


def test_a_car_that_came_before_the_run_has_charged_since(tmp_path):
    case = with_cars(tmp_path, [("garage", 0, 9, 30)], max_mw=0.01)
    devices = Simulator(case, 1, first_row=4).state.devices
    assert (devices.need_mwh[0], devices.hours_left[0]) == pytest.approx((0.03 - 0.0125, 7.75))


def test_a_policy_cannot_reach_the_visits(tmp_path):
    case = with_cars(tmp_path, [("garage", 2, 9, 30)])
    assert case.without_future().chargers.visits == ()
    assert [step.before.devices.hours_left[0] for step in played(case, NoControl(case), 9)][-2:] == [0, 6.75]


@given(st.integers(0, 1000), st.sampled_from([5, 15, 60]), st.floats(0, 24), st.floats(0, 6))
def test_drawn_visits_keep_apart_and_can_be_served(seed, step_minutes, departure_h, spread_h):
    habit = HabitEntry(chance=1, departure_h=departure_h, arrival_std_h=spread_h, departure_std_h=spread_h)
    timeline = Timeline(step_minutes)
    visits = drawn_visits(habit, "garage", 0.004, Run(timeline, 0, 20 * timeline.steps_a_day, seed, 0))
    assert (visits.arrival_h[1:] >= visits.departure_h[:-1] - 1e-9).all()
    assert (np.diff(visits.arrival_h) >= 1).all()
    assert (visits.energy_mwh <= 0.004 * (visits.departure_h - visits.arrival_h) + 1e-12).all()


def test_drawn_visits_follow_their_habit_and_not_the_runs_length():
    long, short = (drawn_visits(HabitEntry(), "garage", 0.011, Run(Timeline(), 0, n, 0, 0)) for n in (96 * 2000, 96))
    assert len(long.arrival_h) / 2000 == pytest.approx(0.6, abs=0.03)
    assert (long.arrival_h % 24).mean() == pytest.approx(18, abs=0.15)
    assert (long.departure_h % 24).mean() == pytest.approx(7.5, abs=0.1)
    assert long.energy_mwh.mean() == pytest.approx(0.014, rel=0.05)
    assert long.energy_mwh[: len(short.energy_mwh)] == pytest.approx(short.energy_mwh)


def test_gymnasium_and_the_power_flow_of_a_series_meet_the_simulators_cars():
    case = load_case("homes-winter")
    steps = played(case, NoControl(case), 96)
    environment = GridEnv("homes-winter", steps=96)
    environment.reset(seed=0)
    rewards = [environment.step(np.zeros(environment.action_space.shape))[1] for _ in range(96)]
    assert rewards == pytest.approx([step.outcome.reward for step in steps])
    sources = case.drivers.sources(draw_weather(case.drivers, 96, 0, 0, horizon=0)[-96:])
    voltage = np.vstack([stretch.voltage_pu for stretch in solve_series(case, sources)])
    assert voltage == pytest.approx(np.array([step.outcome.voltage_pu for step in steps]), abs=1e-8)


def with_file(tmp_path, text, **keys):
    with_cars(tmp_path, [("garage", 1, 2, 3)], **keys)
    (tmp_path / "visits.csv").write_text(text, "utf-8")
    return CaseFile.read(tmp_path / "case.yaml")


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}2030-01-07T18:00,2030-01-08T07:30,12.5\n",
        "\ufeffEnergy_kWh;Arrival;Departure\r\n12,5;07.01.2030 18:00;08.01.2030 07:30\r\n",
        f"{HEADER}2030-01-07T17:00Z,2030-01-08T07:30+01:00,12.5\n",
    ],
)
def test_one_visit_reads_alike_in_any_notation(tmp_path, text):
    (visits,) = with_file(tmp_path, text, timezone="Europe/Brussels").build().chargers.visits
    assert np.ravel(visits) == pytest.approx([6, 19.5, 0.0125])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (f"{at(3)},{at(2)},5", "line 2.*not after the arrival"),
        (f"{at(1)},{at(5)},5\n{at(4)},{at(6)},5", "line 3.*before that of line 2 has left"),
        (f"{at(1)},{at(5)},-5", "line 2.*no car's need"),
        (f"{at(1)},{at(5)},", "line 2.*no car's need"),
        (f"{at(1)},{at(5)},12000", "line 2.*no car's need"),
        (f"{at(1)},{at(2)},5\n{at(3)},soon,5", "line 3"),
        (f"{at(1)}+01:00,{at(5)}+01:00,5", "line 2.*offset"),
        (f"{at(-9000)},{at(-8990)},5", "no visit falls within"),
    ],
)
def test_a_wrong_visit_is_refused_by_its_line(tmp_path, rows, words):
    with pytest.raises(InputError, match=f"visits.csv.*{words}"):
        with_file(tmp_path, f"{HEADER}{rows}\n")


def test_doubtful_visits_are_noted(tmp_path):
    file = with_file(tmp_path, f"{HEADER}{at(1)},{at(1.1)},5\n{at(1.2)},{at(3)},5\n")
    assert ["more than it can give" in file.notes[0], "count as one" in file.notes[1]] == [True, True]
    assert np.ravel(file.build().chargers.visits) == pytest.approx([1, 3, 0.01])


def test_with_no_series_a_run_starts_on_the_first_visits_day(tmp_path):
    (tmp_path / "visits.csv").write_text(f"{HEADER}{at(6)},{at(8)},5\n")
    case = loaded(tmp_path, lane(chargers=[{"name": "garage", "bus": "a", "max_mw": 0.01, "visits": "visits.csv"}]))
    assert np.ravel(case.chargers.visits) == pytest.approx([18, 20, 0.005])
