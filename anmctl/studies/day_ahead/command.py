"""`anmctl day-ahead`."""

from pathlib import Path

import typer

from anmctl.terminal.options import JobsOption, OutOption, SetOption, SpecArgument
from anmctl.terminal.printing import complain, print_finding, print_tables, say


def command(spec: SpecArgument, out: OutOption = None, jobs: JobsOption = None, settings: SetOption = None) -> None:
    """Choose which flexible loads to reserve for tomorrow, on a scenario tree.

    Try: anmctl day-ahead chapter2
    """
    from anmctl.formats.document import Document
    from anmctl.formats.output import safe_filename
    from anmctl.planning.opf.conflict import Conflict
    from anmctl.studies.day_ahead.report import finding_of, tables, write_report
    from anmctl.studies.day_ahead.run import run_day_ahead
    from anmctl.studies.day_ahead.spec import read_day_ahead_study
    from anmctl.terminal.counter import counter

    study = read_day_ahead_study(Document.read_spec(spec, settings or ()))
    folder = out or Path("results", safe_filename(study.name))
    say("\n".join(study.describe()))
    with counter("Planning") as progress:
        findings = run_day_ahead(study, folder, jobs, progress)
    if isinstance(findings, Conflict):
        complain(f"No schedule was found that keeps every scenario within the limits. {findings}")
        raise typer.Exit(1)
    print_tables(tables(findings))
    print_finding(finding_of(findings))
    say(f"\nWrote {folder / 'summary.csv'} and {write_report(study.name, study.notes, findings, folder)}")
