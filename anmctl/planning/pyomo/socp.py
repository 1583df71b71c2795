"""The second-order cone model (section 5.4.5.3).

It is stated in each branch's flow P + jQ and squared current, which are linear in u, R and T by (5.82) and (5.83).
The cone (5.87) then reads P² + Q² ≤ |V|² |I|². In u, R and T, a solver's tolerance on the cone is multiplied by the
admittance, and would let it conjure up a good part of the losses.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from anmctl.arrays import Floats
from anmctl.devices.taps.plan import TapPlan
from anmctl.planning.plan import cone_gap
from anmctl.planning.problem import Problem
from anmctl.planning.pyomo.controls import injections_mva, tap_position, values
from anmctl.planning.pyomo.network import NetworkBlock, Pair, plus, times

_MOST_SQUARED_PU = 2.0


class SocpBlock(NetworkBlock):
    def __init__(self, m: Any, problem: Problem) -> None:
        super().__init__(m, problem)
        self.impedance = self.network.impedance_pu / self.base
        self.half_shunt = self.network.branch_shunt_pu * self.base / 2
        self.squared_ratio: dict[tuple[int, int], Any] = {}
        m.v = pyo.Var(m.nodes, m.buses, bounds=(0.1, _MOST_SQUARED_PU), initialize=1)  # |V|², or √2 u
        m.v_inner = pyo.Var(m.nodes, m.branches, bounds=(0.1, _MOST_SQUARED_PU), initialize=1)  # behind the ratio
        m.p_flow, m.q_flow = pyo.Var(m.nodes, m.branches, initialize=0), pyo.Var(m.nodes, m.branches, initialize=0)
        m.i_squared = pyo.Var(m.nodes, m.branches, within=pyo.NonNegativeReals, initialize=0)
        m.at_position, m.v_at_position = pyo.VarList(within=pyo.Binary), pyo.VarList(bounds=(0, _MOST_SQUARED_PU))

    def add_node(self, node: int) -> None:
        m, network = self.m, self.network
        for bus, voltage in zip(network.slack.tolist(), network.slack_voltage_pu, strict=True):
            m.v[node, bus].fix(abs(voltage) ** 2)
        for branch, (_, to_bus) in enumerate(self.ends):
            self._add_ratio(node, branch)
            z, v, i = self.impedance[branch], m.v_inner[node, branch], m.i_squared[node, branch]
            p, q = self._series_flow(node, branch, 0)
            m.physics.add(m.v[node, to_bus] == v - 2 * (z.real * p + z.imag * q) + abs(z) ** 2 * i)
            m.physics.add(p**2 + q**2 <= v * i)  # (5.87)
        injected_p, injected_q = injections_mva(m, self.problem, node)
        for bus in network.free.tolist():
            shunt = times(network.bus_shunt_pu[bus].conjugate() * self.base, (m.v[node, bus], 0))  # (5.84), (5.85)
            flows = [self._series_flow(node, branch, end) for branch, end in self.ends_at[bus]]
            charging = [
                times(self.half_shunt[b].conjugate(), (self._v(node, b, end), 0)) for b, end in self.ends_at[bus]
            ]
            self.equate(plus(shunt, *flows, *charging), (injected_p[bus], injected_q[bus]))

    def _add_ratio(self, node: int, branch: int) -> None:
        """|V|² = ratio² × the inner one. A tap changer makes that a choice among its positions."""
        m, problem, squared = self.m, self.problem, abs(self.network.ratio[branch]) ** 2
        outer, inner, tap = m.v[node, self.ends[branch][0]], m.v_inner[node, branch], self.tap_on.get(branch)
        if tap is None or problem.case.taps.automatic[tap]:
            if tap is not None:
                squared *= (1 + problem.tap_step[tap] * tap_position(m, problem, node, tap)) ** 2
            self.squared_ratio[node, branch] = squared
            m.physics.add(outer == squared * inner)
            return
        lowest, highest = (
            bound[problem.stages.decision[node], tap] for bound in TapPlan(problem.case.taps).reach(problem.outlook)
        )
        choices = [
            (k, squared * (1 + problem.tap_step[tap] * k) ** 2, m.at_position.add(), m.v_at_position.add())
            for k in range(lowest, highest + 1)
        ]
        for _, _, chosen, part in choices:
            m.physics.add(part <= _MOST_SQUARED_PU * chosen)
        m.physics.add(sum(chosen for _, _, chosen, _ in choices) == 1)
        m.physics.add(sum(k * chosen for k, _, chosen, _ in choices) == tap_position(m, problem, node, tap))
        m.physics.add(sum(part for *_, part in choices) == inner)
        m.physics.add(sum(ratio * part for _, ratio, _, part in choices) == outer)
        self.squared_ratio[node, branch] = sum(ratio * chosen for _, ratio, chosen, _ in choices)

    def _v(self, node: int, branch: int, end: int) -> Any:
        return self.m.v[node, self.ends[branch][1]] if end else self.m.v_inner[node, branch]

    def _series_flow(self, node: int, branch: int, end: int) -> Pair:
        """Into the series impedance, at this end."""
        p, q = self.m.p_flow[node, branch], self.m.q_flow[node, branch]
        return plus(times(self.impedance[branch], (self.m.i_squared[node, branch], 0)), (-p, -q)) if end else (p, q)

    def _squared_current(self, node: int, branch: int, end: int) -> Any:
        """At a branch's end, on the inner side of the ratio."""
        shunt = self.half_shunt[branch]
        cross = times(shunt, self._series_flow(node, branch, end))[0]
        return self.m.i_squared[node, branch] + abs(shunt) ** 2 * self._v(node, branch, end) + 2 * cross

    def excesses(self, node: int, limit: int) -> Iterator[Any]:
        element, end = self.locate(limit)
        if end is None:
            yield self.excess_of_square(limit, self.m.v[node, element], 1)
        else:
            allowance = (self.limits.bound[limit] * self.base) ** 2 * (
                0 if end else self.squared_ratio[node, element] - 1
            )
            yield self.excess_of_square(limit, self._squared_current(node, element, end) - allowance, self.base)

    def loss_mw(self, node: int) -> Any:
        m = self.m
        series = sum(r * m.i_squared[node, branch] for branch, r in enumerate(self.impedance.real.tolist()))
        return series + sum(
            g * self.base * m.v[node, bus] for bus, g in enumerate(self.network.shunt_conductance_pu) if g
        )

    def read_excess(self) -> Floats:
        limits = range(len(self.limits))
        return np.array([[pyo.value(next(self.excesses(node, limit))) for limit in limits] for node in self.m.nodes])

    def read_cone_gap(self) -> float:
        m = self.m
        p, q, v, i = (values(each, m.nodes, m.branches) for each in (m.p_flow, m.q_flow, m.v_inner, m.i_squared))
        return cone_gap(i - (p**2 + q**2) / v, i)
