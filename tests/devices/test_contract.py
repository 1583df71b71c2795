"""What every kind of device owes, whatever it is told. A new kind needs an entry in `SPARE_MWH` and in the case."""

from dataclasses import replace

import numpy as np
import pytest

from anmctl.devices.contract import Moment
from anmctl.devices.registry import KINDS
from anmctl.planning.engines import solve
from anmctl.planning.fast.engine import layout_for
from anmctl.planning.fast.levers import levers_of
from anmctl.simulation.state import Action, DeviceState
from anmctl.simulation.transition import advance_one, play_again
from tests.devices.electrolysers import Electrolysers
from tests.planning.feeder import TAP, feeder, windy_problem

STEPS = 60
BATCH = 16
CAPACITOR = {"name": "bank", "bus": "c", "rated_mvar": 0.1}
OUTDOOR_C = 0.5
COP = 3.0
HEAT_PUMP = {"name": "school", "bus": "c", "max_mw": 0.4, "outdoor": "outdoor", "cop": [[0, COP]]}
BUILDING = {"loss_kw_per_k": 30, "capacity_kwh_per_k": 400, "discomfort_eur_per_kh": 50}
CHARGER = {"name": "depot", "bus": "b", "max_mw": 0.6, "visits": {}}
FIELD = {"name": "field", "bus": "a", "process": "wind", "scale_mw": 0.1, "inverter": {"rating_mva": 0.5}}
ELECTROLYSER = {"name": "h2", "bus": "d", "max_mw": 0.8, "tank_mwh": 0.5, "cost_eur_per_mwh": 5}


def _battery_spare_mwh(devices, before, stepped, hours):
    """Less what the efficiencies lose, which the test works out from the change in store alone."""
    gained = stepped.state["energy_mwh"] - before.energy_mwh
    return -np.where(gained > 0, gained / devices.charge_efficiency, gained * devices.discharge_efficiency)


def _service_spare_mwh(devices, before, stepped, hours):
    """What a service still owes is the rest of its signal."""

    def owed_mwh(flex_left):
        to_come = np.arange(devices.signal_mw.shape[1]) > (devices.duration - flex_left)[..., None]
        return (devices.signal_mw * to_come).sum(axis=-1) * hours

    return owed_mwh(stepped.state["flex_left"]) - owed_mwh(before.flex_left)


def _generator_spare_mwh(devices, before, stepped, hours):
    """What was on offer, less what was paid for as curtailed."""
    price = devices.price_eur_per_mwh[0]
    curtailed_mwh = (stepped.readings["potential_mw"] - stepped.readings["delivered_mw"]) * hours
    assert stepped.cost_eur == pytest.approx(curtailed_mwh @ price)
    return stepped.readings["potential_mw"] * hours - curtailed_mwh


def _heat_pump_spare_mwh(devices, before, stepped, hours):
    """The heat that the building gained and lost, over the COP. The loss integrates an exponential between its ends."""
    rate = devices.loss_mw_per_k / devices.capacity_mwh_per_k
    rise_k = stepped.state["indoor_c"] - before.indoor_c
    mean_c = before.indoor_c + rise_k * (1 / (1 - np.exp(-rate * hours)) - 1 / (rate * hours))
    return -(devices.capacity_mwh_per_k * rise_k + devices.loss_mw_per_k * (mean_c - OUTDOOR_C) * hours) / COP


SPARE_MWH = {
    "generators": _generator_spare_mwh,
    "services": _service_spare_mwh,
    "batteries": _battery_spare_mwh,
    "tap_changers": lambda devices, before, stepped, hours: 0.0 * before.tap_position,
    "capacitors": lambda devices, before, stepped, hours: 0.0 * before.switched_on,
    "chargers": lambda devices, before, stepped, hours: (
        stepped.state["need_mwh"] + stepped.readings["unserved_mwh"] - before.need_mwh
    ),
    "heat_pumps": _heat_pump_spare_mwh,
    "inverters": lambda devices, before, stepped, hours: stepped.readings["cut_mw"],
    "electrolysers": lambda devices, before, stepped, hours: before.hydrogen_mwh - stepped.state["hydrogen_mwh"],
}
"""For each kind, the energy that its books say that it gave the grid in a step."""


@pytest.fixture
def case(with_electrolysers):
    tap = TAP | {"position": -3}  # too high a voltage for a windy day
    more = {"processes": {"outdoor": {"value": OUTDOOR_C}}, "generators": [FIELD]}
    kinds = {"capacitors": [CAPACITOR], "chargers": [CHARGER], "heat_pumps": [HEAT_PUMP | BUILDING]}
    return feeder("battery", more=more, tap_changers=[tap], electrolysers=[ELECTROLYSER], **kinds)


def opening(case):
    """With a car that leaves in the middle of a step."""
    return DeviceState.initial(case)._replace(need_mwh=np.array([0.5]), hours_left=np.array([0.9]))


def random_sources(case, rng, *batch):
    sources = rng.random((*batch, len(case.source_weights)))
    sources[..., case.heat_pumps.outdoor] = OUTDOOR_C
    return sources


@pytest.fixture(params=[*KINDS, Electrolysers], ids=lambda kind: kind.KEY)
def devices(request, case):
    chosen = case.of_kind(request.param)
    assert len(chosen)
    return chosen


def random_orders(case, rng, size=2.0):
    def drawn(idle):
        shape = (BATCH, len(idle))
        return rng.random(shape) < 0.3 if idle.dtype == bool else rng.normal(0, size, shape).astype(idle.dtype)

    return Action.idle(case).map(drawn)


def step(case, devices, sources, state, orders):
    """What the devices did, and what they injected, in MVA."""
    injection_pu = np.zeros((len(sources), case.outlets), complex)
    now = Moment(case.prices.at(0)[None], case.timeline.step_hours, case.network.base_mva, sources)
    return devices.step(now, state, orders, injection_pu), injection_pu * case.network.base_mva


def random_walk(case, devices):
    """A batch of runs under random orders: each step's sources, state, orders, result and injection."""
    rng = np.random.default_rng(0)
    state = opening(case).repeated(BATCH)
    for _ in range(STEPS):
        sources = random_sources(case, rng, BATCH)
        orders = random_orders(case, rng)
        stepped, injection_mva = step(case, devices, sources, state, orders)
        yield sources, state, orders, stepped, injection_mva
        state = state._replace(**stepped.state)


def test_no_two_kinds_share_a_name(case):
    for names in (
        [order.name for kind in KINDS for order in kind.ORDERS],
        [each.name for kind in KINDS for each in (*kind.READINGS, *kind.STATE, kind.COST) if each],
        [variable.name for model in case.plan_models for variable in model.variables()],
    ):
        assert len(set(names)) == len(names)


def test_it_gives_what_it_declares(case, devices):
    _, _, _, stepped, _ = next(random_walk(case, devices))
    assert list(stepped.readings) == [reading.name for reading in devices.READINGS]
    assert list(stepped.state) == list(devices.state_range()) == [memory.name for memory in devices.STATE]
    assert all(array.shape == (BATCH, len(devices)) for array in (stepped.readings | stepped.state).values())
    assert stepped.cost_eur.shape == (BATCH,)


def test_energy_is_conserved(case, devices):
    hours = case.timeline.step_hours
    for _, before, _, stepped, injection_mva in random_walk(case, devices):
        spare_mwh = SPARE_MWH[devices.KEY](devices, before, stepped, hours)
        assert injection_mva.real.sum(axis=1) * hours == pytest.approx(spare_mwh.sum(axis=1), abs=1e-12)


def test_orders_are_clipped(case, devices):
    for sources, before, orders, stepped, _ in random_walk(case, devices):
        for name, (lowest, highest) in devices.state_range().items():
            assert ((lowest <= stepped.state[name]) & (stepped.state[name] <= highest)).all()
        (large, large_mva), (larger, larger_mva) = (
            step(case, devices, sources, before, orders.map(lambda array, k=k: scaled_up(array, k))) for k in (100, 200)
        )
        assert large_mva == pytest.approx(larger_mva)
        assert all(large.state[name] == pytest.approx(larger.state[name]) for name in large.state)


def scaled_up(array, size):
    return array if array.dtype == bool else np.sign(array) * size


def test_a_batch_equals_its_rows(case, devices):
    for sources, before, orders, stepped, injection_mva in list(random_walk(case, devices))[::10]:
        for row in range(BATCH):
            one = before.row(row).repeated(1), orders.row(row).repeated(1)
            alone, alone_mva = step(case, devices, sources[row : row + 1], *one)
            assert alone_mva[0] == pytest.approx(injection_mva[row], abs=1e-14)
            assert alone.cost_eur[0] == pytest.approx(stepped.cost_eur[row])
            together = stepped.readings | stepped.state
            assert all(
                (array[0] == together[name][row]).all() for name, array in (alone.readings | alone.state).items()
            )


def test_a_step_can_be_played_again_from_the_state_that_it_left(case):
    rng = np.random.default_rng(1)
    state = opening(case)
    for _ in range(20):
        sources = random_sources(case, rng)
        orders = random_orders(case, rng, size=0.8).row(0)
        outcome, state = advance_one(case, case.prices.at(0), sources, state, orders)
        carried_out = orders._replace(battery_mw=outcome.battery_mw, intake_mw=outcome.intake_mw)
        again, same_state = play_again(case, case.prices.at(0), sources, state, carried_out)
        assert again.voltage_pu == pytest.approx(outcome.voltage_pu, abs=1e-9)
        assert all(same_state[name] == pytest.approx(state[name]) for name in state._fields)


def plan_that_uses(case, variables, network):
    for seed in range(20):
        problem = windy_problem(case, seed, network=network)
        plan = solve(replace(problem, state=replace(problem.state, devices=opening(case))))
        if not variables or any(plan.schedule[variable.name].any() for variable in variables):
            return plan
    pytest.fail("no plan uses these devices")


@pytest.mark.parametrize("network", ["linear", "ac"])
def test_a_plan_carried_out_under_its_own_forecast_gives_what_it_predicted(case, devices, network):
    levers = levers_of(case, False)
    models = [model for model in case.plan_models if model.devices is devices]
    own = [variable for model in models for variable in model.variables() if variable.name in levers.of]
    plan = plan_that_uses(case, own, network)
    problem = plan.problem

    layout = layout_for(problem)
    x = np.zeros(layout.size)
    for variable in own:
        x[layout.columns[variable.name]] = plan.schedule[variable.name]
    positions = layout.positions(x)
    idle_pu = np.zeros_like(problem.idle_injection_pu)
    for model in models:
        model.add_idle_injection(problem.outlook, case.network.base_mva, idle_pu)
    predicted_mva = levers.inject(positions, idle_pu) * case.network.base_mva

    states = {-1: problem.state.devices.repeated(1)}
    for node, decision in enumerate(problem.stages.decision):
        sources, before = problem.tree.values[node : node + 1], states[problem.tree.parent[node]]
        stepped, injection_mva = step(case, devices, sources, before, plan.action(decision).repeated(1))
        states[node] = before._replace(**stepped.state)
        assert injection_mva[0] == pytest.approx(predicted_mva[node], abs=1e-5)
        assert (states[node].tap_position - states[-1].tap_position)[0] == pytest.approx(positions[node, levers.tap])
