"""How the first release read recorded series, so that a results folder that it began is finished in the same way."""

from dataclasses import replace

from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Process


def as_first_released(case: Case) -> Case:
    """A series with no model is forecast as staying where it is, and its peak is that of all its rows.

    Give it the whole case. What it returns keeps these peaks through `without_future`.
    """
    processes = tuple(_with_hindsight(process) for process in case.drivers.processes)
    return replace(case, drivers=replace(case.drivers, processes=processes, learns_from_past=False))


def _with_hindsight(process: Process) -> Process:
    if process.series is None:
        return process
    return replace(process, fixed_peak=float(abs(process.series).max()))
