"""An agent's action: a vector within −1 to 1, in which 0 is no control. Its entries are the devices' dials."""

from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import kernel
from anmctl.devices.declaration import Order
from anmctl.gym.scaling import Growth
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState

_SET_POINT, _LIMIT, _SWITCH, _WHOLE = range(4)
_THROWN = 0.5  # an entry above this throws a switch


class _Wired(NamedTuple):
    """How an order is read from a vector."""

    name: str
    entry: Ints  # (devices,): in the vector, or −1 with no dial
    way: int
    dtype: np.dtype


class ActionCode:
    """Turns batches of such vectors into orders."""

    def __init__(self, case: Case, batch: int) -> None:
        case = case.without_future()
        self._devices = case.present_devices
        self._entry = {name: np.full(len(idle), -1) for name, idle in case.idle_orders.items()}
        names: list[str] = []
        reach = [np.empty((0, 2))]
        for devices in self._devices:
            for dial in devices.dials(case.drivers.source_peaks):
                chosen = np.arange(len(devices)) if dial.devices is None else dial.devices
                self._entry[dial.order][chosen] = len(names) + np.arange(len(chosen))
                names += [f"{devices.names[device]}.{dial.name}" for device in chosen]
                reach.append(
                    np.column_stack([np.broadcast_to(end, len(chosen)) for end in (dial.lowest, dial.highest)])
                )
        self.names = tuple(names)
        self.space = Box(-1, 1, (len(names),), np.float32)
        self._all_allowed = np.ones((batch, len(names)), bool)
        self._reach = np.concatenate(reach, dtype=float)  # (entries, 2): the order at −1 and at 1
        self._wired = [
            _Wired(order.name, self._entry[order.name], _way_of(order), case.idle_orders[order.name].dtype)
            for devices in self._devices
            for order in devices.ORDERS
        ]
        self._idle = Action.idle(case).repeated(batch)  # for the kinds that the case lacks

    def checked(self, action: ArrayLike, *batch: int) -> Floats:
        vectors = np.ascontiguousarray(action, float)
        if vectors.shape != (*batch, len(self.names)):
            raise ValueError(f"the action has shape {vectors.shape}, and this case needs {(*batch, len(self.names))}")
        return vectors

    def orders(self, vectors: Floats, mask: Bools, growth: Growth | None = None) -> Action:
        """Entries past −1 or 1 are clipped, and those that the `mask` rules out order nothing."""
        arrays = self._idle._asdict()
        for name, entry, way, dtype in self._wired:
            arrays[name] = _decode(vectors, mask, self._reach, entry, way).astype(dtype, copy=False)
        if growth:
            arrays["p_max_mw"] *= growth.generators
        return Action.of(arrays)

    def mask(self, state: DeviceState) -> Bools:
        """(batch, entries): false for the switches that cannot be thrown now."""
        mask = self._all_allowed.copy()
        for devices in self._devices:
            for name, blocked in devices.blocked(state).items():
                _rule_out(self._entry[name], blocked, mask)
        return mask


def _way_of(order: Order) -> int:
    if order.is_limit:
        return _LIMIT
    if order.is_switch:
        return _SWITCH
    return _WHOLE if order.is_event else _SET_POINT


@kernel
def _rule_out(entry: Ints, blocked: Bools, mask: Bools) -> None:
    for row in range(len(mask)):
        for device in range(len(entry)):
            if entry[device] >= 0 and blocked[row, device]:
                mask[row, entry[device]] = False


@kernel
def _decode(vectors: Floats, mask: Bools, reach: Floats, entries: Ints, way: int) -> Floats:
    """(batch, devices): one order."""
    values = np.full((len(vectors), len(entries)), np.inf if way == _LIMIT else 0.0)
    for row in range(len(vectors)):
        for device, entry in enumerate(entries):
            if entry < 0:
                continue
            turned = vectors[row, entry]
            if np.isnan(turned):
                raise ValueError("the action holds NaN")
            if mask[row, entry]:
                values[row, device] = _order(way, turned, reach[entry, int(turned > 0)])
    return values


@kernel
def _order(way: int, turned: float, reach: float) -> float:
    share = min(abs(turned), 1.0)
    if way == _LIMIT:
        return (1 - share) * reach if turned > 0 else np.inf
    if way == _SWITCH:
        return 1.0 if share * reach > _THROWN else 0.0
    if way == _WHOLE:
        return np.rint(share * reach)
    return share * reach
