"""What a grid's file does not say, and the user chooses."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, get_args

from anmctl.devices.inverters.keys import VOLT_VAR
from anmctl.errors import InputError, suggest
from anmctl.formats.document import Document
from anmctl.formats.series import SeriesOptions
from anmctl.formats.series.zones import known_zone
from anmctl.schema import Schema
from anmctl.timeline import StepMinutes

MARKET_EUR_PER_MWH = (45, 38, 35, 31, 30, 34, 41, 48, 53, 55, 56, 57, 54, 51, 47, 46, 47, 52, 59, 60, 54, 52, 51, 49)
"""From midnight: figure 5.11."""

HOME_DEVICES = ("pv", "chargers", "heat-pumps")
PROFILE_MODES = ("snapshot", "builtin", "simbench")
STEPS_MINUTES: tuple[int, ...] = get_args(StepMinutes)

TapMode = Literal["fixed", "ordered", "automatic"]
Unmatched = Literal["constant", "alike", "zero"]


class _Settings(Schema):
    read: SeriesOptions = SeriesOptions()


def read_options(path: Path, settings: Sequence[str]) -> SeriesOptions:
    """What `--set read.KEY=VALUE` says about the series at `path`."""
    document = Document(path, {})
    for setting in settings:
        document.override(setting)
    return document.validate(_Settings).read


@dataclass(frozen=True)
class ImportOptions:
    """Each field is the flag of `anmctl import` with the same name."""

    profiles: str | None = None  # snapshot, builtin, simbench or a file
    kind: tuple[str, ...] = ()  # PATTERN=KIND
    control: tuple[str, ...] | None = None  # kinds or patterns of names
    flexible_loads: int = 0
    batteries: bool = False
    taps: TapMode | None = None  # fixed, but as an OpenDSS script has them
    fixed_q: bool = False
    price: tuple[float, ...] = MARKET_EUR_PER_MWH
    wind_premium: float = 60.0
    flex_price: float = 5.0
    slack_vm: float | None = None
    vm_min: float | None = None
    vm_max: float | None = None
    base_mva: float = 1.0
    battery_hours: float | None = None
    step_minutes: int | None = None
    timezone: str | None = None
    read: SeriesOptions = field(default_factory=SeriesOptions)  # from --set read.KEY=VALUE
    powers: Path | None = None
    map: tuple[str, ...] = ()  # files, or COLUMN=DEVICE
    meter_column: tuple[str, ...] = ()
    unmatched: Unmatched = "constant"
    trust_powers: bool = False
    q_limits: bool = True
    phases: bool = False
    uptake: float | None = None
    add: tuple[str, ...] = HOME_DEVICES
    curves: str | None = None
    outdoor: str = "winter"
    seed: int = 0

    def __post_init__(self) -> None:
        self._check_homes()
        self._check_time()
        self._check_powers()
        if len(self.price) not in (1, 24, 48, 96):
            raise InputError(f"has {len(self.price)} values", "Give 1, or 24, 48 or 96 from midnight.", "--price")
        if self.battery_hours is not None and not self.batteries:
            raise InputError("has no effect without --batteries", "Add that, or leave this out.", "--battery-hours")
        for name, values, lowest, highest in (
            ("flexible-loads", [self.flexible_loads], 0, math.inf),
            ("price", self.price, -1e6, 1e6),
            ("wind-premium", [self.wind_premium], 0, 1e6),
            ("flex-price", [self.flex_price], 0, 1e6),
            ("slack-vm", [self.slack_vm], 0.5, 1.5),
            ("vm-min", [self.vm_min], 0.1, 1.5),
            ("vm-max", [self.vm_max], 0.5, 2),
            ("base-mva", [self.base_mva], 1e-3, 1e4),
            ("uptake", [self.uptake], 0, 1),
            ("seed", [self.seed], 0, math.inf),
            ("battery-hours", [self.battery_hours], 0.01, 1e4),
        ):
            for value in values:
                if value is not None and not lowest <= value <= highest:
                    raise InputError(f"{value:g} is out of range", f"Give {lowest:g} to {highest:g}.", f"--{name}")

    def _check_homes(self) -> None:
        for name in ("add", "curves", "outdoor", "seed"):
            if self.uptake is None and getattr(self, name) != getattr(ImportOptions, name):
                raise InputError("has no effect without --uptake", "Add that, or leave this out.", f"--{name}")
        for kind in set(self.add) - set(HOME_DEVICES):
            raise InputError(f"{kind!r} cannot be added", suggest(kind, HOME_DEVICES), "--add")
        if self.curves not in (None, *VOLT_VAR):
            raise InputError(f"no curves are named {self.curves!r}", suggest(self.curves or "", VOLT_VAR), "--curves")
        if not re.fullmatch(r"winter|summer|-?[0-5]?\d(\.\d+)?", self.outdoor):
            raise InputError(f"{self.outdoor!r} is no temperature", "Give winter, summer, or °C.", "--outdoor")

    def _check_time(self) -> None:
        if self.step_minutes not in (None, *STEPS_MINUTES):
            steps = ", ".join(map(str, STEPS_MINUTES))
            raise InputError(f"{self.step_minutes} is not a step of a case", f"Give one of {steps}.", "--step-minutes")
        if self.timezone is not None:
            try:
                known_zone(self.timezone)
            except ValueError as error:
                cause, _, mend = str(error).rpartition(". ")
                raise InputError(cause, mend, "--timezone") from None

    def _check_powers(self) -> None:
        if self.powers and self.profiles:
            mend = "Leave one out. With --powers, --unmatched says what the other devices follow."
            raise InputError("and --profiles both say what the devices follow", mend, "--powers")
        for name in ("map", "meter_column", "unmatched", "trust_powers"):
            if not self.powers and getattr(self, name) != getattr(ImportOptions, name):
                flag = f"--{name.replace('_', '-')}"
                raise InputError("has no effect without --powers", "Add that, or leave this out.", flag)
        if self.read.model_fields_set and not self.powers and self.profiles in (None, *PROFILE_MODES):
            raise InputError("has no series to apply to", "Add --powers FILE or --profiles FILE.", "--set")
