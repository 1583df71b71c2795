"""The part of the program that does not depend on the network: costs, bounds, and the devices' own constraints."""

from typing import NamedTuple

from anmctl.arrays import Floats
from anmctl.devices.plan_model import empty_program
from anmctl.planning.fast.layout import Layout
from anmctl.planning.problem import Problem
from anmctl.rows import Rows


class DeviceProgram(NamedTuple):
    cost: Floats
    lower: Floats
    upper: Floats
    rows: Rows


def device_program(problem: Problem, layout: Layout) -> DeviceProgram:
    program = empty_program(layout.columns, layout.size)
    for model in problem.case.present_plan_models:
        model.state(problem.outlook, program)
    return DeviceProgram(program.cost, program.lower, program.upper, Rows.stack(program.blocks))
