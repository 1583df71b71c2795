from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import anmctl
from anmctl.experiment.experiment import load_experiment
from anmctl.studies.campaign.report.featured import story_of
from anmctl.studies.campaign.report.story import story_figure
from anmctl.studies.campaign.report.totals import totals_sheet
from tests.studies.campaign.dated_case import (
    AUTUMN,
    FORMS,
    SPRING,
    market,
    steps_of,
    weather,
    write_case,
    write_dated,
    write_market_case,
)

CONSTANT = {"wind": {"value": 0.9}, "demand": {"value": 0.5}}
MODELLED = {"wind": {"model": "builtin:sun"}, "demand": {"value": 0.5}}


def test_a_constant_state_costs_the_same_an_hour_at_every_step(tmp_path):
    figures = ["total_curtailment_eur", "total_loss_eur", "total_penalty_eur", "curtailed_mwh", "unsafe_hours"]
    found = []
    for minutes in (1, 5, 10, 15, 30, 60):
        steps = 120 // minutes
        case = write_case(tmp_path, step_minutes=minutes, processes=CONSTANT, prices={"market": [50] * 24})
        (tmp_path / "orders.csv").write_text("step,farm.p_max_mw\n" + "".join(f"{i},7\n" for i in range(steps)))
        spec = {"case": case, "policy": "replay", "actions": tmp_path / "orders.csv", "runs": 1, "steps": steps}
        results = anmctl.run_experiment(spec, tmp_path / str(minutes), jobs=1)
        run = results.runs.iloc[0]
        found.append(run[figures].tolist())
        assert run["curtailment_eur"] == pytest.approx(
            sum(100 * minutes / 60 * 0.99 ** (i * minutes / 15) for i in range(steps))
        )
        assert totals_sheet(results).frame["days"][0] == pytest.approx(2 / 24)
    assert found[0][0] == pytest.approx(2 * 2 * 50) and min(found[0]) > 0
    np.testing.assert_allclose(found, [found[3]] * len(found), rtol=1e-9)


@pytest.mark.parametrize(("start", "day", "hours"), [(SPRING, "2030-03-31", 23), (AUTUMN, "2030-10-27", 25)])
def test_utc_local_time_and_offsets_give_the_same_run_across_a_change_of_clock(tmp_path, start, day, hours):
    keys = {"policy": "lookahead", "horizon": 4, "samples": 10}
    utc, *others = (steps_of(write_market_case(tmp_path / form, start, form), **keys) for form in FORMS)
    for other in others:
        pd.testing.assert_frame_equal(other, utc, check_exact=True)
    assert utc["time"].str.startswith(day).sum() == hours
    assert pd.to_datetime(utc["time"], utc=True).tolist() == [start + timedelta(hours=1 + i) for i in range(71)]
    local_hour = utc["time"].str[11:13].astype(int)
    assert utc["quarter"].tolist() == (4 * local_hour).tolist()
    assert (utc["loss_eur"] / utc["loss_mw"]).tolist() == pytest.approx((10 + local_hour).tolist(), rel=1e-4)
    assert utc["spot.eur_per_mwh"].tolist() == market(77)[6:].tolist()
    assert utc["storage_eur"].tolist() == pytest.approx(-utc["store.delivered_mw"] * market(77)[6:], abs=1e-3)
    assert utc["store.delivered_mw"].abs().max() > 0.5


def test_dated_steps_replay_exactly(tmp_path):
    case = write_market_case(tmp_path, AUTUMN)
    planned = steps_of(case, policy="lookahead", horizon=4, samples=10)
    replayed = steps_of(case, "again", policy="replay", actions=next(tmp_path.glob("out/runs/*/*/steps.csv")))
    pd.testing.assert_frame_equal(replayed[["time", "reward"]], planned[["time", "reward"]], check_exact=True)


@pytest.mark.parametrize(
    ("keys", "first", "count"),
    [
        ({"start": "2030-10-27", "end": "2030-10-28"}, "2030-10-27T00:00:00+02:00", 25),
        ({"start": "2030-10-27T01:00Z", "steps": 3}, "2030-10-27T02:00:00+01:00", 3),
        ({"start": "2030-10-28 20:00"}, "2030-10-28T20:00:00+01:00", 3),
        ({"start": "2030-10-26", "end": "2030-10-26T04:00"}, "2030-10-26T01:00:00+02:00", 3),
    ],
)
def test_start_and_end_bound_the_steps_that_are_scored(tmp_path, keys, first, count):
    case = write_market_case(tmp_path, AUTUMN)
    part, whole = steps_of(case, **keys), steps_of(case, "whole").set_index("time")
    assert (part["time"][0], len(part)) == (first, count)
    assert part["reward"].tolist() == whole["reward"][part["time"]].tolist()
    assert steps_of(case, **keys).equals(part)  # the folder knows its experiment again


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start": "2030-10-27 02:00"}, "Write 2030-10-27T02:00+02:00 or 2030-10-27T02:00+01:00"),
        ({"start": "2030-03-31 02:00"}, "does not exist in Europe/Brussels"),
        ({"start": "2030-10-27 05:20"}, "no step of 60 minutes"),
        ({"start": "27/10/2030"}, "Write it as 2030-03-31"),
        ({"start": "2030-10-01"}, "cover 2030-10-26 00:00+02:00 to 2030-10-28 23:00+01:00"),
        ({"end": "2030-11-01"}, "end at 2030-10-28 23:00+01:00"),
        ({"start": "2030-10-28", "end": "2030-10-27"}, "the run starts at"),
        ({"end": "2030-10-28", "steps": 4}, "Remove one"),
        ({"start": "2030-10-28", "steps": 40}, "Set steps to 23 or fewer"),
        ({"case": "case5", "start": "2030-10-28"}, "no recorded series"),
    ],
)
def test_a_span_that_cannot_be_run_is_refused(tmp_path, keys, words):
    with pytest.raises(anmctl.InputError) as caught:
        load_experiment({"case": write_market_case(tmp_path, AUTUMN)} | keys)
    assert words in str(caught.value)


def test_with_no_zone_series_are_lined_up_by_their_offsets_or_refused(tmp_path):
    case = write_market_case(tmp_path, SPRING, "offsets", timezone=None)
    write_dated(tmp_path / "prices.csv", SPRING - timedelta(hours=5), 60, "utc", spot=market(77))
    assert anmctl.load_case(case).prices.at(0)[1] == market(77)[5]
    assert "share the 72 steps from 2030-03-30 00:00+01:00" in " ".join(load_experiment({"case": case}).notes)
    write_dated(tmp_path / "prices.csv", SPRING, 60, "local", spot=market(10))
    with pytest.raises(anmctl.InputError, match=r"prices\.csv.*no offset from UTC.*Set `timezone`"):
        anmctl.load_case(case)
    write_dated(tmp_path / "prices.csv", AUTUMN, 60, spot=market(10))
    with pytest.raises(anmctl.InputError, match="cover a common time"):
        anmctl.load_case(case)


def test_a_price_for_a_kwh_needs_its_factor(tmp_path):
    price = {"series": "prices.csv", "column": "spot"}
    write_market_case(tmp_path, SPRING)
    write_dated(tmp_path / "prices.csv", SPRING, 60, **{"Spot (ct/kWh)": [4.5, -1.5, 2]})
    with pytest.raises(anmctl.InputError, match="multiply: 1000"):
        anmctl.load_case(write_case(tmp_path, prices={"market": price}))
    case = anmctl.load_case(write_case(tmp_path, prices={"market": price | {"multiply": 10}}, step_minutes="30"))
    assert anmctl.Simulator(case, 1).state.price_eur_per_mwh("market", 3).tolist() == [45, -15, -15]


def test_a_model_is_converted_to_a_longer_step_and_refused_at_a_shorter(tmp_path):
    sun = steps_of(write_case(tmp_path, processes=MODELLED), steps=48).groupby("quarter")["farm.potential_mw"].mean()
    assert sun[0] == 0 and sun[48] > 0
    with pytest.raises(anmctl.InputError, match="fit-models --step-minutes 5"):
        anmctl.load_case(write_case(tmp_path, processes=MODELLED, step_minutes=5))


def test_learned_profiles_follow_the_local_clock(tmp_path):
    start, hours = SPRING - timedelta(days=3), 7 * 24
    peak = np.array([FORMS["local"](start + timedelta(hours=hour))[11:13] == "18" for hour in range(hours)])
    write_dated(tmp_path / "series.csv", start, 60, **weather(hours) | {"wind": 0.1 + 0.2 * peak})
    (tmp_path / "echo.py").write_text(
        "import anmctl\nclass Echo:\n    def __init__(self, case): self.idle = anmctl.Action.idle(case)\n"
        "    def act(self, state, forecaster):\n"
        "        return self.idle._replace(p_max_mw=forecaster.sample(20, 1).potential_mw[0, -1])\n"
    )
    for first in ("2030-03-30 12:00", "2030-04-01"):  # the change lies ahead, and then among the days learned from
        keys = {"policy": f"{tmp_path}/echo.py:Echo", "learn": {"days": 3}, "start": first, "steps": 40}
        steps = steps_of(write_case(tmp_path), first[:10], **keys)
        assert steps["farm.p_max_mw"][:-19].tolist() == pytest.approx(steps["farm.potential_mw"][19:].tolist())


def test_the_story_of_a_run_has_dates_on_the_local_clock(tmp_path):
    steps_of(write_market_case(tmp_path, SPRING))
    results = anmctl.read_results(tmp_path / "out")
    story = story_of(results, results.cells.iloc[0], 0, (20, 40))
    axes = next(axes for axes in story_figure("", story).axes if "Brussels" in axes.get_xlabel())
    labels = {
        int(tick): label.get_text() for tick, label in zip(axes.get_xticks(), axes.get_xticklabels(), strict=True)
    }
    assert labels[23] == "00:00\n31 Mar"
    assert all(label[:5] == story.steps["time"][step][11:16] for step, label in labels.items())
