"""Says which limits conflict in a problem that has no schedule."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats
from anmctl.planning.opf.feasibility import branch_loading
from anmctl.planning.opf.local import LocalOptimum, LocalSolver
from anmctl.planning.opf.problem import Problem
from anmctl.planning.opf.search import LEAST_SOLVE_SECONDS
from anmctl.planning.opf.statement import Statement

# Prices per unit of each group's rows. The network's limits give way first. Where that is not enough, power is
# missing or in excess, and the balances alone give way, lest limits be broken just to change the losses.
_LIMITS_FIRST = {"balance": 300.0, "voltage": 10.0, "rating": 1.0, "capability": 10.0}
_BALANCES_FIRST = {"balance": 1.0, "voltage": 1e4, "rating": 1e3, "capability": 1e3}
_BROKEN = 1e-6
_BINDING = 1e-3
_NAMED = 6


@dataclass(frozen=True)
class Conflict:
    broken: tuple[str, ...]  # by the schedule that breaks the limits least
    binding: tuple[str, ...]  # the limits that keep it from doing better

    def __str__(self) -> str:
        if not self.broken:
            return "Ipopt found no schedule, and no limits that conflict. Raise time_limit_s, or check the case."
        held = f" It is held there by {_listed(self.binding)}." if self.binding else ""
        return f"The nearest schedule breaks {_listed(self.broken)}.{held}"


def find_conflict(problem: Problem, reserved: Floats | None = None, first_period: int = 0) -> Conflict:
    """Minimise the violation, with these reservations or with all. Periods are named from `first_period` + 1."""
    statement = Statement(problem)
    reserved = np.ones(len(problem.flexible)) if reserved is None else reserved
    for prices in (_LIMITS_FIRST, _BALANCES_FIRST):
        price = np.concatenate(
            [np.full(rows.stop - rows.start, prices[name]) for name, rows in statement.group.items()]
        )
        optimum = LocalSolver(statement, LEAST_SOLVE_SECONDS, price).solve(reserved, reserved)
        if optimum.solved and abs(optimum.excess[:, statement.group["balance"]]).max() <= _BROKEN:
            break
    if not optimum.solved:
        return Conflict((), ())
    period = problem.period + first_period + 1
    is_broken = abs(optimum.excess) > _BROKEN

    periods: dict[str, set[int]] = defaultdict(set)
    worst: dict[str, tuple[int, int]] = {}
    for node, row in sorted(np.argwhere(is_broken).tolist(), key=lambda at: -abs(optimum.excess[*at]) * price[at[1]]):
        name = _name_row(statement, row, optimum.excess[node, row])
        periods[name].add(int(period[node]))
        worst.setdefault(name, (node, row))
    broken = [
        f"{name} ({_amount(statement, optimum, *worst[name])}, in {_periods(when)})" for name, when in periods.items()
    ]

    row_price = np.where(is_broken, 0.0, optimum.row_price)
    row_price[:, statement.group["balance"]] = 0.0
    order_price = optimum.order_price * is_broken.any(axis=1, keepdims=True)
    binding = [(abs(p), _name_row(statement, row, p)) for row, p in _strongest(row_price)]
    binding += [(abs(p), _name_order(statement, order, p)) for order, p in _strongest(order_price)]
    names = dict.fromkeys(name for _, name in sorted(binding, reverse=True) if name not in periods)
    return Conflict(tuple(broken), tuple(names))


def _strongest(prices: Floats) -> list[tuple[int, float]]:
    """Each column that binds at some node, with its largest multiplier."""
    largest = np.take_along_axis(prices, abs(prices).argmax(axis=0)[None], 0)[0]
    return [(column, price) for column, price in enumerate(largest.tolist()) if abs(price) > _BINDING]


def _locate(statement: Statement, row: int) -> tuple[str, int]:
    """A row's group, and its bus, branch or unit."""
    problem = statement.problem
    group, index = next((name, row - s.start) for name, s in statement.group.items() if s.start <= row < s.stop)
    if group == "rating":
        return group, statement.rated_ends[index // 2 if problem.rates_power else index] % problem.network.branches
    if group == "capability":
        return group, problem.units.line_unit[index]
    reactive, bus = divmod(index, problem.network.buses)
    return ("voltage" if group == "voltage" else "reactive" if reactive else "active"), bus


def _name_row(statement: Statement, row: int, side: float) -> str:
    network, (kind, at) = statement.problem.network, _locate(statement, row)
    if kind == "voltage":
        return f"the {'upper' if side > 0 else 'lower'} voltage limit of bus {network.bus_names[at]}"
    if kind == "rating":
        return f"the rating of branch {network.branch_names[at]}"
    if kind == "capability":
        return f"the capability area of {statement.problem.units.names[at]}"
    return f"the {kind} power balance of bus {network.bus_names[at]}"


def _amount(statement: Statement, optimum: LocalOptimum, node: int, row: int) -> str:
    excess, (kind, at) = optimum.excess[node, row] * statement.unit_mva, _locate(statement, row)
    if kind == "voltage":
        return f"{abs(optimum.schedule.voltage[node, at]):.4f} p.u."
    if kind == "rating":
        return f"loaded to {100 * branch_loading(statement.problem, optimum.schedule)[node, at]:.1f}%"
    return f"{abs(excess):.3g} {'MW' if kind == 'active' else 'Mvar'} {'over' if excess > 0 else 'short'}"


def _name_order(statement: Statement, order: int, price: float) -> str:
    problem, side = statement.problem, "greatest" if price > 0 else "least"
    if order >= statement.modulation.start:
        return f"the {side} consumption of {problem.flexible.names[order - statement.modulation.start]}"
    reactive, unit = divmod(order, len(problem.units.names))
    return f"the {side} {'reactive' if reactive else 'active'} power of {problem.units.names[unit]}"


def _periods(periods: set[int]) -> str:
    if len(periods) > _NAMED:
        return f"{len(periods)} periods from {min(periods)} to {max(periods)}"
    return f"period{'s' * (len(periods) > 1)} {', '.join(map(str, sorted(periods)))}"


def _listed(names: tuple[str, ...]) -> str:
    *first, last = names if len(names) <= _NAMED else (*names[:_NAMED], f"{len(names) - _NAMED} more")
    return f"{', '.join(first)} and {last}" if first else last
