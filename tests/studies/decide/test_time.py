from datetime import datetime, timedelta

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.studies.decide.method import decide
from tests.studies.campaign.dated_case import AUTUMN, FORMS, SPRING, market, weather, write_dated, write_market_case
from tests.studies.decide.test_decide import follow

SPEC = "case: case.yaml\nhorizon: 4\nsamples: 10\nflex: none\n"
LEAP = ["2030-03-31T01:30+01:00", "2030-03-31T01:45+01:00", "2030-03-31T03:00+02:00", "2030-03-31T03:15+02:00"]


def measurements(path, stamps, header="time,wind,demand"):
    path.write_text("\n".join([header, *(f"{stamp},9.{row},0.4" for row, stamp in enumerate(stamps))]))
    return path


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_every_form_of_time_gives_the_orders_of_simulate_across_a_change_of_clock(tmp_path, start):
    start += timedelta(hours=22)
    write_market_case(tmp_path, start, hours=12)
    chains = []
    for form in FORMS:

        def up_to(state, form=form):
            rows = {name: values[: state.step + 1] for name, values in weather(12).items()}
            return write_dated(tmp_path / "m.csv", start, 60, form, **rows)

        pairs = follow(tmp_path, SPEC + "steps: 7", up_to)
        assert [decision["valid_from"] for _, decision in pairs] == [step.after.time.isoformat() for step, _ in pairs]
        chains.append([decision | {"notes": None} for _, decision in pairs])
    assert chains[0] == chains[1] == chains[2]


def test_with_no_zone_the_times_follow_the_clock_of_the_rows(tmp_path):
    file = measurements(tmp_path / "m.csv", LEAP)
    assert decide("case5", file)["valid_from"] == "2030-03-31T03:30:00+02:00"
    assert decide("case5", file, at=datetime(2030, 3, 31, 1, 30))["valid_from"] == "2030-03-31T01:45:00+01:00"
    assert decide("case5", file, at=datetime(2030, 3, 31, 3))["measured_at"] == "2030-03-31T03:00:00+02:00"
    with pytest.raises(InputError, match="has no row at 2030-03-31 02:15"):
        decide("case5", file, at=datetime(2030, 3, 31, 2, 15))
    assert decide("case5", measurements(file, [stamp[:16] for stamp in LEAP]))["valid_from"] == "2030-03-31T03:30:00"


def test_a_state_with_no_offset_is_on_the_clock_of_the_measurements(tmp_path):
    (tmp_path / "s.json").write_text('{"format": "anmctl-state/1", "time": "2030-03-31T01:45"}')
    notes = decide("case5", measurements(tmp_path / "m.csv", LEAP), tmp_path / "s.json")["notes"]
    assert any("the state is 30 minutes old" in note for note in notes)


def test_names_match_with_their_units(tmp_path):
    plain = decide("case5", measurements(tmp_path / "a.csv", LEAP))
    assert decide("case5", measurements(tmp_path / "b.csv", LEAP, "Time,Wind [m/s],DEMAND (pu)")) == plain


@pytest.mark.parametrize(("next_price", "sign"), [(-100, -1), (400, 1)])
def test_prices_past_the_cases_own_come_from_the_measurements(tmp_path, next_price, sign):
    write_market_case(tmp_path, SPRING, processes={"wind": {"value": 0.1}, "demand": {"value": 0.5}})
    (spec := tmp_path / "spec.yaml").write_text(SPEC)
    at = AUTUMN + timedelta(hours=3)
    spot = np.r_[market(4), next_price, [50] * 6]
    file = write_dated(tmp_path / "m.csv", AUTUMN, 60, **{"Spot [EUR/MWh]": spot})
    assert np.sign(decide(str(spec), file, at=at)["orders"]["batteries"]["store"]["p_mw"]) == sign
    with pytest.raises(InputError, match="has no price 'spot' for the next step, at 2030-10-26 04:00"):
        decide(str(spec), write_dated(file, AUTUMN, 60, spot=spot[:4]), at=at)
    with pytest.raises(InputError, match="is a price for a kWh"):
        decide(str(spec), write_dated(file, AUTUMN, 60, **{"spot [EUR/kWh]": spot}), at=at)
