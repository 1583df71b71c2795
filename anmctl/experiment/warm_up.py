"""Has a policy's inner loops compiled, or loaded, before a run needs them."""

import copy
from collections.abc import Sequence
from contextlib import suppress

from threadpoolctl import threadpool_limits

from anmctl.experiment.assembly import start_run
from anmctl.experiment.cells import Cell
from anmctl.experiment.spec import BUILT_IN_POLICIES
from anmctl.policies.rollout import rollout
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action

_STEPS_SEARCHED = 288

_compiled: set[tuple[str, str | None, bool, bool | None]] = set()


def compile_kernels(cells: Sequence[Cell], run: int = 0) -> None:
    """Take one stressed decision of each kind that this process has not yet met.

    In the parent, it leaves the machine code cached for all workers. In a worker, it keeps the loading of that code
    out of the first decision's time.
    """
    for cell in cells:
        keys = cell.policy.keys
        kind = (cell.policy.name, keys.get("network"), keys.get("scenarios") == "perfect", keys.get("safeguard"))
        if kind in _compiled or cell.policy.name not in BUILT_IN_POLICIES or keys.get("engine") == "pyomo":
            continue
        _compiled.add(kind)
        # What fails here fails again in its own run, which records it.
        with suppress(Exception), threadpool_limits(1):
            simulator, policy = start_run(cell, run)
            stressed = _first_unsafe(simulator)
            if cell.policy.name == "optimum":  # which would plan all the rest of the run
                stressed.steps = stressed.state.step + 1
            next(rollout(stressed, policy))


def _first_unsafe(simulator: Simulator) -> Simulator:
    """The simulator just before its first unsafe step with no control. A calm step would skip the solver."""
    idle, before = Action.idle(simulator.case), copy.copy(simulator)
    for _ in range(min(simulator.steps, _STEPS_SEARCHED)):
        before = copy.copy(simulator)
        if simulator.step(idle).unsafe:
            break
    return before
