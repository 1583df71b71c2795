"""`anmctl simulate`."""

from anmctl.studies.campaign.commands.cluster_options import SchedulerOption, ShardOption
from anmctl.terminal.options import JobsOption, OutOption, SetOption, SpecArgument


def command(
    spec: SpecArgument,
    out: OutOption = None,
    jobs: JobsOption = None,
    settings: SetOption = None,
    shard: ShardOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Run an experiment, and print returns, costs, violations and solver times.

    Runs that the results folder already holds are kept, so the same command resumes an experiment that was stopped.
    """
    from anmctl.studies.campaign.commands.progress import finish, print_summary, run_campaign

    campaign = run_campaign(spec, settings, out, jobs, shard, scheduler)
    summary = campaign.gather()
    print_summary(summary)
    finish(campaign, summary)
