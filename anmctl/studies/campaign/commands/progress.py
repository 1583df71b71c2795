"""What `simulate`, `bench` and `submit` share: the progress bar, the closing table and the exit status."""

import signal
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NoReturn

import typer
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

from anmctl.errors import InputError
from anmctl.experiment.experiment import Experiment, load_experiment
from anmctl.experiment.spec import SAFEGUARDED_POLICIES
from anmctl.experiment.unmodelled import forecast_notes
from anmctl.report.wording import counted
from anmctl.studies.campaign.campaign import WHOLE, Campaign, Shard
from anmctl.studies.campaign.first_release import notices
from anmctl.studies.campaign.manifest import changed_versions
from anmctl.studies.campaign.summary import Row
from anmctl.terminal.interrupts import parting_with
from anmctl.terminal.printing import complain, console, print_finding, print_table, say

_ERRORS_SHOWN = 5


def load(spec: str, settings: list[str] | None) -> Experiment:
    experiment = load_experiment(spec, settings or ())
    say(f"{experiment.name}: {counted(len(experiment.cells), 'cell')} × {counted(experiment.runs, 'run')}")
    for note in experiment.notes:
        say(f"note: {note}")
    return experiment


def open_campaign(experiment: Experiment, out: Path | None) -> Campaign:
    campaign = Campaign(experiment, experiment.folder(out))
    if done := campaign.tally()["ok"]:
        say(f"{campaign.folder} already holds {counted(done, 'finished run')}, kept as they are.")
        if changed := changed_versions(campaign.store.manifest()):
            say(f"note: they were begun with {', '.join(changed)}")
    for note in [*notices(campaign.store.manifest()), *forecast_notes(campaign.experiment.unmodelled)]:
        say(f"note: {note}")
    return campaign


def run_campaign(
    spec: str, settings: list[str] | None, out: Path | None, jobs: int | None, shard: str | None, scheduler: str | None
) -> Campaign:
    """Returns once the folder is whole. A shard that is not the last to end exits here."""
    if scheduler is not None and jobs is not None:
        raise InputError("--jobs has no effect with --scheduler", "Leave it out; Dask's workers do the runs.")
    share = WHOLE if shard is None else Shard.parse(shard)
    campaign = open_campaign(load(spec, settings), out)
    tally, failures = campaign.tally(share), 0
    with (
        stoppable("Stopped. Finished runs are kept, and the same command does the rest."),
        progress_bar(tally.total(), tally["ok"]) as bar,
        closing(campaign.run(jobs, share, scheduler)) as finished,
    ):
        for task, error in finished:
            bar.advance()
            if error is not None and (failures := failures + 1) <= _ERRORS_SHOWN:
                complain(f"run {task.run} of {task.cell.label} on {task.cell.group} failed: {error}")
    if missing := campaign.tally()["missing"]:
        say(f"This share is done, and others still owe {counted(missing, 'run')}. The last to end writes the tables.")
        raise typer.Exit(1 if failures else 0)
    return campaign


@contextmanager
def stoppable(parting: str) -> Iterator[None]:
    """Ends on SIGTERM as on Ctrl-C: workers stopped, a word on how to go on, and the shell's status for the signal."""

    def stop(number: int, _: Any) -> NoReturn:
        raise KeyboardInterrupt(number)

    in_main = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGTERM, stop) if in_main else None
    try:
        with parting_with(parting):
            yield
    except KeyboardInterrupt as interrupt:
        complain(parting)
        raise typer.Exit(128 + (interrupt.args[0] if interrupt.args else signal.SIGINT)) from None
    finally:
        if in_main:
            signal.signal(signal.SIGTERM, previous)


class Bar:
    """A live bar on a terminal. In a log, a line at every tenth of the way."""

    def __init__(self, progress: Progress, total: int, done: int) -> None:
        self.progress, self.total, self.done = progress, total, done
        self.task = progress.add_task("", total=total, completed=done)

    def advance(self, runs: int = 1) -> None:
        before, self.done = self.done, self.done + runs
        self.progress.advance(self.task, runs)
        long = (self.progress.tasks[0].elapsed or 0) > 10
        if self.progress.disable and long and 10 * self.done // self.total > 10 * before // self.total:
            complain(f"{self.done} of {self.total} runs")


@contextmanager
def progress_bar(total: int, done: int) -> Iterator[Bar]:
    screen = console(stderr=True)
    columns = ("runs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), "left", TimeRemainingColumn())
    with Progress(
        *columns,
        console=screen,
        transient=True,
        disable=not screen.is_terminal,
        refresh_per_second=2,
        speed_estimate_period=3600,
    ) as progress:
        yield Bar(progress, total, done)


def print_summary(summary: list[Row]) -> None:
    """A table for each set of conditions."""
    header = (
        "policy",
        "return €",
        "± 95%",
        "cost €",
        "penalty €",
        "unsafe %",
        "fell\nback",
        "safe-\nguard",
        "ms/\nstep",
        "solver",
    )
    for group in dict.fromkeys(row["group"] for row in summary):
        say()
        print_table(header, [_summary_line(row) for row in summary if row["group"] == group], group)
    say("\nMeans over the runs; € are discounted. ms/step is a whole decision, and solver its solving part.")
    say("Steps a run: fallbacks, whose orders were a best effort, and those that the safeguard changed.")


def finish(campaign: Campaign, summary: list[Row], report: Path | None = None) -> None:
    """Says what was found, warns of what the means hide, and exits with 1 if a run failed."""
    from anmctl.studies.campaign.report.finding import campaign_finding
    from anmctl.studies.campaign.results import read_results

    results = read_results(campaign.folder)
    finding = campaign_finding(results)
    finding.write(campaign.folder, results.name)
    print_finding(finding)
    say(f"\nResults are in {campaign.folder}")
    if report:
        say(f"The report is {report}")
    if failed := sum(row["failed"] for row in summary):
        complain(
            f"{counted(failed, 'run')} failed. Errors are in runs.csv, and tracebacks in each run's run.json. "
            "The same command tries them again."
        )
        raise typer.Exit(1)


def _has_safeguard(row: Row) -> bool:
    """A user's policy has one if it reports having used it."""
    built_in = row["policy"] in SAFEGUARDED_POLICIES and row.get("safeguard") != "false"
    return built_in or row["safeguard_steps"] > 0


def _summary_line(row: Row) -> list[str]:
    def figure(name: str, decimals: int) -> str:
        return "–" if row[name] != row[name] else f"{row[name]:,.{decimals if abs(row[name]) < 1e4 else 0}f}"

    return [
        row["label"] + (f" ({row['failed']} failed)" if row["failed"] else ""),
        *(figure(name, 1) for name in ("return", "return_ci95", "cost_eur", "penalty_eur")),
        figure("unsafe_pct", 2),
        figure("fallbacks", 1),
        figure("safeguard_steps", 1) if _has_safeguard(row) else "–",
        figure("decision_ms_mean", 2),
        figure("solver_ms_mean", 2),
    ]
