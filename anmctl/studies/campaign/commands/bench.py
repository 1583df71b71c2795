"""`anmctl bench`."""

from typing import Annotated

import typer

from anmctl.studies.campaign.commands.cluster_options import SchedulerOption, ShardOption
from anmctl.terminal.options import JobsOption, OutOption, SetOption, SpecArgument
from anmctl.terminal.printing import print_tables


def command(
    spec: SpecArgument,
    out: OutOption = None,
    jobs: JobsOption = None,
    settings: SetOption = None,
    shard: ShardOption = None,
    scheduler: SchedulerOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the cells and estimate the time.")] = False,
) -> None:
    """Run an experiment and compare its policies: paired differences, solver times and a report.

    Try: anmctl bench chapter5-short
    """
    from anmctl.studies.campaign.commands.dry_run import print_plan
    from anmctl.studies.campaign.commands.progress import finish, load, run_campaign

    if dry_run:
        print_plan(load(spec, settings), out, jobs, shard)
        return
    campaign = run_campaign(spec, settings, out, jobs, shard, scheduler)
    summary = campaign.gather()
    report = None
    if any(row["runs"] for row in summary):
        from anmctl.studies.campaign.report.comparison import comparison_tables
        from anmctl.studies.campaign.report.write import write_report
        from anmctl.studies.campaign.results import read_results

        results = read_results(campaign.folder)
        print_tables(comparison_tables(results))
        report = write_report(results)
    finish(campaign, summary, report)
