"""What chargers and heat pumps have in common: they draw power for a purpose, and an order can only hold them back."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats
from anmctl.devices.contract import Arrays, Devices
from anmctl.devices.injection import inject
from anmctl.record import Record


class Leeway(NamedTuple):
    """The mean power that each device may draw in the next step. The three rise in this order."""

    least_mw: Floats  # with less, its customer goes short
    wanted_mw: Floats  # with no orders
    most_mw: Floats


@dataclass(frozen=True, eq=False)
class Demands(Devices):
    LIMIT: ClassVar[str]  # the order that holds its power down
    WANTED: ClassVar[str]  # the reading of what it would have drawn with no orders
    DRAWN: ClassVar[str]  # the memory of the power that it last drew, and the variable that plans it

    max_mw: Floats
    units: Floats  # how many chargers or pumps each stands for. All its figures are those of them together

    @abstractmethod
    def leeway(self, state: Record, sources: Floats, hours: float) -> Leeway:
        """From this state, in a step with these sources (sources,)."""

    @abstractmethod
    def orders_to_draw(self, drawn_mw: Floats, leeway: Leeway, state: Record, hours: float) -> Arrays:
        """The orders under which the devices draw this much, and never more."""

    @property
    @abstractmethod
    def shortfall_eur_per_mwh(self) -> Floats:
        """What it costs to draw less than the least."""

    @abstractmethod
    def shortfall_eur(self, readings: Arrays) -> Floats:
        """Return what each customer's lack costs in a step with these readings, with shape (batch, devices)."""

    def draw(self, drawn_mw: Floats, base_mva: float, injection_pu: Complexes) -> None:
        inject(self.outlet, -drawn_mw, np.zeros_like(drawn_mw), base_mva, injection_pu)
