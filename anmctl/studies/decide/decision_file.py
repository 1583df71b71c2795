"""`anmctl-decision/1`, the orders that `decide` prints, and `anmctl-state/1`, the state that it carries on."""

from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, create_model

from anmctl.devices.contract import Devices
from anmctl.devices.registry import KINDS
from anmctl.errors import InputError
from anmctl.formats.document import Document
from anmctl.formats.json_file import read_json
from anmctl.schema import Schema
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState
from anmctl.studies.decide.orders import find_device, orders_schema, read_orders

FORMAT = "anmctl-decision/1"
STATE_FORMAT: Literal["anmctl-state/1"] = "anmctl-state/1"

Count = Annotated[int, Field(ge=0, le=10**9)]


class LearnedModel(Schema):
    """Enough to fit the same model again."""

    until: datetime
    components: Annotated[int, Field(ge=1, le=100)]


class StateEntries(Schema):
    """`_state_schema` adds a key for each memory that a kind of device declares."""

    format: Literal["anmctl-state/1"]
    time: datetime | None = None  # of the measurements that the next call is to bring
    run: Count | None = None
    step: Count | None = None
    orders: Any = None  # in force at that time
    models: dict[str, LearnedModel] = Field(default_factory=dict)


class StateFile:
    """A state, or an earlier decision that holds one. With no file, nothing runs and devices are as in the case."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.entries = document.validate(_state_schema(tuple(KINDS)))

    @classmethod
    def read(cls, path: Path | None) -> "StateFile":
        return cls(Document(Path("state"), {"format": STATE_FORMAT}) if path is None else _read(path))

    def devices(self, case: Case) -> DeviceState:
        state = DeviceState.initial(case)
        for devices in case.devices:
            for memory in devices.STATE:
                for name, value in getattr(self.entries, memory.key).items():
                    device = find_device(name, devices, self.document, (memory.key,))
                    lowest, highest = devices.range_of(memory, device)
                    if not lowest <= value <= highest:
                        cause = f"{value:g} is out of range"
                        raise self.document.error((memory.key, name), cause, f"Give {lowest:g} to {highest:g}.")
                    if np.issubdtype(state[memory.name].dtype, np.integer) and value % 1:
                        raise self.document.error((memory.key, name), f"{value:g} is not whole", "Give a whole number.")
                    state[memory.name][device] = value
        return state

    def orders_in_force(self, case: Case) -> Action:
        return read_orders(case, self.entries.orders, self.document)


def device_entries(case: Case, state: DeviceState) -> dict[str, Any]:
    """The keys of a state file that hold a `DeviceState`."""
    entries = {}
    for devices in case.devices:
        for memory in devices.STATE:
            values = zip(devices.names, state[memory.name].tolist(), strict=True)
            entries[memory.key] = {name: value for name, value in values if value or not memory.omit_zeros}
    return entries


@cache
def _state_schema(kinds: tuple[type[Devices], ...]) -> type[StateEntries]:
    orders = orders_schema()
    fields: dict[str, Any] = {"orders": (orders, orders())}
    for kind in kinds:
        fields |= {memory.key: (dict[str, float], Field(default_factory=dict)) for memory in kind.STATE}
    return create_model("State", __base__=StateEntries, **fields)


def _read(path: Path) -> Document:
    try:
        decision = read_json(path, FORMAT)
    except InputError:
        return read_json(path, STATE_FORMAT)
    if not isinstance(state := decision.data.get("state"), dict):
        raise InputError("holds no state", "Give the whole output of the last call.", path)
    return Document(path, state)
