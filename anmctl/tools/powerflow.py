"""`anmctl powerflow`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from anmctl.errors import InputError
from anmctl.terminal.printing import complain, print_table, say

if TYPE_CHECKING:
    from anmctl.formats.case.file import CaseFile

_MOST_ROWS = 100
_MOST_VALUES = 50_000_000


def command(
    case: Annotated[str, typer.Argument(metavar="CASE", help="A case file, or the name of a built-in case.")],
    out: Annotated[
        Path | None, typer.Option("--out", help="Write bus, any phase, vm_pu and va_deg to this CSV.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Write vm_pu at N steps instead, a column a bus or phase.")
    ] = None,
) -> None:
    """One AC power flow with no control, at the series' first row or the models' midnight mean."""
    from anmctl.formats.case.file import CaseFile
    from anmctl.formats.locating import locate_case
    from anmctl.formats.new_files import require_new_files
    from anmctl.formats.output import csv_text, write_atomically
    from anmctl.tools.snapshot import Snapshot

    require_new_files(out)
    file = CaseFile.read(locate_case(case))
    for note in file.notes:
        say(f"note: {note}")
    if steps:
        _write_series(file, steps, out)
        return
    snapshot = Snapshot.of(file.build())
    if not snapshot.converged:
        complain(f"error: {file.document.path}: {snapshot.describe()[0]}")
        raise typer.Exit(1)
    header, buses = snapshot.voltages(file.entries)
    if out is None:
        rows = [(*map(str, place), f"{vm_pu:.5f}", f"{va_deg:.3f}") for *place, vm_pu, va_deg in buses[:_MOST_ROWS]]
        print_table(header, rows)
        say(f"and {len(buses) - _MOST_ROWS} more buses; --out writes them all.\n" if len(buses) > _MOST_ROWS else "")
    for line in snapshot.describe():
        say(line)
    if out is not None:
        write_atomically(out, csv_text(header, buses))
        say(f"Wrote {out}")


def _write_series(file: "CaseFile", steps: int, out: Path | None) -> None:
    """The steps of run 0 at seed 0, as `simulate` has them with no control."""
    import numpy as np

    from anmctl.formats.output import csv_text, write_atomically
    from anmctl.simulation.time_series import solve_series
    from anmctl.simulation.weather import draw_weather, first_row_of_run

    case = file.build()
    nodes = getattr(case.network, "conductors", case.network.buses)
    most = min(_MOST_VALUES // nodes, (case.drivers.rows or _MOST_VALUES) - 1)
    if out is None:
        raise InputError("needs a file to write to", "Add --out FILE.", "--steps")
    if steps > most:
        cause = f"{steps:,} passes the end of the case's series, or the limit of {_MOST_VALUES:,} voltages"
        raise InputError(cause, f"Give {most:,} or fewer.", "--steps")
    first_row = first_row_of_run(case.drivers, steps, 0)
    if case.drivers.has_nominal_year:
        say(f"note: step 0 is at {case.timeline.time_of_year(first_row + 1)}")
    sources = case.drivers.sources(draw_weather(case.drivers, steps, 0, 0, first_row, horizon=0)[-steps:])
    stretches = solve_series(case, sources, first_row=first_row)
    vm_pu = np.vstack(
        [np.where(each.converged[:, None], abs(each.voltage_pu[:, :nodes]), np.nan) for each in stretches]
    )
    layout = "%d" + ",%.9f" * nodes + "\n"
    rows = (layout % (step, *row) for step, row in enumerate(vm_pu))
    write_atomically(out, csv_text(["step", *case.network.bus_names[:nodes]], []) + "".join(rows).replace("nan", ""))
    say(f"Wrote {out}")
    if unsolved := int(np.isnan(vm_pu[:, 0]).sum()):
        complain(f"error: {file.document.path}: {unsolved:,} steps have no power-flow solution, and are blank")
        raise typer.Exit(1)
