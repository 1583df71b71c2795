"""`anmctl decide`."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from anmctl.terminal.options import JobsOption, SetOption
from anmctl.terminal.printing import complain

_TIME_FORMATS = ["%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S"]


def command(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A spec with one policy, or a case.")],
    measurements: Annotated[Path, typer.Option(metavar="M.csv", help="A time column, and a column a process.")],
    state: Annotated[
        Path | None, typer.Option(metavar="S.json", help="The last call's output. [default: no service is running]")
    ] = None,
    at: Annotated[
        datetime | None,
        typer.Option(formats=_TIME_FORMATS, metavar="TIME", help="The present. [default: the last measured row]"),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Also write the JSON to this new file.")] = None,
    jobs: JobsOption = None,  # taken as by every command with a spec; one decision is one process
    settings: SetOption = None,
) -> None:
    """The next quarter-hour's orders, as JSON, with the limits that drove them and the state for the next call."""
    from anmctl.formats.new_files import require_new_files
    from anmctl.formats.output import write_atomically
    from anmctl.studies.decide.method import decide

    require_new_files(out)
    decision = decide(spec, measurements, state, settings or (), at)
    text = json.dumps(decision, indent=2, allow_nan=False)
    if out is not None:
        write_atomically(out, text + "\n")
    typer.echo(text)
    for note in decision["notes"]:
        complain(f"note: {note}")
