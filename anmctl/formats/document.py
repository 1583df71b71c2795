"""A user's YAML file, checked against a schema, with errors that name the line and the key."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from anmctl.errors import InputError, suggest
from anmctl.formats.empty_keys import NOT_A_KEY, default_at, is_blank, is_empty_key, without
from anmctl.formats.shipped import locate
from anmctl.formats.text import read_typed_text, warn_once, without_surrogates
from anmctl.formats.yaml_tree import Location, parse_yaml

LIMIT_MB = 50

_EMPTY = "an empty value is not allowed here"


S = TypeVar("S", bound=BaseModel)


@dataclass
class Document:
    """Parsed data, and where each part of it came from."""

    path: Path
    data: dict[str, Any]
    lines: dict[Location, int] = field(default_factory=dict)
    overridden: set[Location] = field(default_factory=set)

    @classmethod
    def read(cls, path: Path) -> "Document":
        data, lines = parse_yaml(read_typed_text(path, LIMIT_MB), str(path))
        if not isinstance(data, dict):
            raise InputError("holds no keys", "Write YAML lines of the form `key: value`.", path)
        return cls(path, data, lines)

    @classmethod
    def read_spec(cls, spec: str | Path, settings: Sequence[str] = ()) -> "Document":
        """A spec file or a built-in config, with `--set key=value` applied."""
        document = cls.read(locate(spec, "configs"))
        for setting in settings:
            document.override(setting)
        return document

    def override(self, setting: str) -> None:
        """Apply `key=value`, where the value is YAML and the key may be dotted (`scale.wind=2`)."""
        key, equals, text = without_surrogates(setting).partition("=")
        if not equals or not key.strip():
            raise InputError("is not of the form key=value", "Write it as in --set runs=10.", f"--set {setting}")
        *parents, last = keys = key.strip().split(".")
        holder = self.data
        for parent in parents:
            # A copy, because a YAML alias may share the mapping with another key.
            inner = holder.get(parent) or {}
            if not isinstance(inner, dict):
                raise InputError(f"{parent} holds no keys", f"Set {parent} as a whole.", f"--set {setting}")
            holder[parent] = dict(inner)
            holder = holder[parent]
        holder[last] = parse_yaml(text, f"--set {setting}")[0]
        self.overridden.add(tuple(keys))

    def is_overridden(self, at: Location) -> bool:
        return any(at[:length] in self.overridden for length in range(1, len(at) + 1))

    def folder(self, *at: str | int) -> Path:
        """What a path at this key is relative to: the file's folder, or the current one after `--set`."""
        return Path() if self.is_overridden(at) else self.path.parent

    def error(self, at: Location, cause: str, mend: str) -> InputError:
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in at).lstrip(".")
        if self.is_overridden(at):
            return InputError(cause, mend, self.path, f"--set {key}")
        line = next((self.lines[at[:n]] for n in range(len(at), 0, -1) if at[:n] in self.lines), None)
        return InputError(cause, mend, self.path, f"line {line} ({key})" if line else key)

    def validate(self, schema: type[S]) -> S:
        """The data as the schema's entries. An optional key with no value counts as left out."""
        try:
            entries = schema.model_validate(self.data)
        except ValidationError as failure:
            entries = self._validate_without_empty_keys(schema, failure)
        for at in _truth_values_read_as_numbers(self.data, entries, ()):
            raise self.error(at, "true or false is not allowed here", "It should be a number.")
        return entries

    def _validate_without_empty_keys(self, schema: type[S], failure: ValidationError) -> S:
        refused = (self._within_data(each["loc"]) for each in failure.errors() if each["type"] != "extra_forbidden")
        empty = [at for at in dict.fromkeys(refused) if is_empty_key(self.data, at)]
        if not empty:
            raise self._explain(failure, schema) from None
        lighter = replace(self, data=reduce(without, empty, self.data))
        try:
            entries = schema.model_validate(lighter.data)
        except ValidationError as remaining:
            for problem in remaining.errors():
                at = (*lighter._within_data(problem["loc"]), *problem["loc"][-1:])
                if problem["type"] == "missing" and at in empty:
                    raise self.error(at, _EMPTY, "Give it a value.") from None
            raise lighter._explain(remaining, schema) from None
        for at in empty:
            self._accept_default(at, default_at(entries, at))
        self.data = lighter.data
        return entries

    def _accept_default(self, at: Location, default: Any) -> None:
        """A value that was forgotten must not pass unseen. After `--set`, it is most likely an unset variable."""
        if is_blank(default):
            return
        is_typed_in_file = at in self.lines and not self.is_overridden(at)
        if default is NOT_A_KEY or not is_typed_in_file:
            raise self.error(at, _EMPTY, "Give it a value, or leave it out.") from None
        warn_once(self.error(at, "has no value, so its default holds", "Give it one, or remove the key."))

    def _explain(self, failure: ValidationError, schema: type[BaseModel]) -> InputError:
        """The most telling of the problems: a misspelt key also shows up as a missing one."""
        problems = [(self._within_data(problem["loc"]), problem) for problem in failure.errors()]
        at, problem = max(problems, key=lambda pair: (pair[1]["type"] == "extra_forbidden", len(pair[0])))
        if _has_decimal_comma(at, problem):
            return self.error(at, "a number here has a comma in it", "Write a decimal point, and no thousands mark.")
        if problem["type"] == "extra_forbidden":
            return self.error(at, f"unknown key {at[-1]!r}", suggest(str(at[-1]), _keys_at(schema, at[:-1])))
        if problem["type"] == "missing":
            return self.error(at, f"{problem['loc'][-1]!r} is missing", "Add it.")
        if problem["type"] == "value_error":  # a validator's own words: "cause. Mend."
            cause, _, mend = problem["msg"].removeprefix("Value error, ").partition(". ")
            return self.error(at, cause, mend)
        # A union reports each of its alternatives.
        wanted = dict.fromkeys(_expectation(other) for place, other in problems if place == at)
        given = "an empty value" if problem["input"] is None else repr(problem["input"])
        given = given if len(given) < 60 else f"{given[:56]} ..."
        return self.error(at, f"{given} is not allowed here", f"It should {', or '.join(wanted)}.")

    def _within_data(self, location: Location) -> Location:
        """Pydantic's location, less the names of union members and the indices of lists that a validator made."""
        kept: list[str | int] = []
        value: Any = self.data
        for part in location:
            in_list = isinstance(value, list) and isinstance(part, int) and part < len(value)
            if in_list or (isinstance(value, dict) and part in value):
                kept.append(part)
                value = value[part]
        return tuple(kept)


def _truth_values_read_as_numbers(given: Any, read: Any, at: Location) -> Iterator[Location]:
    """Pydantic takes `true` for 1."""
    if isinstance(given, bool):
        if type(read) in (int, float):
            yield at
    elif isinstance(given, dict) and isinstance(read, BaseModel | dict):
        fields = read if isinstance(read, dict) else vars(read)
        for key, value in given.items():
            if isinstance(value, bool | dict | list):
                yield from _truth_values_read_as_numbers(value, fields.get(key), (*at, key))
    elif isinstance(given, list) and isinstance(read, list | tuple):
        for index, pair in enumerate(zip(given, read, strict=False)):
            yield from _truth_values_read_as_numbers(*pair, (*at, index))


def _has_decimal_comma(at: Location, problem: Any) -> bool:
    """Between braces, `r_pu: 0,04` reads as 0 followed by a key `04` with no value."""
    if problem["type"] == "extra_forbidden":
        return problem["input"] is None and str(at[-1]).isdigit()
    return problem["type"] == "float_parsing" and bool(re.fullmatch(r"[-+]?[\d.]+(,[\d.]+)+", str(problem["input"])))


def _expectation(problem: Any) -> str:
    if problem["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return "be a mapping of keys to values"
    return str(problem["msg"].partition(" should ")[2] or problem["msg"]).split(", unable to")[0]


def _schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _schemas_in(argument)


def _keys_at(schema: type[BaseModel], at: Location) -> list[str]:
    def keys(model: type[BaseModel]) -> dict[str, Any]:
        return {info.alias or name: info.annotation for name, info in model.model_fields.items()}

    models = [schema]
    for part in at:  # list indices and users' own keys match no field, and leave the models as they are
        models = [inner for model in models for inner in _schemas_in(keys(model).get(str(part)))] or models
    return list(dict.fromkeys(key for model in models for key in keys(model)))
