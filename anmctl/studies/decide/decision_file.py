"""`anmctl-decision/1`, the orders that `decide` prints, and `anmctl-state/1`, the state that it carries on."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, NaiveDatetime

from anmctl.errors import InputError, suggest
from anmctl.formats.document import Document
from anmctl.formats.json_file import read_json
from anmctl.schema import Schema
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action, DeviceState

FORMAT = "anmctl-decision/1"
STATE_FORMAT: Literal["anmctl-state/1"] = "anmctl-state/1"

Count = Annotated[int, Field(ge=0, le=10**9)]


class GeneratorOrder(Schema):
    p_max_mw: Annotated[float, Field(ge=0)] | None = None
    q_mvar: float = 0.0


class BatteryOrder(Schema):
    p_mw: float = 0.0
    q_mvar: float = 0.0


class Orders(Schema):
    generators: dict[str, GeneratorOrder] = Field(default_factory=dict)
    activate: list[str] = Field(default_factory=list)
    batteries: dict[str, BatteryOrder] = Field(default_factory=dict)
    tap_moves: dict[str, Annotated[int, Field(ge=-200, le=200)]] = Field(default_factory=dict)

    @classmethod
    def of(cls, case: Case, action: Action) -> "Orders":
        limits = zip(case.generators.names, action.p_max_mw.tolist(), action.q_mvar.tolist(), strict=True)
        powers = zip(case.batteries.names, action.battery_mw.tolist(), action.battery_mvar.tolist(), strict=True)
        moves = zip(case.taps.names, action.tap_move.tolist(), case.taps.automatic, strict=True)
        return cls(
            generators={
                name: GeneratorOrder(p_max_mw=None if p == math.inf else max(p, 0.0), q_mvar=q + 0.0)
                for name, p, q in limits
            },
            activate=[name for name, starts in zip(case.services.names, action.activate, strict=True) if starts],
            batteries={name: BatteryOrder(p_mw=p + 0.0, q_mvar=q + 0.0) for name, p, q in powers},
            tap_moves={name: move for name, move, is_automatic in moves if not is_automatic},
        )


class LearnedModel(Schema):
    """Enough to fit the same model again."""

    until: NaiveDatetime
    components: Annotated[int, Field(ge=1, le=100)]


class StateEntries(Schema):
    format: Literal["anmctl-state/1"]
    time: NaiveDatetime | None = None  # of the measurements that the next call is to bring
    run: Count | None = None
    step: Count | None = None
    running: dict[str, Count] = Field(default_factory=dict)  # each service's steps left, that one included
    energy_mwh: dict[str, float] = Field(default_factory=dict)
    tap_position: dict[str, Annotated[int, Field(ge=-100, le=100)]] = Field(default_factory=dict)
    orders: Orders = Orders()  # in force at that time
    models: dict[str, LearnedModel] = Field(default_factory=dict)


class StateFile:
    """A state, or an earlier decision that holds one. With no file, nothing runs and devices are as in the case."""

    def __init__(self, path: Path | None) -> None:
        self.document = Document(Path("state"), {"format": STATE_FORMAT}) if path is None else _read(path)
        self.entries = self.document.validate(StateEntries)

    def devices(self, case: Case) -> DeviceState:
        devices, batteries, taps = DeviceState.initial(case), case.batteries, case.taps
        for key, names, values, lowest, highest in (
            ("running", case.services.names, devices.flex_left, 0, case.services.duration),
            ("energy_mwh", batteries.names, devices.energy_mwh, 0, batteries.capacity_mwh),
            ("tap_position", taps.names, devices.tap_position, taps.lowest, taps.highest),
        ):
            for name, value in getattr(self.entries, key).items():
                index = self._find(name, names, key)
                low, high = np.broadcast_to(lowest, len(names))[index], highest[index]
                if not low <= value <= high:
                    raise self.document.error((key, name), f"{value:g} is out of range", f"Give {low:g} to {high:g}.")
                values[index] = value
        return devices

    def orders_in_force(self, case: Case) -> Action:
        orders, action = self.entries.orders, Action.idle(case)
        for name, limits in orders.generators.items():
            index = self._find(name, case.generators.names, "orders", "generators")
            action.p_max_mw[index] = math.inf if limits.p_max_mw is None else limits.p_max_mw
            action.q_mvar[index] = limits.q_mvar
        for name, powers in orders.batteries.items():
            index = self._find(name, case.batteries.names, "orders", "batteries")
            action.battery_mw[index], action.battery_mvar[index] = powers.p_mw, powers.q_mvar
        for name in orders.activate:
            action.activate[self._find(name, case.services.names, "orders", "activate")] = True
        for name, move in orders.tap_moves.items():
            action.tap_move[self._find(name, case.taps.names, "orders", "tap_moves")] = move
        return action

    def _find(self, name: str, names: Sequence[str], *at: str) -> int:
        if name not in names:
            cause = f"the case, at this level of flexibility, has no such device as {name!r}"
            raise self.document.error(at, cause, suggest(name, names))
        return names.index(name)


def _read(path: Path) -> Document:
    try:
        decision = read_json(path, FORMAT)
    except InputError:
        return read_json(path, STATE_FORMAT)
    if not isinstance(state := decision.data.get("state"), dict):
        raise InputError("holds no state", "Give the whole output of the last call.", path)
    return Document(path, state)


def device_entries(case: Case, devices: DeviceState) -> dict[str, Any]:
    """The keys of `StateEntries` that hold a `DeviceState`."""
    running = zip(case.services.names, devices.flex_left.tolist(), strict=True)
    return {
        "running": {name: left for name, left in running if left},
        "energy_mwh": dict(zip(case.batteries.names, devices.energy_mwh.tolist(), strict=True)),
        "tap_position": dict(zip(case.taps.names, devices.tap_position.tolist(), strict=True)),
    }
