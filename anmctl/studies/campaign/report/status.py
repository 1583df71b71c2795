"""What a campaign was, and how much of it there is to report."""

from collections import defaultdict
from collections.abc import Mapping

from anmctl.experiment.cells import shown
from anmctl.experiment.unmodelled import forecast_notes
from anmctl.formats.step_columns import TIME_OF_YEAR
from anmctl.report.table import Table
from anmctl.report.wording import counted, joined, one_line
from anmctl.runner.store import Store
from anmctl.studies.campaign.cautions import cautions
from anmctl.studies.campaign.first_release import notices
from anmctl.studies.campaign.results import Results

_MOST_FAILURES = 30
_DAYS_NAMED = 4


def extent(results: Results) -> str:
    return f"{counted(len(results.cells), 'cell')} of {counted(results.planned_runs, 'run')}."


def shortfalls(results: Results) -> list[str]:
    """A sentence for failed runs and one for missing runs, where there are any."""
    planned = len(results.cells) * results.planned_runs
    failed, missing = int(results.summary["failed"].sum()), planned - len(results.runs)
    sentences = []
    if failed:
        sentences.append(
            f"{failed:,} of {counted(planned, 'run')} failed. Means leave failed runs out, which may flatter a policy."
        )
    if missing:
        sentences.append(
            f"The campaign is unfinished, with {missing:,} of {counted(planned, 'run')} to do."
            " Cells with unequal runs have met different weather: go by the paired differences."
        )
    return sentences


def notes(results: Results) -> list[str]:
    """The terms on which the runs were done, where a reader might assume others."""
    manifest = results.manifest
    return [*notices(manifest), *map(one_line, forecast_notes(manifest.get("unmodelled", {}))), *_seasons(results)]


def _seasons(results: Results) -> list[str]:
    """Say when the runs start, where their case has seasons and no dates."""
    starts = list(results.runs[TIME_OF_YEAR].dropna().unique()) if TIME_OF_YEAR in results.runs else []
    if not starts:
        return []
    if len(starts) == 1:
        return [f"The models have seasons, and every run is scored from {starts[0]}."]
    days = joined([start.rpartition(" ")[0] for start in starts], _DAYS_NAMED)
    return [f"The models have seasons, and the runs start on days all over the year: {days}."]


def warnings(results: Results) -> list[str]:
    """Runs that are lacking, and then trouble within the finished ones."""
    return [*shortfalls(results), *map(one_line, cautions(Store(results.folder)))]


def failures_table(results: Results) -> Table | None:
    runs = defaultdict(list)
    for run in results.runs[results.runs["status"] != "ok"].to_dict("records"):
        runs[f"{run['group']}, {run['label']}", str(run["error"])].append(str(run["run"]))
    rows = [
        [one_line(cell), one_line(error, 400), ", ".join(numbers) if len(numbers) <= 5 else f"{len(numbers):,} runs"]
        for (cell, error), numbers in list(runs.items())[:_MOST_FAILURES]
    ]
    note = f"The first {_MOST_FAILURES} of {len(runs):,}. " * (len(runs) > _MOST_FAILURES)
    note += "runs.csv has every error, and each run's run.json its traceback."
    return Table("Errors", ["cell", "error", "run"], rows, 3, note) if rows else None


def provenance_tables(results: Results) -> list[Table]:
    manifest = results.manifest
    parts = {
        "Spec": manifest["spec"],
        "Inputs, by SHA-256": manifest["inputs"],
        "Machine": manifest.get("machine"),
        "Versions": manifest.get("versions"),
    }
    return [
        Table(title, ["name", "value"], [[one_line(key), one_line(shown(value))] for key, value in held.items()], 2)
        for title, held in parts.items()
        if isinstance(held, Mapping)
    ]
