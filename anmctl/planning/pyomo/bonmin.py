"""Bonmin, the dissertation's solver, as the casadi wheel ships it. The model reaches it as an AMPL .nl file."""

import tempfile
import time
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from pyomo.common.tee import capture_output
from pyomo.repn.plugins.nl_writer import NLWriter

from anmctl.planning.pyomo.result import FEASIBLE, Result, status_with_solution

_STATUSES = {"SUCCESS": "local", "LIMIT_EXCEEDED": "time_limit", "INFEASIBLE": "infeasible"}


def solve_with_bonmin(gap: float, m: Any, time_limit_s: float) -> Result:
    program = casadi.NlpBuilder()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "program.nl"
        with path.open("w", encoding="utf-8") as file:
            written = NLWriter().write(
                m, file, linear_presolve=False, scale_model=False, export_defined_variables=False
            )
        program.import_nl(str(path))
    options: dict[str, Any] = {
        "discrete": [variable.is_integer() for variable in written.variables],
        "expand": True,
        "print_time": False,
        "calc_lam_p": False,
        "bonmin": {
            "time_limit": time_limit_s,
            "max_wall_time": time_limit_s,  # Bonmin looks at its clock only between the calls of Ipopt
            "allowable_fraction_gap": gap,
            "print_level": 0,
        },
    }
    parts: dict[str, Any] = {"x": casadi.vertcat(*program.x), "f": program.f, "g": casadi.vertcat(*program.g)}
    with capture_output(capture_fd=True):
        solver = casadi.nlpsol("plan", "bonmin", parts, options)
        began = time.monotonic()
        try:
            found = solver(x0=program.x_init, lbx=program.x_lb, ubx=program.x_ub, lbg=program.g_lb, ubg=program.g_ub)
        except RuntimeError:
            found = None
        solver_s = time.monotonic() - began
    status = "failed" if found is None else _STATUSES.get(solver.stats()["return_status"], "failed")
    if solver_s >= time_limit_s:  # Bonmin takes an Ipopt that ran out of time for an error, or for an infeasible node
        status = "time_limit"
    if found is None or status == "infeasible":
        return Result(status, solver_s=solver_s)
    # Without a solution Bonmin still returns a point, so it is checked here.
    x = found["x"].full().ravel()
    rows = casadi.Function("rows", [parts["x"]], [parts["g"]])(x).full().ravel()
    fractional = abs(x - x.round())[options["discrete"]]
    if not np.r_[rows - program.g_ub, program.g_lb - rows, fractional].max() <= FEASIBLE:
        return Result("failed" if status == "local" else status, solver_s=solver_s)
    for variable, value in zip(written.variables, x.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    return Result(status_with_solution(status), True, solver_s=solver_s)
