"""Optimal operation (A.33) and optimal sizing (A.34) by the fast method, to a proven gap."""

from collections.abc import Sequence

import numpy as np

from anmctl.arrays import Floats
from anmctl.studies.microgrid.method.controller import Controller
from anmctl.studies.microgrid.method.dispatch import Dispatch
from anmctl.studies.microgrid.method.equipment import Equipment
from anmctl.studies.microgrid.method.horizon import Horizon
from anmctl.studies.microgrid.method.interior_point import Iterate, iterates
from anmctl.studies.microgrid.method.program import Cut, Program, typical_sizes
from anmctl.studies.microgrid.method.settle import settle
from anmctl.studies.microgrid.method.solution import Sizing, pv_pays_for_itself, unbounded

DEFAULT_GAP = 1e-4
# A size with no limit is searched up to this multiple of its typical size. If it gets near, the LP is unbounded.
ENORMOUS = 1e5


def operate(horizon: Horizon, equipment: Equipment, sizes: Floats, gap: float = DEFAULT_GAP) -> Sizing:
    """(A.33): the best dispatch of given sizes. Its LEC includes their price."""
    return solve(horizon, equipment.fixed_at(sizes), gap)[0]


def size(horizon: Horizon, equipment: Equipment, gap: float = DEFAULT_GAP) -> Sizing:
    """(A.34): the sizes and dispatch of least LEC."""
    limited = with_finite_limits([horizon], equipment)
    return require_bounded(solve(horizon, limited, gap)[0], equipment, limited)


def with_finite_limits(scenarios: Sequence[Horizon], equipment: Equipment) -> Equipment:
    if all(pv_pays_for_itself(horizon, equipment) for horizon in scenarios):
        raise unbounded("PV")
    enormous = ENORMOUS * np.max([typical_sizes(horizon, equipment) for horizon in scenarios], axis=0)
    return equipment.within(equipment.min_sizes, np.where(np.isinf(equipment.max_sizes), enormous, equipment.max_sizes))


def require_bounded(sizing: Sizing, equipment: Equipment, limited: Equipment) -> Sizing:
    runaway = np.isinf(equipment.max_sizes) & (sizing.sizes > limited.max_sizes / 2)
    if runaway.any():
        raise unbounded(" and ".join(np.array(["PV", "battery", "hydrogen"])[runaway]))
    return sizing


def solve(horizon: Horizon, equipment: Equipment, gap: float) -> tuple[Sizing, Cut]:
    """The best sizing within finite limits, and the cut that proves it.

    Nothing is taken on trust from the solver: the LEC is that of a settled dispatch, and the bound that of a cut.
    """
    program = Program(horizon, equipment)
    best, cut = _certify(program, next(path := iterates(program)), gap)
    for count, iterate in enumerate(path, 1):
        # Certifying is dear, so it waits until it may succeed; but now and then too, in case the method stalls.
        if iterate.duality_gap > gap * Sizing((best,), 0).scale and count % 25:
            continue
        dispatch, other = _certify(program, iterate, gap)
        best = min(dispatch, best, key=lambda found: found.lec)
        cut = max(other, cut, key=lambda found: found.least(equipment))
        if Sizing((best,), cut.least(equipment)).gap <= gap:
            break
    # With one store and flat prices the plainest rule is optimal, and so closer to the optimum than any iterate.
    plain = Controller(0, 1).run(horizon, equipment, best.sizes)
    best = min(settle(horizon, equipment, best.sizes, plain.levels_kwh), best, key=lambda found: found.lec)
    return Sizing((best,), cut.least(equipment)), cut


def _certify(program: Program, iterate: Iterate, gap: float) -> tuple[Dispatch, Cut]:
    horizon, equipment = program.horizon, program.equipment
    sizes, levels = program.plan(iterate.point)
    best = settle(horizon, equipment, sizes, levels)
    # An interior point never quite reaches a limit. Users should read 0 kW of hydrogen, and not 0.0003.
    limits = _nearest_limits(sizes, equipment)
    distance = program.investment * np.abs(sizes - limits) / Sizing((best,), 0).scale
    for device in np.flatnonzero((distance > 0) & (distance < 100 * gap)):
        rounded = settle(horizon, equipment, np.where(np.arange(3) == device, limits, best.sizes), levels)
        best = min(rounded, best, key=lambda found: found.lec)
    return best, program.cut(iterate.prices)


def _nearest_limits(sizes: Floats, equipment: Equipment) -> Floats:
    low, high = equipment.min_sizes, equipment.max_sizes
    return np.where(sizes - low < high - sizes, low, high)
