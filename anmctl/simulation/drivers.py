"""The processes that drive a case, and how their values become the sources that devices follow.

A channel is one draw of a process: `per_device` gives a process several. A source is a channel, or a power curve of
one. Devices that follow the same source are in proportion, so forecasts and scenario trees carry sources alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.compiled import kernel
from anmctl.processes.model import ProcessModel
from anmctl.processes.seasonal import SeasonalModel
from anmctl.timeline import Timeline

_RATED_SPEED = 1  # its column in a curve


@dataclass(frozen=True, eq=False)
class Process:
    """Its outcomes come from `series` if it has one, else from `model`, else they are `value`.

    It is forecast exactly if `known`, else by `model`, else a series with the spread of its past.
    """

    name: str
    model: ProcessModel | SeasonalModel | None = None
    series: Floats | None = None  # a row a step of `Drivers.timeline`
    value: float = 0.0
    copies: int = 1
    known: bool = False
    fixed_peak: float | None = None  # stands for the largest value of a series, whatever its rows hold

    @property
    def has_seasons(self) -> bool:
        """Whether its model depends on the date, and not only on the time of day."""
        return isinstance(self.model, SeasonalModel)

    @property
    def peak(self) -> float:
        """The size of a large value.

        It is the largest of a seasonal model or of a series, or another model's highest mean plus four deviations.
        """
        if isinstance(self.model, SeasonalModel):
            return self.model.peak
        if self.model is not None:
            season = self.model.season
            reach = np.clip([season.mean - 4 * season.std, season.mean + 4 * season.std], season.lower, season.upper)
            return float(abs(reach).max())
        if self.fixed_peak is not None:
            return self.fixed_peak
        return abs(self.value) if self.series is None else float(abs(self.series).max())

    def with_opening_peak(self, nominal: float) -> "Process":
        """A series' peak is then the nominal value, or its first row if that is larger."""
        if self.series is None or self.fixed_peak is not None:
            return self
        return replace(self, fixed_peak=max(nominal, abs(float(self.series[0]))))

    def without_future(self) -> "Process":
        """A series keeps its first row, which no run has still to meet."""
        if self.series is None:
            return self
        return replace(self, series=self.series[:1].copy())  # a view would lead back to the rest


@dataclass(frozen=True, eq=False)
class Drivers:
    processes: tuple[Process, ...]
    source_channel: Ints  # (sources,)
    source_curve: Floats  # (sources, 3): cut-in, rated and cut-out speed, or NaN for no curve
    timeline: Timeline
    learns_from_past: bool = True  # if not, a series with no model keeps its peak, and is forecast as staying put

    def with_opening_peaks(self) -> "Drivers":
        """With peaks that tell nothing of the rows after the first."""
        pairs = zip(self.processes, self.channels, strict=True)
        opened = (process.with_opening_peak(float(self.nominal[columns].max(initial=1))) for process, columns in pairs)
        return replace(self, processes=tuple(opened))

    def without_future(self) -> "Drivers":
        processes = self.with_opening_peaks().processes
        return replace(self, processes=tuple(process.without_future() for process in processes))

    @cached_property
    def channels(self) -> tuple[slice, ...]:
        """Each process's columns in an array of channels."""
        edges = np.cumsum([0, *(process.copies for process in self.processes)]).tolist()
        return tuple(map(slice, edges[:-1], edges[1:]))

    @cached_property
    def width(self) -> int:
        return sum(process.copies for process in self.processes)

    @cached_property
    def memory(self) -> int:
        """The rows of history that a state holds."""
        return max([1, *(process.model.memory for process in self.processes if process.model)])

    @cached_property
    def has_seasons(self) -> bool:
        return any(process.has_seasons for process in self.processes)

    @property
    def has_nominal_year(self) -> bool:
        """Whether there are seasons but no dates, so that a row tells a day of the year, of no year in particular."""
        return self.has_seasons and self.timeline.start is None

    @cached_property
    def known_channels(self) -> Ints:
        return np.flatnonzero([process.known for process in self.processes for _ in range(process.copies)])

    @cached_property
    def modelled(self) -> tuple[tuple[ProcessModel | SeasonalModel, slice], ...]:
        """The models that forecasts are drawn from, with their channels."""
        pairs = zip(self.processes, self.channels, strict=True)
        return tuple((p.model, columns) for p, columns in pairs if p.model and p.copies and not p.known)

    @cached_property
    def unmodelled_channels(self) -> Ints:
        """Those of the recorded series that a device follows, and that are neither modelled nor known ahead."""
        is_bare = [p.series is not None and p.model is None and not p.known for p in self._owners]
        return np.intersect1d(np.flatnonzero(is_bare), self.source_channel)

    @cached_property
    def unmodelled(self) -> tuple[str, ...]:
        """The names of those series."""
        return tuple(dict.fromkeys(self._owners[channel].name for channel in self.unmodelled_channels))

    @cached_property
    def _owners(self) -> tuple[Process, ...]:
        """Each channel's process."""
        return tuple(process for process in self.processes for _ in range(process.copies))

    @cached_property
    def channel_peaks(self) -> Floats:
        return np.repeat([process.peak for process in self.processes], [process.copies for process in self.processes])

    @cached_property
    def source_peaks(self) -> Floats:
        return self.per_source(self.channel_peaks)

    def per_source(self, peaks: Floats) -> Floats:
        """(..., sources) from the peaks of channels (..., channels). A power curve peaks at 1."""
        return np.where(np.isnan(self.source_curve[:, 0]), peaks.take(self.source_channel, axis=-1), 1.0)

    @cached_property
    def nominal(self) -> Floats:
        """(channels,): a large value, before any is seen. It is a factor of 1, or the rated speed of a curve."""
        nominal = np.ones(self.width)
        np.fmax.at(nominal, self.source_channel, self.source_curve[:, _RATED_SPEED])
        return nominal

    @cached_property
    def has_running_peak(self) -> Bools:
        """(channels,): the series with no model, whose peak is the largest value seen so far."""
        return np.array([p.series is not None and p.model is None for p in self._owners], bool) & self.learns_from_past

    @property
    def rows(self) -> int | None:
        """The length of the shortest recorded series, if there is any."""
        return min((len(process.series) for process in self.processes if process.series is not None), default=None)

    def first_values(self) -> Floats:
        """(channels,): the first row of each series, and each model's mean at that time."""

        def first(process: Process) -> float:
            if process.series is not None:
                return float(process.series[0])
            if isinstance(process.model, SeasonalModel):
                return process.model.mean_at(self.timeline, 0)
            return process.model.typical(self.timeline.slot_of_row(0)) if process.model else process.value

        return np.array([first(process) for process in self.processes for _ in range(process.copies)])

    def sources(self, channels: Floats) -> Floats:
        """(..., sources) from (..., channels)."""
        rows = np.ascontiguousarray(channels).reshape(-1, self.width)
        return _apply_curves(self.source_channel, self.source_curve, rows).reshape(*channels.shape[:-1], -1)


@kernel
def _apply_curves(channel: Ints, curve: Floats, values: Floats) -> Floats:
    sources = np.empty((len(values), len(channel)))
    for row in range(len(values)):
        for source in range(len(channel)):
            sources[row, source] = values[row, channel[source]]
    for source in range(len(channel)):
        cut_in, rated, cut_out = curve[source, 0], curve[source, 1], curve[source, 2]
        if not np.isnan(cut_in):
            for row in range(len(values)):
                speed = sources[row, source]
                share = ((speed - cut_in) / (rated - cut_in)) ** 3
                sources[row, source] = 0.0 if speed > cut_out else min(max(share, 0.0), 1.0)
    return sources
