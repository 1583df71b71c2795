"""A grid as its source gives it, on a base of 1 MVA, with what had to be assumed on the way."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.timeline import QUARTER_MINUTES, Timeline

GENERATOR_KINDS = ("wind", "sun", "chp", "other")

Entry = dict[str, Any]
"""Keys of a case file."""

EndRatings = tuple[float | None, float | None]
"""At the from and to end: the most current, as a power at the bus's nominal voltage. None for no limit."""


@dataclass
class Bus:
    vn_kv: float
    vm_min_pu: float | None = None
    vm_max_pu: float | None = None
    shunt_pu: complex = 0j
    label: str = ""
    aliases: list[str] = field(default_factory=list)  # the buses fused into this one
    xy: tuple[float, float] | None = None
    is_star: bool = False  # the centre of an equivalent circuit, whose voltage is nobody's


class ZeroSequence(NamedTuple):
    """The admittances of a branch's π section, for that sequence."""

    series_pu: complex
    at_from_pu: complex
    at_to_pu: complex

    def turned(self, tap: float) -> "ZeroSequence":
        return ZeroSequence(self.series_pu / tap**2, self.at_to_pu / tap**2, self.at_from_pu / tap**2)


@dataclass(frozen=True)
class Branch:
    """As `Network` has it: an ideal transformer at the from end, then a π section. An open end has no bus."""

    name: str
    from_bus: str | None
    to_bus: str | None
    impedance_pu: complex
    shunt_pu: complex = 0j
    ratings_mva: EndRatings = (None, None)
    tap: float = 1.0
    shift_deg: float = 0.0
    tap_changer: dict[str, Any] | None = None  # the keys of its entry in a case, less the names
    is_equivalent: bool = False  # a leg of a star, whose resistance may be negative
    zero: ZeroSequence | None = None  # read only for a case with phases
    length_km: float | None = None
    is_switchable: bool = False
    if_closed: tuple[str, str] | None = None  # of a normally open point: the buses that it would join
    open_at: str | None = None  # of a tie: `from` or `to`, if it hangs on its other end

    @property
    def present_tap(self) -> float:
        """With the tap changer at its first position."""
        changer = self.tap_changer
        return self.tap * (1 + changer["step_pct"] / 100 * changer["position"] if changer else 1)

    def turned(self) -> Self:
        """The same two-port, with the ideal transformer at its other end."""
        return replace(
            self,
            from_bus=self.to_bus,
            to_bus=self.from_bus,
            impedance_pu=self.impedance_pu * self.tap**2,
            shunt_pu=self.shunt_pu / self.tap**2,
            ratings_mva=(self.ratings_mva[1], self.ratings_mva[0]),
            tap=1 / self.tap,
            shift_deg=-self.shift_deg,
            zero=self.zero and self.zero.turned(self.tap),
        )


@dataclass
class Device:
    """A generator injects `power_mva`. The kinds `demand` and `storage` consume it."""

    name: str
    bus: str
    kind: str
    power_mva: complex
    profile: tuple[str, str] | None = None  # the columns of `Recorded` for P and Q
    battery: dict[str, Any] | None = None  # the keys of its entry in a case, if it is to be one
    held_vm_pu: float | None = None  # the voltage that it holds in the source, and not in the case
    row: str = ""  # where the source has it, as in load[3]: unlike a name, no other device shares it
    keys: Entry = field(default_factory=dict)  # of its connection, and of how its power follows the voltage
    hold: Entry | None = None  # if it holds its voltage in the case

    @property
    def generates(self) -> bool:
        return self.kind in GENERATOR_KINDS


@dataclass(frozen=True, eq=False)
class Recorded:
    """Factors on the devices' powers, a value a step."""

    timeline: Timeline
    columns: dict[str, Floats]
    credit: str = ""
    divisors: dict[str, float] = field(default_factory=dict)  # what columns were divided by, to peak at 1

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values())))


@dataclass
class Draft:
    source: str
    buses: dict[str, Bus] = field(default_factory=dict)
    slacks: list[tuple[str, float, float]] = field(default_factory=list)  # bus, vm_pu, va_deg
    branches: list[Branch] = field(default_factory=list)
    ties: list[Branch] = field(default_factory=list)  # normally open points, once the grid is reduced
    joints: list[tuple[str, str]] = field(default_factory=list)  # closed bus-bus switches
    devices: list[Device] = field(default_factory=list)
    step_minutes: int = QUARTER_MINUTES
    timezone: str | None = None
    source_ohm: dict[str, tuple[complex, complex]] = field(default_factory=dict)  # by bus: negative and zero sequence
    phased_grid: Entry | None = None  # with phases, the entries that stand for the buses, slacks and branches
    tap_changers: list[Entry] = field(default_factory=list)
    capacitors: list[Entry] = field(default_factory=list)
    own_profiles: Recorded | None = None
    _notes: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    _refusals: dict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))

    def note(self, assumption: str, *names: str) -> None:
        """The same words about several elements make one line."""
        self._notes[assumption] += names

    def withdraw_note(self, assumption: str, name: str) -> None:
        self._notes[assumption].remove(name)
        if not self._notes[assumption]:
            del self._notes[assumption]

    def notes(self, most_names: int | None = None) -> list[str]:
        return [f"{text}: {listed(names, most_names)}" if names else text for text, names in self._notes.items()]

    def refuse(self, what: str, name: str, mend: str) -> None:
        """Refusals are gathered, so that one attempt shows them all."""
        self._refusals[what, mend].append(name)

    def require_representable(self) -> None:
        lines = [f"  {what}: {listed(names, 20)}. {mend}" for (what, mend), names in self._refusals.items()]
        if lines:
            raise InputError("\n".join(["a case cannot represent", *lines]), "", self.source)


def listed(names: Sequence[str], most: int | None) -> str:
    more = f" and {len(names) - most:,} more" if most and len(names) > most else ""
    return ", ".join(names[:most]) + more
