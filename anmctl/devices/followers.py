"""Loads and generators follow a process. Those that take no orders end here; `generators/` and `services/` go on.

What a device follows is a *source*: a process's value, or a power curve of it (see `simulation/drivers.py`).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from anmctl.arrays import Floats, Ints
from anmctl.devices.connection import ConnectionEntry
from anmctl.devices.contract import Connected
from anmctl.devices.section import Section
from anmctl.schema import Name, column


class FollowerEntry(ConnectionEntry):
    POWERS = ("scale_mw", "scale_mvar")

    process: Name = Field(description="What it follows")
    scale_mw: float = Field(description="A load consumes, and a generator offers, `scale_mw` × the process")
    tan_phi: float = Field(
        default=0.0, description="Q ÷ P: consumed by a load, injected by a generator without `control`"
    )
    q_process: Name | None = Field(
        default=None,
        description="Q is `scale_mvar` × this process. `tan_phi` then applies to a load's modulation alone",
    )
    scale_mvar: float | None = Field(
        default=None,
        description="Q is `scale_mvar` × this process. `tan_phi` then applies to a load's modulation alone",
    )

    @model_validator(mode="after")
    def _reactive_pair(self) -> Self:
        if (self.q_process is None) != (self.scale_mvar is None):
            raise ValueError("`q_process` and `scale_mvar` go together. Give both, or use `tan_phi` alone.")
        return self


class Followers(NamedTuple):
    names: tuple[str, ...]
    bus: Ints
    source: Ints
    scaling: Floats  # the spec's

    @classmethod
    def read(cls, section: Section, entries: Mapping[int, FollowerEntry]) -> "Followers":
        """Of some of a section's entries, by their index in it."""
        source = [
            section.source(entry.process, getattr(entry, "curve", None), (index, "process"))
            for index, entry in entries.items()
        ]
        return cls(
            names=tuple(entry.name for entry in entries.values()),
            bus=section.buses()[list(entries)],
            source=np.array(source, np.int64),
            scaling=np.array([section.scaling(entry.process) for entry in entries.values()], float),
        )


@dataclass(frozen=True, eq=False)
class FixedDevices(Connected):
    """Loads, which consume these powers, or generators without control, which inject them."""

    source: Ints
    scale_mw: Floats
    q_source: Ints
    scale_mvar: Floats

    @classmethod
    def read(cls, section: Section) -> "FixedDevices":
        entries = {index: entry for index, entry in enumerate(section.entries) if not getattr(entry, "control", None)}
        followers = Followers.read(section, entries)
        scale_mw = column(entries.values(), "scale_mw")
        scale_mvar = scale_mw * column(entries.values(), "tan_phi")
        q_source = followers.source.copy()
        for device, (index, entry) in enumerate(entries.items()):
            if entry.q_process:
                q_source[device] = section.source(entry.q_process, None, (index, "q_process"))
                scale_mvar[device] = entry.scale_mvar
        return cls(
            names=followers.names,
            bus=followers.bus,
            source=followers.source,
            scale_mw=scale_mw * followers.scaling,
            q_source=q_source,
            scale_mvar=scale_mvar * followers.scaling,
        )
