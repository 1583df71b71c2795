"""Last in, first off: the reactive rule that operators use today."""

from functools import cached_property

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.grid.flows import overload_pu
from anmctl.grid.powerflow import TOLERANCE_PU
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.state import Action, State
from anmctl.simulation.transition import advance

_LEVELS = np.linspace(1, 0, 51)  # a limit moves in steps of 2% of the generator's rating
_PROBE = 1e-3  # of a generator's output: the cut that measures its effect
_ROUNDS = (0.2, 0.01)  # in each, a generator answers for a limit if it has this share of the strongest effect on it


class Curtail:
    """Cuts generators until the grid, as last measured, is within its limits. It uses no forecast.

    The last generator listed in the case is cut first, for the limits that it has a marked effect on. If that is not
    enough, a second round cuts those with a slight effect. All are released once the measured potential is safe.
    """

    def __init__(self, case: Case) -> None:
        self.case = case.without_future()

    def act(self, state: State, forecaster: Forecaster) -> Action:
        action = Action.idle(self.case)
        if self._was_calm(state):
            return action
        grid = _MeasuredGrid(self.case, state)
        limits_mw = action.p_max_mw
        excess = grid.excess(limits_mw[None])[0]
        for share in _ROUNDS:
            for generator in reversed(np.flatnonzero(np.minimum(grid.free_output_mw, limits_mw) > 0)):
                if not excess.any():
                    return action
                if cut := grid.cut(generator, limits_mw, excess, share):
                    limits_mw[generator], excess = cut
        return action

    def _was_calm(self, state: State) -> bool:
        """Whether the step was seen to keep every limit with no orders. Then it need not be played again."""
        seen = state.outcome
        if seen is None or not seen.converged or seen.voltage_excess_pu or seen.overload_mva:
            return False
        return state.last_action.is_idle(self.case)


class _MeasuredGrid:
    """The present step, as it would be under other limits on the generators."""

    def __init__(self, case: Case, state: State) -> None:
        self.case = case
        self.prices = state.prices_ahead(0)
        self.sources = case.drivers.sources(state.history[-1])
        self.devices = state.devices.rewound(case, Action.idle(case), self.sources)
        self.potential_mw = case.potential_mw(self.sources)
        self.free_output_mw = np.minimum(self.potential_mw, case.generators.area.most_mw_without_q)
        self._state = state

    @cached_property
    def rated_mw(self) -> Floats:
        return self.case.rated_so_far_mw(self._state.seen.largest)

    def excess(self, limits_mw: Floats) -> Floats:
        """(trials, buses + elements): how far each limit is passed, in p.u.; infinite with no power-flow solution."""
        case, network, trials = self.case, self.case.network, len(limits_mw)
        action = Action.idle(case).repeated(trials)._replace(p_max_mw=limits_mw)
        sources = np.tile(self.sources, (trials, 1))
        outcome, _ = advance(case, self.prices, sources, self.devices.repeated(trials), action)
        vm = abs(outcome.voltage_pu)
        voltage = np.maximum(vm - network.vm_max_pu, network.vm_min_pu - vm)[:, network.free]
        current = overload_pu(network, outcome.current_pu)
        return np.where(outcome.converged[:, None], np.hstack([voltage, current]).clip(min=0), np.inf)

    def cut(self, generator: int, limits_mw: Floats, excess: Floats, share: float) -> tuple[float, Floats] | None:
        """The mildest limit that best relieves what this generator answers for, and the excess that it leaves."""
        collapsed = np.isinf(excess).any()
        own = excess > 0 if collapsed else self._answers_for(generator, limits_mw, excess, share)
        if not own.any():
            return None
        rating_mw = max(self.rated_mw[generator], self.potential_mw[generator])
        trials = np.tile(limits_mw, (len(_LEVELS), 1))
        trials[:, generator] = np.minimum(_LEVELS * rating_mw, limits_mw[generator])
        left = self.excess(trials)
        best = left[:, own].sum(axis=1).argmin() if np.isfinite(left).any() else -1
        helps = collapsed or left[best].sum() < excess.sum() - TOLERANCE_PU
        return (trials[best, generator], left[best]) if helps else None

    def _answers_for(self, generator: int, limits_mw: Floats, excess: Floats, share: float) -> Bools:
        output_mw = np.minimum(self.free_output_mw, limits_mw)
        running = np.flatnonzero(output_mw > 0)
        trials = np.tile(limits_mw, (len(running), 1))
        trials[np.arange(len(running)), running] = (1 - _PROBE) * output_mw[running]
        relief = excess - self.excess(trials)
        per_mw = np.where(relief > TOLERANCE_PU, relief, 0) / output_mw[running, None]
        return per_mw[np.searchsorted(running, generator)] > share * per_mw.max(axis=0)
