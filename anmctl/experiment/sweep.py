"""Expands a spec's lists into cells, and names them."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from anmctl.experiment.assembly import case_file_of
from anmctl.experiment.cells import Cell, Conditions, PolicyChoice, shown
from anmctl.experiment.span import span_of
from anmctl.experiment.spec import BUILT_IN_POLICIES, ExperimentSpec, PolicyEntry, PolicyKeys
from anmctl.formats.document import Document
from anmctl.formats.output import safe_filename
from anmctl.formats.yaml_tree import Location
from anmctl.runner.input_file import InputFile

MAX_CELLS = 10_000
CONDITION_KEYS = ("case", "flex", "scale", "uptake", "steps", "discount", "seed")

_ALWAYS_SHOWN = ("case", "flex", "policy", "network", "scenarios", "engine")
_SHOWN_BARE = (*_ALWAYS_SHOWN, "tree", "allocation")  # their values speak for themselves
_OWN_KEYS = {
    "none": (),
    "curtail": (),
    "curves": (),
    "dim": ("floor_kw",),
    "envelopes": ("allocation", "risk", "horizon", "refit"),
    "optimum": (),
    "replay": ("actions",),
    "hedged": ("risk", "horizon", "samples", "refit", "safeguard", "fairness"),
}


def choices_of(document: Document, spec: ExperimentSpec) -> list[PolicyChoice]:
    """The spec's policies, each with one value of the keys that it uses."""
    distinct: dict[str, PolicyChoice] = {}
    for index, entry in enumerate(spec.policy):
        at: Location = ("policy", index) if isinstance(document.data.get("policy"), list) else ("policy",)
        for choice in _Entry(document, spec, entry, at).choices():
            distinct.setdefault(repr((choice.name, sorted(choice.keys.items()))), choice)
    return list(distinct.values())


def expand(document: Document, spec: ExperimentSpec, cases: Mapping[str, tuple[InputFile, ...]]) -> list[Cell]:
    """`cases` holds the files of each of the spec's cases, by the name that tables give it."""
    choices = choices_of(document, spec)
    lists = _flattened({key: getattr(spec, key) for key in CONDITION_KEYS}) | {"case": list(cases)}
    groups = list(_product(document, lists, len(choices)))
    policies = [{"policy": choice.name} | choice.keys for choice in choices]
    group_keys, policy_keys = _telling_keys(groups), _telling_keys(policies)
    label_keys = [key for key in policy_keys if _is_in_label(policies, key)]
    names = dict.fromkeys([*_ALWAYS_SHOWN, *group_keys, *policy_keys])
    if any(policy.get("safeguard") is False for policy in policies):
        names["safeguard"] = None  # the tables say so even where it tells no cells apart

    cells: list[Cell] = []
    grids: dict[Any, str] = {}
    for keys in groups:
        scale = tuple((name, keys[f"scale.{name}"]) for name in spec.scale)
        files = cases[keys["case"]]
        span = span_of(document, spec, case_file_of(files), keys["steps"])
        conditions = Conditions(
            files,
            keys["flex"],
            scale,
            span.steps,
            keys["discount"],
            keys["seed"],
            spec.learn,
            span.first_row,
            span.is_spread,
            uptake=keys["uptake"],
        )
        group = _name(keys, group_keys)
        grid_id = safe_filename(f"{len(grids) + 1}-{keys['case']}-{keys['flex']}")
        grid = grids.setdefault((keys["case"], keys["flex"], scale, keys["uptake"]), grid_id)
        for choice, policy in zip(choices, policies, strict=True):
            label = _name(policy, label_keys)
            columns = {key: _as_cell((keys | policy).get(key)) for key in names}
            id_ = safe_filename(f"{len(cells) + 1:03}-{group} {label}".replace(" ", "-"))
            own = replace(conditions, curves=choice.keys.get("curves", True))
            cells.append(Cell(id_, group, label, columns, grid, own, choice))
    return cells


def _may_use(policy: str, key: str) -> bool:
    if key == "curves":
        return policy != "curves"
    if policy == "lookahead":
        return key not in ("risk", "fairness", "allocation", "floor_kw", "actions", "policy_options")
    return key in _OWN_KEYS.get(policy, ("policy_options",))


@dataclass(frozen=True)
class _Entry:
    """One entry of `policy`. Its own keys win over the spec's."""

    document: Document
    spec: ExperimentSpec
    given: PolicyEntry
    at: Location

    def choices(self) -> Iterator[PolicyChoice]:
        name, own = self.given.name, self.given.model_fields_set
        asked = own & {"safeguard"} if name not in BUILT_IN_POLICIES else set()  # a user's policy has none unasked
        if stray := sorted(key for key in own - asked - {"name"} if not _may_use(name, key)):
            raise self.document.error(self._place(stray[0]), f"policy {name} does not use {stray[0]!r}", "Remove it.")
        used = (key for key in PolicyKeys.model_fields if _may_use(name, key) or key in asked)
        lists = _flattened({key: getattr(self.given if key in own else self.spec, key) for key in used})
        code = {"policy": self._file(self.at, name.rpartition(":")[0])} if ".py:" in name else {}
        for keys in _product(self.document, lists):
            if name == "replay" and keys["actions"] is None:
                raise self.document.error(self.at, "policy replay has no orders to replay", "Add `actions: FILE`.")
            paths = [key for key in keys if key == "actions" or key.endswith((".file", "_file"))]
            files = {key: self._file(self._place(key), keys[key]) for key in paths if keys[key] is not None}
            yield PolicyChoice(name, self._lookahead_keys(keys) if name == "lookahead" else keys, code | files)

    def _lookahead_keys(self, keys: dict[str, Any]) -> dict[str, Any]:
        """Without those that the others leave with no effect."""
        sampled, linear = keys["scenarios"] != "perfect", keys["network"] == "linear"
        if keys["branching"] and "tree" not in self.given.model_fields_set | self.spec.model_fields_set:
            keys["tree"] = "multistage"
        staged = sampled and keys["tree"] == "multistage"
        if staged and keys["branching"]:
            keys["scenarios"] = math.prod(keys["branching"])
            if len(keys["branching"]) > keys["horizon"]:
                mend = "Shorten it, or raise `horizon`."
                raise self.document.error(self._place("branching"), "has more stages than the horizon", mend)
        applies = {
            "samples": sampled,
            "tree": sampled,
            "refit": sampled,
            "branching": staged,
            "losses": linear,
            "polygon_sides": linear,
            "loss_weight": keys["losses"] or not linear,
            "node_limit": keys["engine"] == "fast",
            "solver": keys["engine"] == "pyomo",
        }
        return {key: value for key, value in keys.items() if applies.get(key, True)}

    def _place(self, key: str) -> Location:
        parts = key.split(".", 1)
        return (*self.at, *parts) if parts[0] in self.given.model_fields_set else tuple(parts)

    def _file(self, place: Location, name: Any) -> InputFile:
        path = self.document.folder(*place) / Path(str(name)).expanduser()
        if not path.is_file():
            mend = "Give a path relative to the spec's file, or after --set to the current folder."
            raise self.document.error(place, f"there is no file {str(path)!r}", mend)
        return InputFile.of(path)


def _flattened(keys: Mapping[str, Any]) -> dict[str, list[Any]]:
    """With the keys of an inner mapping dotted, as in `scale.wind`."""
    flat: dict[str, list[Any]] = {}
    for key, value in keys.items():
        flat |= {f"{key}.{name}": inner for name, inner in value.items()} if isinstance(value, dict) else {key: value}
    return flat


def _product(document: Document, lists: Mapping[str, list[Any]], times: int = 1) -> Iterator[dict[str, Any]]:
    if (count := times * math.prod(map(len, lists.values()))) > MAX_CELLS:
        cause = f"the lists make {count:,} cells, past the limit of {MAX_CELLS:,}"
        raise document.error((), cause, "Shorten them, or split the experiment.")
    return (dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values()))


def _varies(rows: Sequence[Mapping[str, Any]], key: str) -> bool:
    """Also if it is given to some cells of a policy and not to others, as a user's option may be."""
    having = {row.get("policy") for row in rows if key in row}
    optional = key.startswith(("policy_options", "safeguard")) and any(
        row["policy"] in having and key not in row for row in rows
    )
    return optional or len({repr(row[key]) for row in rows if key in row}) > 1


def _is_in_label(policies: Sequence[Mapping[str, Any]], key: str) -> bool:
    """`safeguard` is only where it tells apart cells of one policy, so that a config's cells keep their names."""
    if key == "safeguard":
        names = {policy["policy"] for policy in policies}
        return any(_varies([policy for policy in policies if policy["policy"] == name], key) for name in names)
    return key != "engine" or _varies(policies, key)


def _telling_keys(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    order = [*_ALWAYS_SHOWN, *PolicyKeys.model_fields]  # a key's place must not hang on which cell comes first
    keys = [key for key in dict.fromkeys(itertools.chain(order, *rows)) if any(key in row for row in rows)]
    return [key for key in keys if key in _ALWAYS_SHOWN or _varies(rows, key)]


def _name(values: Mapping[str, Any], keys: Sequence[str]) -> str:
    def word(key: str) -> str:
        return (
            shown(values[key]) if key in _SHOWN_BARE else f"{key.removeprefix('policy_options.')}={shown(values[key])}"
        )

    return " ".join(word(key) for key in keys if key in values)


def _as_cell(value: Any) -> Any:
    return shown(value) if isinstance(value, bool | list | dict) else value
