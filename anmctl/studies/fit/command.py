"""anmctl fit-models"""

from pathlib import Path
from typing import Annotated

import typer

from anmctl.errors import InputError
from anmctl.terminal.options import JobsOption, SetOption
from anmctl.terminal.printing import complain, print_finding, print_table, say

_SHOWN_CANDIDATES = 8


def command(
    series: Annotated[str, typer.Argument(metavar="SERIES", help="A CSV, TSV or xlsx file, or a spec that names one.")],
    column: Annotated[str | None, typer.Option(help="The column to model. [default: the only one]")] = None,
    order: Annotated[str | None, typer.Option(metavar="L", help="Past values used. [default: 2]")] = None,
    components: Annotated[str | None, typer.Option(metavar="N", help="Gaussians in a mixture. [default: 5]")] = None,
    kind: Annotated[str | None, typer.Option(help="gmm, arma, or gmm,arma. [default: gmm]")] = None,
    ma_order: Annotated[str | None, typer.Option(metavar="Q", help="ARMA's moving average. [default: 1]")] = None,
    lags: Annotated[str | None, typer.Option(help="Chosen past steps in place of the last L, as in 1,2,96.")] = None,
    differenced: Annotated[bool, typer.Option("--differenced", help="Model the changes, not the values.")] = False,
    select: Annotated[
        str | None, typer.Option(metavar="cv|ucb|abc", help="Choose L, N and Q, each from a list such as 1-3,5.")
    ] = None,
    budget: Annotated[int | None, typer.Option(help="Evaluations for ucb, or draws for abc. [default: 400]")] = None,
    case: Annotated[str | None, typer.Option(help="The grid of the security score. [default for ucb: case33]")] = None,
    process: Annotated[str | None, typer.Option(help="The case's process that the series stands for.")] = None,
    step_minutes: Annotated[int | None, typer.Option(help="The model's step, as in its case. [default: 15]")] = None,
    timezone: Annotated[str | None, typer.Option(help="The clock of its daily profile, as in its case.")] = None,
    seed: Annotated[int | None, typer.Option(help="[default: 0]")] = None,
    out: Annotated[Path | None, typer.Option(help="The model's file. [default: results/<column>.json]")] = None,
    report: Annotated[Path | None, typer.Option(help="Also write a fit report to this HTML file.")] = None,
    jobs: JobsOption = None,
    settings: SetOption = None,
) -> None:
    """Fit a process model to measurements, and test it on held-out weeks.

    Example: anmctl fit-models wind.csv --column speed --select cv --out wind.json --report wind.html
    """
    from anmctl.formats.new_files import require_new_files
    from anmctl.formats.output import safe_filename
    from anmctl.runner.machine import default_jobs
    from anmctl.studies.fit.method import FitStudy
    from anmctl.studies.fit.tables import finding_of, held_out_table, selection_table
    from anmctl.terminal.counter import counter

    sizes = dict(kind=kind, order=order, components=components, ma_order=ma_order, lags=lags)  # noqa: C408
    choice = dict(select=select, budget=budget, case=case, process=process, seed=seed)  # noqa: C408
    flags = {"column": column, "differenced": differenced or None, **sizes, **choice}
    flags |= {"step_minutes": step_minutes, "timezone": timezone}
    study = FitStudy.read(series, {key: value for key, value in flags.items() if value is not None}, settings or ())
    out = out or Path("results", f"{safe_filename(study.column)}.json")
    require_new_files(out, report)
    for note in study.notes:
        say(f"note: {note}")

    jobs = jobs or default_jobs()
    with counter("Selecting") as progress:
        fit = study.fit(jobs, progress)
    fit.save(out)
    tables = [selection_table(fit.selection, _SHOWN_CANDIDATES)] if fit.selection else []
    try:
        with counter("Testing") as progress:
            held_out = fit.test(report is not None, jobs, progress)
        tables.append(held_out_table(fit, held_out))
    except InputError as error:
        held_out = None
        complain(f"warning: the model is untested{', and has no report' if report else ''}: {error}")
    for table in tables:
        say()
        print_table(table.header, table.rows, table.title)
        if table.note:
            say(table.note)
    say(f"\nWrote {out}: {fit.shape}, fitted by {fit.fitter}")
    if held_out:
        print_finding(finding_of(fit, held_out))
    if report and held_out:
        from anmctl.studies.fit.report import write_fit_report

        write_fit_report(report, fit, held_out)
        say(f"Wrote {report}")
