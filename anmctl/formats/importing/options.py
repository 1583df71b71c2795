"""What a grid's file does not say, and the user chooses."""

import math
from dataclasses import dataclass
from typing import Literal

from anmctl.errors import InputError

MARKET_EUR_PER_MWH = (45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49)
"""From midnight: figure 5.11."""

TapMode = Literal["fixed", "ordered", "automatic"]


@dataclass(frozen=True)
class ImportOptions:
    """Each field is the flag of `anmctl import` with the same name."""

    profiles: str | None = None  # snapshot, builtin, simbench or a file
    kind: tuple[str, ...] = ()  # PATTERN=KIND
    control: tuple[str, ...] | None = None  # kinds or patterns of names
    flexible_loads: int = 0
    batteries: bool = False
    taps: TapMode = "fixed"
    fixed_q: bool = False
    price: tuple[float, ...] = MARKET_EUR_PER_MWH
    wind_premium: float = 60.0
    flex_price: float = 5.0
    slack_vm: float | None = None
    vm_min: float | None = None
    vm_max: float | None = None
    base_mva: float = 1.0
    battery_hours: float | None = None

    def __post_init__(self) -> None:
        if len(self.price) not in (1, 24, 96):
            raise InputError(f"has {len(self.price)} values", "Give 1, or 24 or 96 from midnight.", "--price")
        if self.battery_hours is not None and not self.batteries:
            raise InputError("has no effect without --batteries", "Add that, or leave this out.", "--battery-hours")
        for name, values, lowest, highest in (
            ("flexible-loads", [self.flexible_loads], 0, math.inf),
            ("price", self.price, 0, 1e6),
            ("wind-premium", [self.wind_premium], 0, 1e6),
            ("flex-price", [self.flex_price], 0, 1e6),
            ("slack-vm", [self.slack_vm], 0.5, 1.5),
            ("vm-min", [self.vm_min], 0.1, 1.5),
            ("vm-max", [self.vm_max], 0.5, 2),
            ("base-mva", [self.base_mva], 1e-3, 1e4),
            ("battery-hours", [self.battery_hours], 0.01, 1e4),
        ):
            for value in values:
                if value is not None and not lowest <= value <= highest:
                    raise InputError(f"{value:g} is out of range", f"Give {lowest:g} to {highest:g}.", f"--{name}")
