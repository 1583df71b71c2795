"""An agent's action: a vector within −1 to 1, in which 0 is no control."""

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import kernel
from anmctl.gym.scaling import Growth
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action


class ActionCode:
    """Turns batches of such vectors into orders."""

    def __init__(self, case: Case) -> None:
        case = case.without_future()
        generators, batteries, taps = case.generators, case.batteries, case.taps
        ordered = np.flatnonzero(~taps.automatic)
        ones = np.ones(len(case.services))
        parts = {  # the devices, and their orders at −1 and at 1
            "curtail": (generators.names, np.zeros(len(generators)), np.ones(len(generators))),
            "q": (generators.names, *generators.area.q_range_mvar),
            "activate": (case.services.names, 0 * ones, ones),
            "discharge": (batteries.names, -batteries.charge_mw, batteries.discharge_mw),
            "battery_q": (batteries.names, *batteries.area.q_range_mvar),
            "move": ([taps.names[tap] for tap in ordered], -taps.max_moves[ordered], taps.max_moves[ordered]),
        }
        self.names = tuple(f"{name}.{part}" for part, (names, _, _) in parts.items() for name in names)
        self.space = Box(-1, 1, (len(self.names),), np.float32)
        self._services = slice(2 * len(generators), 2 * len(generators) + len(case.services))
        reach = np.concatenate([np.column_stack([lowest, highest]) for _, lowest, highest in parts.values()])
        self._layout = (reach, case.rated_mw, len(case.services), len(batteries), len(taps), ordered)

    def checked(self, action: ArrayLike, *batch: int) -> Floats:
        vectors = np.ascontiguousarray(action, float)
        if vectors.shape != (*batch, len(self.names)):
            raise ValueError(f"the action has shape {vectors.shape}, and this case needs {(*batch, len(self.names))}")
        return vectors

    def orders(self, vectors: Floats, flex_left: Ints, growth: Growth | None = None) -> Action:
        """Entries past −1 or 1 are clipped, and a busy service is left alone."""
        orders = Action(*_decode(vectors, flex_left, *self._layout))
        return orders._replace(p_max_mw=orders.p_max_mw * growth.generators) if growth else orders

    def mask(self, flex_left: Ints) -> Bools:
        """(batch, actions): false for the services that cannot start now."""
        mask = np.ones((len(flex_left), len(self.names)), bool)
        mask[:, self._services] = flex_left == 0
        return mask


@kernel
def _decode(
    vectors: Floats,
    flex_left: Ints,
    reach: Floats,
    rated_mw: Floats,
    services: int,
    batteries: int,
    taps: int,
    ordered: Ints,
) -> tuple[Floats, Floats, Bools, Floats, Floats, Ints]:
    batch, generators = len(vectors), len(rated_mw)
    p_max_mw, q_mvar = np.empty((batch, generators)), np.empty((batch, generators))
    battery_mw, battery_mvar = np.empty((batch, batteries)), np.empty((batch, batteries))
    activate, tap_move = np.empty((batch, services), np.bool_), np.zeros((batch, taps), np.int64)
    value = np.empty(len(reach))
    for row in range(batch):
        for i in range(len(reach)):
            entry = vectors[row, i]
            if np.isnan(entry):
                raise ValueError("the action holds NaN")
            value[i] = min(abs(entry), 1.0) * reach[i, int(entry > 0)]
        for g in range(generators):
            p_max_mw[row, g] = (1 - value[g]) * rated_mw[g] if value[g] > 0 else np.inf
            q_mvar[row, g] = value[generators + g]
        first = 2 * generators
        for s in range(services):
            activate[row, s] = value[first + s] > 0.5 and flex_left[row, s] == 0
        first += services
        for b in range(batteries):
            battery_mw[row, b], battery_mvar[row, b] = value[first + b], value[first + batteries + b]
        first += 2 * batteries
        for t in range(len(ordered)):
            tap_move[row, ordered[t]] = round(value[first + t])
    return p_max_mw, q_mvar, activate, battery_mw, battery_mvar, tap_move
