"""`anmctl bounds`."""

from pathlib import Path
from typing import Annotated

import typer

from anmctl.terminal.options import JobsOption, OutOption, SetOption
from anmctl.terminal.printing import print_finding, print_tables, say


def command(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A YAML file, a built-in config, or a MATPOWER file.")],
    out: OutOption = None,
    jobs: JobsOption = None,
    settings: SetOption = None,
) -> None:
    """Bound the cost of a multi-period optimal power flow from below and from above.

    Try: anmctl bounds ch9, or for all 14 instances of chapter 3: anmctl bounds chapter3
    """
    from anmctl.formats.output import safe_filename
    from anmctl.studies.bounds.report import finding_of, tables, write_report
    from anmctl.studies.bounds.run import run_bounds
    from anmctl.studies.bounds.spec import bounds_document, read_bounds_study
    from anmctl.terminal.counter import counter

    study = read_bounds_study(bounds_document(spec, settings or ()))
    folder = out or Path("results", safe_filename(study.name))
    say("\n".join(study.describe()))
    with counter("Bounding") as progress:
        found = run_bounds(study, folder, jobs, progress)
    print_tables(tables(study, found))
    print_finding(finding := finding_of(study, found))
    say(f"\nWrote {folder / 'bounds.csv'} and {write_report(study, found, folder)}")
    if finding.warnings:
        raise typer.Exit(1)
