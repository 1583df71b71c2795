"""Small random problems, and their global optimum by SCIP, from a statement that shares no code with the product's."""

import numpy as np
import pyscipopt

from anmctl.grid.network import Network
from anmctl.planning.opf.problem import FlexibleLoads, Problem, Units, curtailment_cost


def random_problem(seed, buses=3, periods=2):
    """A ring or a chain with taps and shunts. Odd seeds minimise curtailment, and even ones the cost of generation."""
    rng = np.random.default_rng(seed)
    curtails, branches = seed % 2, buses - (seed % 4 < 2)
    transformer = np.arange(branches) == 0
    network = Network(
        base_mva=10.0,
        bus_names=tuple(map(str, range(buses))),
        vn_kv=np.full(buses, 20.0),
        vm_min_pu=np.r_[1.0 if seed % 3 else 0.97, np.full(buses - 1, 0.94)],
        vm_max_pu=np.r_[1.0, np.full(buses - 1, 1.05)],
        bus_shunt_pu=rng.uniform(0, 0.01, buses) * (0.2 + 1j),
        slack=np.array([0]),
        slack_voltage_pu=np.array([1.0 + 0j]),
        branch_names=tuple(map(str, range(branches))),
        from_bus=np.arange(branches),
        to_bus=(np.arange(branches) + 1) % buses,
        impedance_pu=rng.uniform(0.02, 0.06, branches) + 1j * rng.uniform(0.03, 0.1, branches),
        branch_shunt_pu=rng.uniform(0, 0.03, branches) * (0.1 + 1j),
        ratio=np.where(transformer, rng.uniform(0.99, 1.01) * np.exp(0.01j), 1),
        rating_mva=rng.uniform(4, 7, branches),
    )
    demand = np.c_[np.zeros(periods), rng.uniform(0.5, 2.5, (periods, buses - 1))] * (1 + 0.3j)
    potential = rng.uniform(3, 12, periods)
    if curtails:
        cost = curtailment_cost(np.c_[np.zeros(periods), potential], np.array([0.0, 100.0]))
    else:
        cost = rng.uniform([20, 20, 0], [40, 60, 4], (periods, 2, 3))
    units = Units(
        names=("grid", "plant"),
        bus=np.array([0, buses - 1]),
        p_min_mw=np.tile([-2.0 * curtails, 0], (periods, 1)),
        p_max_mw=np.c_[np.full(periods, 10.0), potential],
        q_min_mvar=np.array([-4.0, -1.5]),
        q_max_mvar=np.array([4.0, 1.5]),
        cost=cost,
        line_unit=np.array([1]),
        line=np.array([[0.1, -1.0, 1.6]]),
    )
    room = 0.4 * demand.real[:, 1:3]
    loads = FlexibleLoads(("a", "b"), np.array([1, 2]), np.full(2, 0.3), rng.uniform(1, 15, 2), room, room, np.zeros(2))
    loss_price = np.full(periods, 50.0 * curtails)
    return Problem(
        network, np.arange(periods)[None], np.ones(periods), 1.0, demand, units, loads, loss_price, seed % 5 < 2
    )


def global_optimum(problem, seconds, gap=1e-4):
    """SCIP's lower and upper bound on (3.1) to (3.10), in rectangular voltages."""
    network, units, loads, base = problem.network, problem.units, problem.flexible, problem.network.base_mva
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": gap, "timing/clocktype": 1})
    reserved = [model.addVar(vtype="B") for _ in loads.names]
    total = pyscipopt.quicksum(fee * d for fee, d in zip(loads.fee_eur, reserved, strict=True))

    def variables(lower, upper):
        return np.array([model.addVar(lb=low, ub=high) for low, high in zip(lower, upper, strict=True)])

    moves = [variables(-loads.down_mw[t], loads.up_mw[t]) for t in range(problem.nodes)]
    for t, move in enumerate(moves):
        p, q = variables(units.p_min_mw[t], units.p_max_mw[t]), variables(units.q_min_mvar, units.q_max_mvar)
        reach = np.r_[0, network.vm_max_pu[1:]]
        e, f = variables(np.r_[0, -reach[1:]], network.vm_max_pu), variables(-reach, reach)
        for k, d in enumerate(reserved):
            model.addCons(move[k] <= loads.up_mw[t, k] * d)
            model.addCons(move[k] >= -loads.down_mw[t, k] * d)
        for unit, (by_p, by_q, limit) in zip(units.line_unit, units.line, strict=True):
            model.addCons(by_p * p[unit] + by_q * q[unit] <= limit)
        squared = e * e + f * f
        sent_p, sent_q = squared * network.bus_shunt_pu.real, squared * -network.bus_shunt_pu.imag
        for ends, two_port, rating in zip(network.ends, network.two_port, network.current_limit_pu, strict=True):
            for bus, y in zip(ends, two_port, strict=True):
                real, imag = e[ends] @ y.real - f[ends] @ y.imag, f[ends] @ y.real + e[ends] @ y.imag
                most = 2 * rating
                i_real, i_imag, flow_p, flow_q = variables([-most] * 4, [most] * 4)
                for new, value in (
                    (i_real, real),
                    (i_imag, imag),
                    (flow_p, e[bus] * real + f[bus] * imag),
                    (flow_q, f[bus] * real - e[bus] * imag),
                ):
                    model.addCons(new == value)
                a, b = (flow_p, flow_q) if problem.rates_power else (i_real, i_imag)
                model.addCons(a * a + b * b <= rating**2)
                sent_p[bus], sent_q[bus] = sent_p[bus] + flow_p, sent_q[bus] + flow_q
        for bus, demand in enumerate(problem.demand_mva[t]):
            at, moved = units.bus == bus, loads.bus == bus
            model.addCons(sum(p[at]) - sum(move[moved]) - demand.real == base * sent_p[bus])
            model.addCons(sum(q[at]) - sum((move * loads.tan_phi)[moved]) - demand.imag == base * sent_q[bus])
            model.addCons(squared[bus] <= network.vm_max_pu[bus] ** 2)
            model.addCons(squared[bus] >= network.vm_min_pu[bus] ** 2)
        total += sum(c + b * x + a * x * x for (c, b, a), x in zip(units.cost[t], p, strict=True))
        total += problem.loss_eur_per_mwh[t] * (sum(p) - sum(move) - problem.demand_mva[t].real.sum())
    for shifted in zip(*moves, strict=True):
        model.addCons(sum(shifted) == 0)
    cost = model.addVar(lb=0)
    model.addCons(cost >= total)
    model.setObjective(cost)
    model.optimize()
    return model.getDualbound(), model.getPrimalbound()
