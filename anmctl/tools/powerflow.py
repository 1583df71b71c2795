"""`anmctl powerflow`."""

from pathlib import Path
from typing import Annotated

import typer

from anmctl.terminal.printing import complain, print_table, say

_MOST_ROWS = 100


def command(
    case: Annotated[str, typer.Argument(metavar="CASE", help="A case file, or the name of a built-in case.")],
    out: Annotated[Path | None, typer.Option("--out", help="Write bus, vm_pu and va_deg to this CSV file.")] = None,
) -> None:
    """One AC power flow with no control, at the series' first row or the models' midnight mean."""
    from anmctl.formats.case.file import CaseFile
    from anmctl.formats.locating import locate_case
    from anmctl.formats.new_files import require_new_files
    from anmctl.formats.output import csv_text, write_atomically
    from anmctl.tools.snapshot import BUS_COLUMNS, Snapshot

    require_new_files(out)
    file = CaseFile.read(locate_case(case))
    for note in file.notes:
        say(f"note: {note}")
    snapshot = Snapshot.of(file.build())
    if not snapshot.converged:
        complain(f"error: {file.document.path}: {snapshot.describe()[0]}")
        raise typer.Exit(1)
    solved = zip(file.entries.buses, snapshot.buses(), strict=True)
    buses = [(name, vm_pu, va_deg) for bus, (_, vm_pu, va_deg) in solved for name in (bus.name, *bus.aliases)]
    if out is None:
        rows = [(name, f"{vm_pu:.5f}", f"{va_deg:.3f}") for name, vm_pu, va_deg in buses[:_MOST_ROWS]]
        print_table(BUS_COLUMNS, rows)
        say(f"and {len(buses) - _MOST_ROWS} more buses; --out writes them all.\n" if len(buses) > _MOST_ROWS else "")
    for line in snapshot.describe():
        say(line)
    if out is not None:
        write_atomically(out, csv_text(BUS_COLUMNS, buses))
        say(f"Wrote {out}")
