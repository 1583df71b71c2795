"""What the simulator and the forecaster ask of a stochastic model."""

from typing import Protocol

import numpy as np

from anmctl.arrays import Floats
from anmctl.processes.season import QUARTERS, Season

LONGEST_LAG = 2 * QUARTERS
"""How far back a model may look. Every state carries a history of this length at worst."""


class ProcessModel(Protocol):
    """A process whose future depends on its last `memory` values and the time of day.

    A history has shape (memory, copies), oldest first, in the process's own unit. Copies are independent draws.
    `slot` is the place in the season's day of the history's last row. Models are immutable and can be pickled.
    """

    @property
    def memory(self) -> int: ...

    @property
    def season(self) -> Season: ...

    def typical(self, slot: int) -> float:
        """The mean value at this time of day."""

    def start(self, slot: int, copies: int, rng: np.random.Generator) -> Floats:
        """Draw a history from the stationary distribution."""

    def sample(self, history: Floats, slot: int, horizon: int, samples: int, rng: np.random.Generator) -> Floats:
        """Draw the values that follow the history, with shape (samples, horizon, copies)."""
