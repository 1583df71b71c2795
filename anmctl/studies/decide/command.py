"""`anmctl decide`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from anmctl.errors import InputError
from anmctl.terminal.options import JobsOption, SetOption
from anmctl.terminal.printing import complain


def command(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A spec with one policy, or a case.")],
    measurements: Annotated[
        Path | None, typer.Option(metavar="M.csv", help="A time column, and a column a process.")
    ] = None,
    state: Annotated[
        Path | None, typer.Option(metavar="S.json", help="The last call's output. [default: no service is running]")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The present. [default: the last measured row]"),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Also write the JSON to this new file.")] = None,
    stream: Annotated[
        bool, typer.Option("--stream", help="Stay running, and answer each line of standard input. --state is kept up.")
    ] = False,
    jobs: JobsOption = None,  # taken as by every command with a spec; one decision is one process
    settings: SetOption = None,
) -> None:
    """The next step's orders, as JSON, with the limits that drove them and the state for the next call."""
    from anmctl.formats.instants import parse_instant
    from anmctl.formats.new_files import require_new_files
    from anmctl.formats.output import write_atomically
    from anmctl.studies.decide.method import decide

    if stream:
        if at or out:
            raise InputError("has no effect with --stream", "Leave it out.", place="--at" if at else "--out")
        return _serve(spec, measurements, state, settings or [])
    if measurements is None:
        raise InputError(
            "is missing",
            "Give a file of measurements, or --stream to read them from standard input.",
            place="--measurements",
        )
    require_new_files(out)
    try:
        present = None if at is None else parse_instant(at)
    except ValueError as error:
        cause, mend = str(error).rsplit(". ", 1)
        raise InputError(cause, mend, place="--at") from None
    decision = decide(spec, measurements, state, settings or (), present)
    text = json.dumps(decision, indent=2, allow_nan=False)
    if out is not None:
        write_atomically(out, text + "\n")
    typer.echo(text)
    for note in decision["notes"]:
        complain(f"note: {note}")


def _serve(spec: str, measurements: Path | None, state: Path | None, settings: list[str]) -> None:
    from anmctl.studies.decide.method import Decider
    from anmctl.studies.decide.stream import Stream

    running = Stream(Decider.of(spec, settings), measurements, state)
    complain("Ready for measurements, a line each.")
    for answer in running.answers(sys.stdin.buffer):
        typer.echo(answer)
