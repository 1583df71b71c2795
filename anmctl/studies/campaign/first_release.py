"""Takes up a results folder that was begun before there was a safeguard, on the terms on which it began."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from anmctl.errors import InputError
from anmctl.experiment.cells import Cell
from anmctl.experiment.experiment import Experiment
from anmctl.experiment.spec import PolicyEntry
from anmctl.runner.store import Store
from anmctl.studies.campaign.release_marks import is_first_release

NOTICE = (
    "These results were begun by the first release of anmctl, and all their runs keep to its terms: no policy has a "
    "safeguard, a series with no model is forecast as staying where it is, and `curtail` takes its ratings from whole "
    "series. For today's policies, give another --out."
)


def as_begun(experiment: Experiment, folder: Path) -> Experiment:
    """The experiment as this folder must run it. Only a folder of the first release changes anything."""
    store = Store(folder)
    if not store.manifest_file.is_file() or not is_first_release(store.manifest()):
        return experiment
    if experiment.asks_for_safeguard:
        cause = "holds runs from before there was a safeguard, and the spec asks for `safeguard: true`"
        raise InputError(cause, "Give another --out, or leave `safeguard` out to resume it as it began.", folder)
    entries = [_without_safeguard(entry) for entry in experiment.spec.policy]
    return replace(
        experiment,
        spec=experiment.spec.model_copy(update={"policy": entries, "safeguard": [False]}),
        cells=tuple(map(_first_release_cell, experiment.cells)),
        unmodelled={},
    )


def notices(manifest: Mapping[str, Any]) -> list[str]:
    """What a reader of the folder must know of its age."""
    return [NOTICE] if is_first_release(manifest) else []


def _without_safeguard(entry: PolicyEntry) -> PolicyEntry:
    return PolicyEntry.model_validate(entry.model_dump(exclude_unset=True, exclude={"safeguard"}))


def _first_release_cell(cell: Cell) -> Cell:
    policy = cell.policy
    if "safeguard" in policy.keys:
        policy = replace(policy, keys=policy.keys | {"safeguard": False})
    return replace(cell, policy=policy, conditions=replace(cell.conditions, first_release=True))
