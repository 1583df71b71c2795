"""Orders as `decide` prints and keeps them. The shape of each kind's part follows from the orders that it declares.

One switch is the list of devices where it is thrown. One number maps each device to it. Several orders map each device
to all of them, by their column names. No limit is null.
"""

from types import GenericAlias
from typing import Annotated, Any

from pydantic import Field, create_model

from anmctl.devices.contract import Devices
from anmctl.devices.declaration import NO_LIMIT, Order
from anmctl.devices.registry import KINDS
from anmctl.errors import suggest
from anmctl.formats.actions_file import MOST_MOVES
from anmctl.formats.document import Document
from anmctl.schema import NonNegative, Schema
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action


def orders_schema() -> type[Schema]:
    fields: dict[str, Any] = {kind.ORDERS_KEY: _field_of(kind) for kind in KINDS if kind.ORDERS}
    return create_model("Orders", __base__=Schema, **fields)


def printed_orders(case: Case, action: Action) -> dict[str, Any]:
    return {devices.ORDERS_KEY: _printed_part(devices, action) for devices in case.devices if devices.ORDERS}


def read_orders(case: Case, entries: Schema, document: Document) -> Action:
    """From what `orders_schema` has checked."""
    action = Action.idle(case)
    for devices in (each for each in case.devices if each.ORDERS):
        part = getattr(entries, devices.ORDERS_KEY)
        by_device = dict.fromkeys(part, True) if isinstance(part, list) else part
        for name, given in by_device.items():
            device = find_device(name, devices, document, ("orders", devices.ORDERS_KEY))
            for order in devices.ORDERS:
                value = getattr(given, order.column) if isinstance(given, Schema) else given
                action[order.name][device] = NO_LIMIT if value is None else value
    return action


def find_device(name: str, devices: Devices, document: Document, at: tuple[str, ...]) -> int:
    if name not in devices.names:
        cause = f"the case, at this level of flexibility, has no such device as {name!r}"
        raise document.error(at, cause, suggest(name, devices.names))
    return devices.names.index(name)


def _field_of(kind: type[Devices]) -> tuple[Any, Any]:
    first, *others = kind.ORDERS
    if not others and first.is_switch:
        return list[str], Field(default_factory=list)
    value = _type_of(first)
    if others:
        fields: dict[str, Any] = {order.column: (_type_of(order), _printed(order, order.idle)) for order in kind.ORDERS}
        value = create_model("DeviceOrders", __base__=Schema, **fields)
    return GenericAlias(dict, (str, value)), Field(default_factory=dict)


def _type_of(order: Order) -> Any:
    if order.is_limit:
        return NonNegative | None
    if order.is_switch:
        return bool
    return Annotated[int, Field(ge=-MOST_MOVES, le=MOST_MOVES)] if order.is_event else float


def _printed_part(devices: Devices, action: Action) -> list[str] | dict[str, Any]:
    by_device = {
        name: {order.column: _printed(order, action[order.name][device].item()) for order in devices.ORDERS}
        for device, name in enumerate(devices.names)
        if devices.takes_orders[device]
    }
    first, *others = devices.ORDERS
    if others:
        return by_device
    values = {name: orders[first.column] for name, orders in by_device.items()}
    return [name for name, is_thrown in values.items() if is_thrown] if first.is_switch else values


def _printed(order: Order, value: float) -> float | None:
    if order.is_limit:
        return None if value == NO_LIMIT else max(value, 0.0)
    return value if order.is_event else value + 0.0  # adding 0 turns −0 into 0
