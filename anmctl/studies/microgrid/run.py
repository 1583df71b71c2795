"""Runs a microgrid study over its sweeps, and writes its results folder."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from anmctl.errors import InputError
from anmctl.formats.output import require_unused, rows_csv, write_atomically
from anmctl.runner.machine import default_jobs, provenance
from anmctl.runner.parallel import WorkerDied, each_finished
from anmctl.studies.microgrid.method.controller import tune
from anmctl.studies.microgrid.method.dispatch import Dispatch
from anmctl.studies.microgrid.method.held_out import held_out_lec, held_out_lec_of_years
from anmctl.studies.microgrid.method.methods import Robust, better, size_each_way
from anmctl.studies.microgrid.method.solution import Sizing
from anmctl.studies.microgrid.results import Row, choice_columns, dispatch_csv, sizing_columns
from anmctl.studies.microgrid.spec.study import Cell, Study

FORMAT = "anmctl-microgrid-results/1"


@dataclass
class Findings:
    """The rows of sizing.csv, scenarios.csv and candidates.csv, and one row with its dispatch, to be drawn."""

    sizing: list[Row] = field(default_factory=list)
    scenarios: list[Row] = field(default_factory=list)
    candidates: list[Row] = field(default_factory=list)
    example: tuple[Row, Dispatch] | None = None

    @classmethod
    def joined(cls, parts: list["Findings"]) -> "Findings":
        return cls(
            [row for part in parts for row in part.sizing],
            [row for part in parts for row in part.scenarios],
            [row for part in parts for row in part.candidates],
            next((part.example for part in parts if part.example), None),
        )


def run_study(
    study: Study, folder: Path, jobs: int | None = None, progress: Callable[[int], None] = lambda finished: None
) -> Findings:
    """The tables are rewritten as each cell ends, so a study that is stopped keeps what it has finished."""
    require_unused(folder)
    folder.mkdir(parents=True, exist_ok=True)  # so that a folder that cannot be made is found before the work
    parts: dict[int, Findings] = {}
    for index, part in _finished_cells(study, folder, jobs):
        if not parts:
            write_atomically(folder / "manifest.json", _manifest(study))
        parts[index] = part
        findings = Findings.joined([parts[index] for index in sorted(parts)])
        tables = {"sizing": findings.sizing, "scenarios": findings.scenarios, "candidates": findings.candidates}
        for name, rows in tables.items():
            if rows:
                write_atomically(folder / f"{name}.csv", rows_csv(rows))
        progress(len(parts))
    return findings


def _finished_cells(study: Study, folder: Path, jobs: int | None) -> Iterator[tuple[int, Findings]]:
    solve, indices = partial(_solve_cell, study, folder), range(len(study.cells))
    try:
        if (jobs := min(jobs or default_jobs(), len(indices))) == 1:
            with threadpool_limits(1):
                yield from zip(indices, map(solve, indices), strict=True)
            return
        with closing(each_finished(solve, indices, jobs)) as finished:
            for index, part in finished:
                if isinstance(part, WorkerDied):
                    raise InputError(str(part), "Give fewer --jobs, or a longer step_minutes.")
                yield index, part
    except InputError as error:
        raise InputError(error.cause, error.mend, error.file or study.path, error.place) from None


def _solve_cell(study: Study, folder: Path, index: int) -> Findings:
    spec, cell, findings = study.spec, study.cells[index], Findings()
    nominal, scenarios, candidates = study.nominal(cell), study.scenarios(cell), study.candidates(cell)
    numbers = {way: index * len(spec.robust) + place for place, way in enumerate(spec.robust, 1)}

    best: dict[Robust, Sizing] = {}
    for equipment in candidates:
        found = size_each_way(nominal, list(scenarios.values()), equipment, spec.robust, spec.engine, spec.gap)
        for way, sizing in found.items():
            best[way] = better(best.get(way, sizing), sizing)
            if len(candidates) > 1:
                findings.candidates.append({"row": numbers[way]} | choice_columns(sizing))

    for way, sizing in best.items():
        worst, number = sizing.worst, numbers[way]
        horizons = [dispatch.horizon for dispatch in sizing.dispatches]
        controller, rule_lec = tune(horizons, worst.equipment, worst.sizes)
        score = held_out_lec_of_years if way != "none" and spec.scenarios == "years" else held_out_lec
        row = sizing_columns(number, cell, way, sizing, controller, rule_lec)
        row["rule_held_out_lec_eur_per_kwh"] = score(horizons, worst.equipment, worst.sizes)
        row["worst_scenario"] = None if way == "none" else list(scenarios)[sizing.worst_scenario]
        row["dispatch_file"] = f"dispatch/{number}.csv" if spec.dispatch else None
        findings.sizing.append(row)
        if spec.dispatch:
            first_step = sum(nominal.profile.year_steps[: sizing.worst_scenario]) if spec.scenarios == "years" else 0
            write_atomically(folder / row["dispatch_file"], dispatch_csv(worst, study.site.calendar, first_step))
        if way != "none":
            findings.scenarios += [
                {"row": number, "scenario": name, "lec_eur_per_kwh": dispatch.lec}
                for name, dispatch in zip(scenarios, sizing.dispatches, strict=True)
            ]
        if way == spec.robust[0] and cell == max(study.cells, key=_need_for_storage):
            findings.example = row, worst
    return findings


def _need_for_storage(cell: Cell) -> tuple[bool, bool, float, float]:
    """The cell whose dispatch is drawn has the most kinds of store, today's prices and the dearest deficit."""
    return cell.storage == "both", cell.storage != "none", -cell.price_fall, cell.unserved_eur_per_kwh or 0


def _manifest(study: Study) -> str:
    hashes = {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in (study.path, *study.site.files)}
    manifest = {
        "format": FORMAT,
        "spec": study.spec.model_dump(mode="json"),
        "inputs": hashes,
        "rows": len(study.cells) * len(study.spec.robust),
    }
    return json.dumps(manifest | provenance(), indent=2) + "\n"
