"""What a kind of device may ask of the case file that it is read from."""

from collections.abc import Sequence
from typing import Any, Literal, Protocol

from anmctl.arrays import Floats, Ints
from anmctl.devices.visits import Visits
from anmctl.errors import InputError
from anmctl.grid.phased import AnyNetwork
from anmctl.prices import Prices

FlexLevel = Literal["none", "low", "medium", "high"]

Place = tuple[str | int, ...]
"""Within the section: an entry's index, then its keys. An error names that line."""


class Section(Protocol):
    """One list of a case file."""

    @property
    def entries(self) -> Sequence[Any]: ...

    @property
    def network(self) -> AnyNetwork: ...

    @property
    def flex(self) -> FlexLevel: ...

    def buses(self) -> Ints:
        """Of every entry, by its key `bus`. With phases, it is the node of the entry's first."""

    def bus(self, name: str, at: Place, phase: int | None = None) -> int:
        """With phases, the node of this one, or of the bus's first."""

    def branch(self, name: str, at: Place) -> int: ...

    @property
    def prices(self) -> Prices: ...

    def price_columns(self, names: dict[Place, str | None]) -> Ints:
        """The place of each of these names among the prices. None is the price of losses."""

    def source(self, process: str, curve: Any, at: Place) -> int:
        """The column of the sources for one more device that follows this process, through this curve or none."""

    def visits(self, charger: str) -> Visits:
        """Those that a file gives this charger."""

    def scaling(self, process: str) -> float:
        """The spec's factor on the devices that follow this process."""

    def units(self) -> Floats:
        """How many of itself each entry stands for, as when a study lets chargers grow. It is 1 by default."""

    def error(self, at: Place, cause: str, mend: str) -> InputError: ...
