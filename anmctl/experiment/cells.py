"""A cell is one policy under one set of conditions: a point in the product of a spec's lists."""

import json
from dataclasses import dataclass
from typing import Any

from anmctl.devices.section import FlexLevel
from anmctl.experiment.learn_spec import LearnSpec
from anmctl.runner.input_file import InputFile


@dataclass(frozen=True)
class Conditions:
    """All that a policy meets. Under the same conditions, run i has the same weather for every policy."""

    case_files: tuple[InputFile, ...]  # the case, then the files that it names
    flex: FlexLevel
    scale: tuple[tuple[str, float], ...]
    steps: int
    discount: float
    seed: int
    learn: LearnSpec | None = None
    first_row: int = 0  # of the first run's initial state
    is_spread: bool = False  # the runs start on days all over the year, and not at `first_row`
    first_release: bool = False  # the case is forecast and rated as the first release did it
    uptake: float | None = None  # by default, the case's
    curves: bool = True  # whether inverters follow theirs. Cells that differ in it still meet the same weather


@dataclass(frozen=True)
class PolicyChoice:
    name: str  # a built-in one, or file.py:Class
    keys: dict[str, Any]  # those of the spec that this policy uses; its options are `policy_options.<name>`
    files: dict[str, InputFile]  # by the key that names each; a user's class is under `policy`


@dataclass(frozen=True)
class Cell:
    id: str  # safe as a file name
    group: str  # names the conditions
    label: str  # names the policy within its group
    columns: dict[str, Any]  # the keys that tell the experiment's cells apart; None where one does not apply
    grid: str  # the id of the case at this level of flexibility and scale
    conditions: Conditions
    policy: PolicyChoice

    def row(self) -> dict[str, Any]:
        """What each of the cell's rows in a table starts with."""
        return self.columns | {"cell": self.id, "group": self.group, "label": self.label}


def shown(value: Any) -> str:
    """A key's value as a spec would give it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False).removesuffix(".0")
