"""A results folder's manifest: written when an experiment begins, and held against the spec when it resumes."""

import json
import os
import uuid
from pathlib import Path
from typing import Any

from anmctl.errors import InputError
from anmctl.experiment.cells import shown
from anmctl.experiment.experiment import Experiment
from anmctl.experiment.spec import ExperimentSpec
from anmctl.formats.json_file import write_json
from anmctl.formats.output import write_atomically
from anmctl.runner.machine import provenance
from anmctl.runner.store import FORMAT, Store
from anmctl.studies.campaign.grid_file import describe_grid
from anmctl.studies.campaign.release_marks import is_first_release

_FREE_KEYS = ("name", "description", "runs")  # no stored run depends on them


def open_store(experiment: Experiment, folder: Path) -> Store:
    """Begin a results folder, or take up one that this same experiment began."""
    store = Store(folder.absolute())
    if stored_manifest(experiment, folder) is None:
        _create(store.manifest_file, _manifest(experiment))
    manifest = stored_manifest(experiment, folder)  # another process may have been first
    assert manifest is not None
    if not is_first_release(manifest):  # such a folder may yet refuse more runs, and must then stay as it is
        plan_runs(store, experiment.runs)
    for grid, conditions in {cell.grid: cell.conditions for cell in experiment.cells}.items():
        if not store.grid_file(grid).exists():
            write_atomically(store.grid_file(grid), json.dumps(describe_grid(conditions)))
    return store


def plan_runs(store: Store, runs: int) -> None:
    """Extend the campaign to this many runs a cell. It never shrinks."""
    manifest = store.manifest()
    if runs > manifest["spec"]["runs"]:
        manifest["spec"]["runs"] = runs
        write_json(store.manifest_file, manifest)


def stored_manifest(experiment: Experiment, folder: Path) -> dict[str, Any] | None:
    """None if the folder is free. Raises `InputError` if it holds anything but this experiment."""
    if folder.is_file():
        raise InputError("is a file, and results need a folder", "Give another --out.", folder)
    held = [path.name for path in folder.iterdir() if not path.name.startswith(".")] if folder.is_dir() else []
    if not held:
        return None
    if not Store(folder).manifest_file.exists():
        raise InputError("already exists, and is not a results folder", "Empty it, or give another --out.", folder)
    manifest = Store(folder).manifest()
    if changes := _changes(manifest, experiment):
        listed = "; ".join(changes[:6]) + (f"; and {len(changes) - 6} more" if len(changes) > 6 else "")
        mend = "Give another --out, or undo the change, or remove the folder."
        raise InputError(f"holds the results of a different experiment: {listed}", mend, folder)
    return manifest


def changed_versions(manifest: dict[str, Any]) -> list[str]:
    """They are no reason to refuse a resume, though a solver's new version may choose another of equal plans."""
    then, now = manifest.get("versions", {}), provenance()["versions"]
    return [f"{name} {then[name]} (now {now[name]})" for name in now if then.get(name, now[name]) != now[name]]


def _manifest(experiment: Experiment) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "name": experiment.name,
        "spec": experiment.spec.resolved() | {"name": experiment.name},
        "inputs": experiment.inputs,
        "unmodelled": experiment.unmodelled,
        **provenance(),
        "cells": [cell.row() | {"grid": cell.grid} for cell in experiment.cells],
    }


def _changes(manifest: dict[str, Any], experiment: Experiment) -> list[str]:
    # A key that is newer than the folder had its default, but there was no safeguard before it had a key.
    then = ExperimentSpec(case=["any"], safeguard=[False]).resolved() | manifest["spec"]
    now = experiment.spec.resolved()
    keys = [key for key in now if key not in _FREE_KEYS and then[key] != now[key]]
    if keys:
        return [f"{key} was {shown(then[key])} and is now {shown(now[key])}" for key in keys]
    files = [name for name, sha256 in experiment.inputs.items() if manifest["inputs"].get(name) != sha256]
    if files:
        return [f"{name} has changed" for name in files]
    same_cells = [cell["cell"] for cell in manifest["cells"]] == [cell.id for cell in experiment.cells]
    return [] if same_cells else ["its cells are in another order"]


def _create(path: Path, manifest: dict[str, Any]) -> None:
    """Of processes that start at once, only the first succeeds: a link, unlike a rename, never replaces a file."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    write_json(draft, manifest)
    try:
        os.link(draft, path)
    except FileExistsError:
        pass
    except OSError:  # a file system with no links
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
