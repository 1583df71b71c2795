"""How the first release forecast and decided, so that a results folder that it began is finished in the same way."""

from dataclasses import replace

from anmctl.simulation.case import Case
from anmctl.simulation.drivers import Process


def as_first_released(case: Case) -> Case:
    """A series with no model is forecast as staying where it is, and its peak is that of all its rows.

    `hedged` is the policy of that name which the first release had.
    Give it the whole case. What it returns keeps these peaks through `without_future`.
    """
    processes = tuple(_with_hindsight(process) for process in case.drivers.processes)
    drivers = replace(case.drivers, processes=processes, learns_from_past=False)
    return replace(case, drivers=drivers, first_release=True)


def _with_hindsight(process: Process) -> Process:
    if process.series is None:
        return process
    return replace(process, fixed_peak=float(abs(process.series).max()))
