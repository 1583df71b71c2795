"""`anmctl submit`."""

from typing import Annotated

import typer

from anmctl.report.wording import counted
from anmctl.terminal.options import OutOption, SetOption, SpecArgument
from anmctl.terminal.printing import complain, say


def command(
    spec: SpecArgument,
    out: OutOption = None,
    settings: SetOption = None,
    shards: Annotated[int, typer.Option(min=1, max=1000, help="Jobs in the array, at most.")] = 16,
    jobs: Annotated[int, typer.Option(min=1, help="CPUs, and worker processes, of each job.")] = 1,
    minutes: Annotated[int, typer.Option(min=2, help="Time limit of each job.")] = 240,
    sbatch: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="An option of sbatch, such as partition=short; may be repeated."),
    ] = None,
    wait: Annotated[bool, typer.Option(help="Wait for the array, and print the results.")] = True,
) -> None:
    """Run an experiment on a Slurm cluster, as a job array, and gather it.

    The same command watches an array that is still queued, or submits the runs that are still missing.
    """
    from anmctl.runner.slurm import Array, Request, require_slurm
    from anmctl.studies.campaign.commands.progress import (
        finish,
        load,
        open_campaign,
        print_summary,
        progress_bar,
        stoppable,
    )
    from anmctl.studies.campaign.on_slurm import submit_campaign

    request = Request.parse(shards, jobs, minutes, sbatch or ())
    experiment = load(spec, settings)
    require_slurm(experiment.folder(out))
    campaign = open_campaign(experiment, out)
    tally = campaign.tally()
    if array := Array.queued(campaign.folder):
        say(f"Slurm job {array.id} is still at work on this folder; nothing more is submitted.")
    elif tally["ok"] < tally.total():
        array = submit_campaign(campaign, request)
        say(f"Submitted Slurm job {array.id}. Its logs go to {array.logs}")
    if array and not wait:
        return
    if array:
        parting = f"The jobs go on. The same command watches them again, and `{array.cancel_command}` stops them."
        with stoppable(parting), progress_bar(tally.total(), tally["ok"]) as bar:
            for _ in array.watch():
                bar.advance(campaign.tally()["ok"] - bar.done)

    summary = campaign.gather()
    print_summary(summary)
    missing = campaign.tally()["missing"]
    if missing:
        complain(
            f"The jobs ended with {counted(missing, 'run')} not done: see the logs. The same command submits them."
        )
    finish(campaign, summary)
    raise typer.Exit(1 if missing else 0)
