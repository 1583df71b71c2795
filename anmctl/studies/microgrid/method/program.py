"""The sizing LP (A.34) in the form that `chain` solves, a point strictly inside it, and the bounds that prices give."""

from dataclasses import dataclass

import numpy as np

from anmctl.arrays import Floats
from anmctl.studies.microgrid.method.chain import BOUGHT, FIRST_LEVEL, LEVEL, LINKS, PER_STEP, PER_STORE, SIZE, SURPLUS
from anmctl.studies.microgrid.method.equipment import Equipment, Limit, Store
from anmctl.studies.microgrid.method.horizon import Horizon

# An interior point needs some room, so an absent store is given this share of the mean demand. Its dispatch is dropped.
SLIVER = 1e-9
FIRST_FILL_HOURS = 200


@dataclass(frozen=True)
class Cut:
    """Whatever the sizes and the dispatch, LEC ≥ constant + slope · sizes."""

    constant: float
    slope: Floats

    def least(self, equipment: Equipment) -> float:
        return self.constant + float(self.slope @ np.where(self.slope < 0, equipment.max_sizes, equipment.min_sizes))


def typical_sizes(horizon: Horizon, equipment: Equipment) -> Floats:
    """(3,) the order of magnitude of each size: PV that yields the demand, half a day of it, and its mean power."""
    demand_kw = float(horizon.profile.demand_kw.mean())
    pv_yield = max(float(horizon.profile.pv_per_wp.mean()) * equipment.pv.relative_yield, 0.01)
    return np.maximum([demand_kw / pv_yield, 12 * demand_kw, demand_kw], equipment.min_sizes)


@dataclass(frozen=True)
class StepStore:
    """A store as one step sees it: level ← kept × level + gain × charge − loss × discharge, within finite limits."""

    gain: float
    loss: float
    kept: float
    power: Limit
    level: Limit

    @classmethod
    def of(cls, store: Store, horizon: Horizon) -> "StepStore":
        """A missing limit is replaced by one that the other implies, so that no optimum is cut off."""
        gain, loss = store.charge_efficiency * horizon.step_h, horizon.step_h / store.discharge_efficiency
        power, level = store.power_kw, store.level_kwh
        if power is None and level is not None:
            power = Limit(level.constant / gain, level.per_size / gain)
        if level is None and power is not None:
            level = Limit(power.constant * gain * horizon.steps, power.per_size * gain * horizon.steps)
        assert power is not None and level is not None, "a store needs a limit on its power or its level"
        return cls(gain, loss, store.retention(horizon.step_h), power, level)


class Program:
    """Minimise cost · point over point ≥ 0, in €/kWh, for sizes that all have finite limits.

    A point is flat: each step's twelve quantities, then how far each free link is above its lower limit, then how far
    it is below its upper one.
    """

    def __init__(self, horizon: Horizon, equipment: Equipment) -> None:
        self.horizon, self.equipment = horizon, equipment
        self.stores = [StepStore.of(store, horizon) for store in equipment.stores]
        self.table = np.array([[s.gain, s.loss, s.kept, s.power.per_size, s.level.per_size] for s in self.stores])
        self.pv = equipment.pv.relative_yield * horizon.pv_per_wp
        self.demand_kw = horizon.demand_kw
        self.sliver_kw = SLIVER * float(self.demand_kw.mean())
        share = horizon.present_hours / horizon.present_demand_kwh
        self.purchase, self.feed_in = share * horizon.purchase_eur_per_kwh, share * horizon.feed_in_eur_per_kwh
        self.investment = horizon.investment_eur(equipment) / horizon.present_demand_kwh

        tops = [self._limits(j, equipment.max_sizes)[1] * horizon.cyclic for j in range(2)]
        self.lowest, self.highest = np.r_[equipment.min_sizes, 0, 0], np.r_[equipment.max_sizes, tops]
        self.free = np.flatnonzero(self.lowest < self.highest)
        self.length = PER_STEP * horizon.steps + 2 * len(self.free)

    def split(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Views of a point: its steps (steps, 12), and its free links' distances from their two limits."""
        end = PER_STEP * self.horizon.steps
        return point[:end].reshape(-1, PER_STEP), point[end : end + len(self.free)], point[end + len(self.free) :]

    def cost(self) -> Floats:
        cost = np.zeros(self.length)
        steps, above, _ = self.split(cost)
        # With no spread between the prices, the iterates would buy and sell ever more at once.
        steps[:, BOUGHT] = np.maximum(self.purchase, self.feed_in + SLIVER * self.purchase.mean())
        steps[:, SURPLUS] = -self.feed_in
        above[:] = np.r_[self.investment, 0, 0][self.free]
        return cost

    def plan(self, point: Floats) -> tuple[Floats, Floats]:
        """A point's sizes (3,) and levels (2, steps + 1)."""
        steps, above, _ = self.split(point)
        links = self.lowest.copy()
        links[self.free] += above
        levels = np.column_stack([links[FIRST_LEVEL:], steps[:, [LEVEL, PER_STORE + LEVEL]].T])
        levels[:, -1] += levels[:, 0]
        return np.minimum(links, self.highest)[:FIRST_LEVEL], levels

    def interior(self) -> Floats:
        """A feasible point well away from every limit: ample devices, and stores that fill up gently and stay so."""
        point, links = np.empty(self.length), np.zeros(LINKS)
        steps, above, below = self.split(point)
        low, high = self.equipment.min_sizes, self.equipment.max_sizes
        links[:FIRST_LEVEL] = low + np.minimum(3 * typical_sizes(self.horizon, self.equipment), (high - low) / 2)
        lacking_kw = self.demand_kw - self.pv * links[0]
        for j, store in enumerate(self.stores):
            power_limit, level_limit = self._limits(j, links)
            flow_kw = 0.6 * min(power_limit, level_limit / store.gain)
            rise = 0.4 * store.gain * flow_kw
            top = min(level_limit / 2, rise / max(1 - store.kept, self.horizon.step_h / FIRST_FILL_HOURS))
            links[FIRST_LEVEL + j] = first = top / 2 * self.horizon.cyclic
            level = np.minimum(top, first + rise * np.arange(len(steps) + 1))
            charge = (level[1:] - store.kept * level[:-1] + store.loss * flow_kw) / (store.gain + store.loss)
            own = steps[:, PER_STORE * j : PER_STORE * (j + 1)].T
            own[:] = np.broadcast_arrays(
                charge, flow_kw - charge, power_limit - flow_kw, level[1:], level_limit - level[1:]
            )
            own[LEVEL, -1] -= first
            lacking_kw = lacking_kw + 2 * charge - flow_kw
        margin_kw = np.abs(lacking_kw).mean() / 4 + self.demand_kw.mean()
        steps[:, BOUGHT] = np.maximum(lacking_kw, 0) + margin_kw
        steps[:, SURPLUS] = np.maximum(-lacking_kw, 0) + margin_kw
        above[:], below[:] = (links - self.lowest)[self.free], (self.highest - links)[self.free]
        return point

    def _limits(self, j: int, links: Floats) -> tuple[float, float]:
        store, size = self.stores[j], links[SIZE + j]
        return store.power.at(size) or self.sliver_kw, store.level.at(size) or self.sliver_kw * store.gain

    def cut(self, prices: Floats) -> Cut:
        """The Lagrangian bound at any prices (steps, 3): it holds however rough they are, and is tight at the optimum.

        The demand is paid for at the price of the bus, and each device earns the most that it could at these prices.
        """
        price = np.clip(prices[:, 2], self.feed_in, self.purchase)
        constant, slope = float(price @ self.demand_kw), self.investment.copy()
        slope[0] -= price @ self.pv
        for j, store in enumerate(self.stores):
            value = prices[:, j]
            later = np.append(value[1:], value[0] if self.horizon.cyclic else 0)
            power_rent = np.maximum(np.maximum(store.gain * value - price, price - store.loss * value), 0).sum()
            level_rent = np.maximum(store.kept * later - value, 0).sum()
            constant -= store.power.constant * power_rent + store.level.constant * level_rent
            slope[SIZE + j] -= store.power.per_size * power_rent + store.level.per_size * level_rent
        return Cut(float(constant), slope)
