"""Builds a cell's case and policy, in whichever process runs it. Files are read once a process."""

import copy
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from anmctl.devices.section import FlexLevel
from anmctl.experiment.built_in import built_in_policy, plan_settings
from anmctl.experiment.cells import Cell, Conditions, PolicyChoice
from anmctl.experiment.plugins import installed_class
from anmctl.experiment.protocol import start_learning_run
from anmctl.experiment.spec import BUILT_IN_POLICIES
from anmctl.formats.actions_file import read_actions
from anmctl.formats.case.file import CaseFile
from anmctl.formats.policy_file import load_policy_class, users_error
from anmctl.formats.step_columns import outcome_columns
from anmctl.planning.settings import PlanSettings
from anmctl.policies.guarded import Guarded
from anmctl.policies.policy import Policy
from anmctl.policies.simple import Replay
from anmctl.runner.input_file import InputFile
from anmctl.simulation.case import Case
from anmctl.simulation.first_release import as_first_released
from anmctl.simulation.simulator import Simulator
from anmctl.simulation.state import Action
from anmctl.simulation.weather import spread_first_row

_KEPT_CASES = 4
_case_files: dict[tuple[InputFile, ...], CaseFile] = {}


def keep_case_file(file: CaseFile) -> tuple[InputFile, ...]:
    """Spare this process a second reading. Returns what `Conditions.case_files` holds."""
    files = tuple(map(InputFile.of, file.files))
    _case_files[files] = file
    if len(_case_files) > _KEPT_CASES:
        del _case_files[next(iter(_case_files))]
    return files


def case_file_of(files: tuple[InputFile, ...]) -> CaseFile:
    if files not in _case_files:
        for file in files:
            file.require_unchanged()
        return _case_files[keep_case_file(CaseFile.read(files[0].path))]
    return _case_files[files]


def case_of(conditions: Conditions) -> Case:
    variant = (conditions.flex, conditions.scale, conditions.uptake, conditions.curves)
    return _case(conditions.case_files, *variant, conditions.first_release)


def start_run(cell: Cell, run: int) -> tuple[Simulator, Policy]:
    conditions, case = cell.conditions, case_of(cell.conditions)
    if conditions.learn:
        return start_learning_run(cell, run, case, partial(policy_of, cell))
    row = spread_first_row(case.timeline, run) if conditions.is_spread else conditions.first_row
    simulator = Simulator(case, conditions.steps, seed=conditions.seed, run=run, first_row=row)
    return simulator, policy_of(cell, case)


def policy_of(cell: Cell, case: Case) -> Policy:
    name, keys, discount = cell.policy.name, dict(cell.policy.keys), cell.conditions.discount
    keys.pop("refit", None)  # a wrapper, which the learning protocol adds
    keys.pop("curves", None)  # a variant of the case
    if name == "replay":
        return Replay(_actions(cell.policy.files["actions"], case, cell.conditions.steps))
    if not cell.conditions.first_release:  # whose policies were handed whole series
        case = case.without_future()
    return built_in_policy(name, case, discount, keys) if name in BUILT_IN_POLICIES else users_policy(cell.policy, case)


def settings_of(cell: Cell) -> PlanSettings:
    """Of a look-ahead."""
    return plan_settings(cell.conditions.discount, cell.policy.keys)


def users_policy(choice: PolicyChoice, case: Case) -> Policy:
    """From a file, or from an installed package."""
    files, class_name = choice.files, choice.name.rpartition(":")[2]
    options: dict[str, Any] = {}
    for key, value in choice.keys.items():
        if not key.startswith("policy_options."):
            continue
        if key in files:
            files[key].require_unchanged()
        # A copy, so that a policy that changes its options does not change the next run's.
        options[key.removeprefix("policy_options.")] = files[key].path if key in files else copy.deepcopy(value)
    policy_class = _policy_class(files["policy"], class_name) if "policy" in files else installed_class(choice.name)
    try:
        policy: Policy = policy_class(case, **options)
    except (Exception, SystemExit) as error:
        mend = f"It is built as {class_name}(case, **policy_options): correct the class or the options."
        path = files["policy"].path if "policy" in files else Path(policy_class.__module__)
        raise users_error(error, path, f"{class_name} cannot be built", mend) from None
    return Guarded(case, policy) if choice.keys.get("safeguard") else policy


@lru_cache(maxsize=16)
def _case(
    files: tuple[InputFile, ...],
    flex: FlexLevel,
    scale: tuple[tuple[str, float], ...],
    uptake: float | None,
    curves: bool,
    first_release: bool,
) -> Case:
    case = case_file_of(files).build(flex, dict(scale), uptake, curves)
    return as_first_released(case) if first_release else case


@lru_cache(maxsize=16)
def _actions(file: InputFile, case: Case, steps: int) -> Sequence[Action]:
    file.require_unchanged()
    return read_actions(file.path, case, steps, ignored=outcome_columns(case))


@lru_cache(maxsize=64)
def _policy_class(file: InputFile, class_name: str) -> type:
    file.require_unchanged()
    return load_policy_class(file.path, class_name)
