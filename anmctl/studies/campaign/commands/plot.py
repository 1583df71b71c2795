import re
from pathlib import Path
from typing import Annotated

import typer

from anmctl.errors import InputError


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder, finished or not.")],
    out: Annotated[Path | None, typer.Option("--out", help="Where the report goes. [default: DIR/report]")] = None,
    baseline: Annotated[
        list[str] | None,
        typer.Option("--baseline", metavar="KEY=VALUE", help="Pair each cell with its like that has this value."),
    ] = None,
    cell: Annotated[
        list[str] | None,
        typer.Option("--cell", metavar="KEY=VALUE", help="Draw a run and the grid of the cells that have this value."),
    ] = None,
    run: Annotated[int | None, typer.Option("--run", min=0, help="The run to draw. [default: the first]")] = None,
    steps: Annotated[str | None, typer.Option("--steps", metavar="FIRST:LAST", help="The steps to draw.")] = None,
) -> None:
    """Write an experiment's HTML report, its figures as PNG, SVG and PDF, and its tables as CSV, Markdown and LaTeX.

    --baseline and --cell may be repeated, to name several keys.
    """
    from anmctl.studies.campaign.report.featured import Focus
    from anmctl.studies.campaign.report.finding import campaign_finding
    from anmctl.studies.campaign.report.status import notes
    from anmctl.studies.campaign.report.write import write_report
    from anmctl.studies.campaign.results import read_results
    from anmctl.terminal.printing import print_finding, say

    focus = Focus(tuple(cell or ()), run, None if steps is None else _range(steps))
    results = read_results(folder)
    page = write_report(results, baseline or (), focus, out)
    for note in notes(results):
        say(f"note: {note}")
    print_finding(campaign_finding(results))
    say(f"\nReport: {page}")


def _range(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9}):(\d{1,9})", text)
    if not match or int(match[1]) > int(match[2]):
        raise InputError(f"{text!r} is not a range of steps", "Write FIRST:LAST, such as 96:191.", place="--steps")
    return int(match[1]), int(match[2])
