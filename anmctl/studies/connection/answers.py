"""`connect` and `headroom`, from a study to its folder and its answer."""

from pathlib import Path

from anmctl.report.answer import Answer
from anmctl.runner.tasks import Progress
from anmctl.studies.connection.headroom import report as headroom_report
from anmctl.studies.connection.headroom.run import run_headroom
from anmctl.studies.connection.headroom.study import HeadroomStudy
from anmctl.studies.connection.queue import report as queue_report
from anmctl.studies.connection.queue.finding import queue_finding
from anmctl.studies.connection.queue.run import run_queue
from anmctl.studies.connection.queue.study import QueueStudy

_MOST_SHOWN = 40  # rows


def answer_queue(study: QueueStudy, folder: Path, jobs: int | None, progress: Progress) -> Answer:
    outcome = run_queue(study, folder, jobs, progress)
    finding = queue_finding(study, outcome)
    page = queue_report.write_report(study, outcome, finding, folder)
    shown = [queue_report.sites_table(outcome.sites)] if len(outcome.sites) <= _MOST_SHOWN else []
    tables = {"connection": outcome.sites, "existing_violations": outcome.existing, "checks": outcome.checks}
    return Answer(folder, page, tables, finding, shown)


def answer_headroom(study: HeadroomStudy, folder: Path, jobs: int | None, progress: Progress) -> Answer:
    outcome = run_headroom(study, folder, jobs, progress)
    finding = headroom_report.headroom_finding(study, outcome)
    page = headroom_report.write_report(study, outcome, finding, folder)
    shown = [headroom_report.buses_table(outcome.buses)] if len(outcome.buses) <= _MOST_SHOWN else []
    return Answer(folder, page, outcome.tables, finding, shown)
