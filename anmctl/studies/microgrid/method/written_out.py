"""Programs (A.33) to (A.35) as printed, in Pyomo: the reference that the fast method is checked against."""

import math
from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.studies.microgrid.method.equipment import Equipment, Store
from anmctl.studies.microgrid.method.horizon import Horizon
from anmctl.studies.microgrid.method.settle import settle
from anmctl.studies.microgrid.method.solution import Sizing, unbounded


def build(scenarios: Sequence[Horizon], equipment: Equipment) -> pyo.ConcreteModel:
    """Minimise the worst LEC (A.35). With one scenario this is (A.34), and with fixed sizes (A.33)."""
    model = pyo.ConcreteModel()
    limits = [(device.min_size, None if math.isinf(device.max_size) else device.max_size) for device in equipment]
    model.size = pyo.Var(range(3), bounds=dict(enumerate(limits)))
    model.scenario = pyo.Block(range(len(scenarios)))
    for block, horizon in zip(model.scenario.values(), scenarios, strict=True):
        _add_operation(block, horizon, equipment, list(model.size.values()))

    # Costs are in € of the first scenario: in €/kWh, their coefficients would be near the solver's tolerances.
    kwh = scenarios[0].present_demand_kwh
    if len(scenarios) == 1:
        model.cost = pyo.Objective(expr=kwh * model.scenario[0].lec)
    else:
        model.worst = pyo.Var()
        model.covers = pyo.Constraint(range(len(scenarios)), rule=lambda m, i: m.worst >= kwh * m.scenario[i].lec)
        model.cost = pyo.Objective(expr=model.worst)
    return model


def _add_operation(block: pyo.Block, horizon: Horizon, equipment: Equipment, sizes: list[pyo.Var]) -> None:
    steps = range(horizon.steps)
    block.store = pyo.Block(range(2))
    for store_block, store, size in zip(block.store.values(), equipment.stores, sizes[1:], strict=True):
        _add_store(store_block, store, size, horizon)

    block.bought = pyo.Var(steps, within=pyo.NonNegativeReals)
    block.surplus = pyo.Var(steps, within=pyo.NonNegativeReals)
    pv, demand = (equipment.pv.relative_yield * horizon.pv_per_wp).tolist(), horizon.demand_kw.tolist()

    def balance(b: pyo.Block, t: int) -> pyo.Expression:  # (A.33j) to (A.33m)
        stored = sum(store.charge[t] - store.discharge[t] for store in b.store.values())
        return b.surplus[t] - b.bought[t] == pv[t] * sizes[0] - demand[t] - stored

    block.balance = pyo.Constraint(steps, rule=balance)

    purchase = (horizon.present_hours * horizon.purchase_eur_per_kwh).tolist()
    feed_in = (horizon.present_hours * horizon.feed_in_eur_per_kwh).tolist()
    running = pyo.quicksum(purchase[t] * block.bought[t] - feed_in[t] * block.surplus[t] for t in steps)  # (A.33d)
    investment = sum(float(price) * size for price, size in zip(horizon.investment_eur(equipment), sizes, strict=True))
    block.lec = pyo.Expression(expr=(investment + running) / horizon.present_demand_kwh)  # (A.34b)


def _add_store(block: pyo.Block, store: Store, size: pyo.Var, horizon: Horizon) -> None:
    """`level[t]` is the level as step t begins. One more level after the last step stands for (A.33r) and (A.33s)."""
    steps, step_h = range(horizon.steps), horizon.step_h
    block.charge = pyo.Var(steps, within=pyo.NonNegativeReals)
    block.discharge = pyo.Var(steps, within=pyo.NonNegativeReals)
    block.level = pyo.Var(range(horizon.steps + 1), within=pyo.NonNegativeReals)
    kept, gain, loss = store.retention(step_h), store.charge_efficiency * step_h, step_h / store.discharge_efficiency
    block.transition = pyo.Constraint(  # (A.33p), (A.33q)
        steps, rule=lambda b, t: b.level[t + 1] == kept * b.level[t] + gain * b.charge[t] - loss * b.discharge[t]
    )
    block.start = pyo.Constraint(expr=block.level[0] == (block.level[horizon.steps] if horizon.cyclic else 0))
    if (level := store.level_kwh) is not None:  # (A.33f), (A.33g)
        block.level_limit = pyo.Constraint(steps, rule=lambda b, t: b.level[t + 1] <= level.at(size))
    if (power := store.power_kw) is not None:  # (A.33h), (A.33i)
        block.power_limit = pyo.Constraint(
            steps, rule=lambda b, t: pyo.quicksum((b.charge[t], b.discharge[t])) <= power.at(size)
        )


def size_written_out(scenarios: Sequence[Horizon], equipment: Equipment) -> Sizing:
    """Solve the LP whole, with HiGHS."""
    model = build(scenarios, equipment)
    outcome = Highs().solve(model, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    if outcome.termination_condition in (TerminationCondition.unbounded, TerminationCondition.infeasibleOrUnbounded):
        raise unbounded("PV or storage")
    if outcome.termination_condition != TerminationCondition.convergenceCriteriaSatisfied:
        raise InputError(f"HiGHS stopped with {outcome.termination_condition.name}", "Use `engine: fast`.")
    outcome.solution_loader.load_vars()
    sizes = np.clip([size.value or 0 for size in model.size.values()], equipment.min_sizes, equipment.max_sizes)
    bound = pyo.value(model.cost) / scenarios[0].present_demand_kwh
    if len(scenarios) > 1:  # the LP leaves all but the worst scenarios free to be run badly
        return Sizing(_operate_each(scenarios, equipment, sizes).dispatches, bound)
    levels = np.array([[level.value for level in store.level.values()] for store in model.scenario[0].store.values()])
    return Sizing((settle(scenarios[0], equipment, sizes, levels),), bound)


def search_written_out(scenarios: Sequence[Horizon], equipment: Equipment, points: Floats) -> Sizing:
    """The best of the sizes (points, 3), by operating every one of them in every scenario."""
    return min((_operate_each(scenarios, equipment, sizes) for sizes in points), key=lambda sizing: sizing.lec)


def _operate_each(scenarios: Sequence[Horizon], equipment: Equipment, sizes: Floats) -> Sizing:
    found = [size_written_out([horizon], equipment.fixed_at(sizes)) for horizon in scenarios]
    return Sizing(tuple(sizing.worst for sizing in found), max(sizing.bound for sizing in found))
