"""`anmctl check`."""

from typing import Annotated

import typer

from anmctl.terminal.options import SetOption
from anmctl.terminal.printing import say


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A case, spec, series, process model or tree, or a built-in's name.")
    ],
    settings: SetOption = None,
) -> None:
    """Validate a case, spec, series or model, and describe it.

    For a series, --set takes the reader's options, as in --set read.date_order=day-first.
    """
    from anmctl.tools.inspection import inspect

    for line in inspect(file, settings or ()):
        say(line)
