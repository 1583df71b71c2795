"""Dimming, as under Germany's §14a EnWG: in a congestion, chargers and heat pumps are held to a floor."""

import numpy as np

from anmctl.arrays import Bools, Floats, Ints
from anmctl.devices.demands import Demands
from anmctl.devices.heat_pumps.device import HeatPumps
from anmctl.errors import InputError
from anmctl.policies.policy import Decision
from anmctl.simulation.case import Case
from anmctl.simulation.forecast import Forecaster
from anmctl.simulation.sounding import Sounding
from anmctl.simulation.state import Action, State
from anmctl.simulation.transition import run_devices

FLOOR_KW = 4.2

_LARGE_PUMP_MW = 0.011
_LARGE_PUMP_SHARE = 0.4  # of its power, which a larger heat pump keeps

_MARKED = 0.1  # of the strongest effect on a limit: a device with as much answers for it
_LEAST_SLOPE = 1e-9


def floors_mw(devices: Demands, floor_kw: float) -> Floats:
    """Return what each device may still draw while it is dimmed.

    That is `floor_kw`, or 0.4 times the power of a heat pump of over 11 kW if that is more. A `floor_kw` below the
    law's lowers that share in proportion, so that 0 switches every device off. A device that stands for several
    units has the floor of each.
    """
    is_large_pump = isinstance(devices, HeatPumps) & (devices.max_mw > _LARGE_PUMP_MW * devices.units)
    share = _LARGE_PUMP_SHARE * min(floor_kw / FLOOR_KW, 1)
    return np.maximum(floor_kw / 1e3 * devices.units, is_large_pump * share * devices.max_mw)


class Dim:
    """Dims the devices that bear on a limit which they would break, undimmed, on the grid as last measured.

    It uses no forecast. Empty chargers are dimmed with the rest, and all are released once that grid is safe.
    """

    def __init__(self, case: Case, *, floor_kw: float = FLOOR_KW) -> None:
        if not floor_kw >= 0:
            raise InputError(f"the floor is {floor_kw:g} kW", "Give 0 or more.")
        self.case = case.without_future()
        self.floor_kw = floor_kw

    def act(self, state: State, forecaster: Forecaster) -> Decision:
        case, action = self.case, Action.idle(self.case)
        if not case.demands:
            return Decision(action)
        sources = case.drivers.sources(state.history[-1:])
        injection_pu, _ = run_devices(case, sources, state.devices.as_batch(), action.as_batch())
        answers, broken = self._who_answers(Sounding.of(case, injection_pu, state.devices))
        for kind in case.demands:
            action[kind.LIMIT][:] = np.where(answers[kind.outlet], floors_mw(kind, self.floor_kw), np.inf)
        return Decision(action, binding=case.limits.names(broken))

    def _who_answers(self, grid: Sounding) -> tuple[Bools, Ints]:
        """(outlets,), and the broken limits that they answer for. With no power-flow solution, all do."""
        broken = np.flatnonzero(grid.excess[0] > 0)
        if not (grid.flow.converged[0] and len(broken)):
            return np.full(self.case.outlets, not grid.flow.converged[0]), broken[:0]
        of_drawing = -grid.slopes(0 * broken, broken).real
        of_demands = of_drawing[:, np.concatenate([kind.outlet for kind in self.case.demands])]
        # A limit that drawing mostly eases is broken by export, whatever another phase adds to it.
        is_by_import = of_demands.max(axis=1) > np.maximum(-of_demands.min(axis=1), _LEAST_SLOPE)
        is_marked = of_drawing >= _MARKED * of_demands.max(axis=1, keepdims=True)
        return is_marked[is_by_import].any(axis=0), broken[is_by_import]
