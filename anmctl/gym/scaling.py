"""The peaks that scale an agent's vectors. That of a series with no model grows when a larger value is seen."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats
from anmctl.simulation.case import Case


class Growth(NamedTuple):
    """How many times its opening size each peak has become: 1 or more."""

    channels: Floats  # (batch, channels)
    generators: Floats  # (batch, generators)


def growth_of(case: Case, largest: Floats) -> Growth | None:
    """From the largest sizes seen so far (batch, channels). None if no peak of this case can grow."""
    drivers = case.without_future().drivers
    if not drivers.has_running_peak.any():
        return None
    channels = np.ones(largest.shape)
    np.divide(largest, drivers.channel_peaks, out=channels, where=drivers.has_running_peak)
    channels = np.maximum(channels, 1)
    return Growth(channels, drivers.per_source(channels).take(case.generators.source, axis=-1))
