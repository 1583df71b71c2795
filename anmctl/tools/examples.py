"""`anmctl examples`."""

from pathlib import Path
from typing import Annotated

import typer

from anmctl.terminal.printing import say


def command(out: Annotated[Path, typer.Option("--out", metavar="DIR", help="A new or empty folder.")]) -> None:
    """Copy the built-in cases, configs and examples, to read and edit.

    The manual's commands run from that folder as they do from a clone.
    """
    from anmctl.formats.shipped import copy_shipped

    copy_shipped(out)
    say(f"Wrote cases, configs and examples in {out}")
