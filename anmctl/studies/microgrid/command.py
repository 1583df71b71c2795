"""`anmctl size-microgrid`."""

from pathlib import Path

import typer
from rich.progress import MofNCompleteColumn, Progress

from anmctl.formats.output import require_unused, safe_filename
from anmctl.terminal.options import JobsOption, OutOption, SetOption, SpecArgument
from anmctl.terminal.printing import console, print_finding, print_tables, say

MOST_ROWS_WITH_COSTS = 12


def command(spec: SpecArgument, out: OutOption = None, jobs: JobsOption = None, settings: SetOption = None) -> None:
    """Operate or size PV, a battery and hydrogen storage at the least levelised energy cost.

    Try: anmctl size-microgrid microgrid
    """
    from anmctl.formats.document import Document
    from anmctl.studies.microgrid.report import cost_table, finding_of, sizing_table, write_report
    from anmctl.studies.microgrid.run import run_study
    from anmctl.studies.microgrid.spec.study import read_study

    study = read_study(Document.read_spec(spec, settings or ()))
    folder = out or Path("results") / safe_filename(study.name)
    require_unused(folder)
    for line in study.describe():
        say(line)

    screen = console(stderr=True)
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn())
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as progress:
        task = progress.add_task("Sizing", total=len(study.cells))
        findings = run_study(study, folder, jobs, lambda finished: progress.update(task, completed=finished))
    page = write_report(study, findings, folder)

    tables = [sizing_table(study, findings), cost_table(study, findings)]
    print_tables(tables if len(findings.sizing) <= MOST_ROWS_WITH_COSTS else tables[:1])
    print_finding(finding := finding_of(study, findings))
    say(f"\nWrote {folder / 'sizing.csv'} and {page}")
    if finding.warnings:
        raise typer.Exit(1)
