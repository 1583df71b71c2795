"""`anmctl check`."""

from pathlib import Path
from typing import Annotated

import typer

from anmctl.terminal.options import SetOption
from anmctl.terminal.printing import say

_SERIES = "For a series"


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A case, spec, series, process model or tree, or a built-in's name.")
    ],
    settings: SetOption = None,
    column: Annotated[str | None, typer.Option(help="The one column to read.", rich_help_panel=_SERIES)] = None,
    unit: Annotated[
        str | None,
        typer.Option(help="The power, such as kW, to turn energy or readings into.", rich_help_panel=_SERIES),
    ] = None,
    step_minutes: Annotated[
        int | None,
        typer.Option(help="1, 5, 10, 15, 30 or 60. With --out, 15 by default.", rich_help_panel=_SERIES),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(help="The case's zone, such as Europe/Brussels.", rich_help_panel=_SERIES)
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="A new CSV file for the clean series. Its picture goes beside it.", rich_help_panel=_SERIES),
    ] = None,
) -> None:
    """Validate a case, spec, series or model, and describe it.

    For a series, --set takes the reader's options, as in --set read.date_order=day-first.
    """
    from anmctl.tools.inspection import inspect
    from anmctl.tools.series_check.request import SeriesRequest

    for line in inspect(file, settings or (), SeriesRequest(column, unit, step_minutes, timezone, out)):
        say(line)
