"""Finds the keys that were typed with no value, such as `description:`, so that they can count as left out."""

from typing import Any

from pydantic import BaseModel

from anmctl.formats.yaml_tree import Location

NOT_A_KEY = object()
"""What `default_at` gives for a name that the user chose, as in `scale: {wind: }`. Such an entry has no default."""


def is_empty_key(data: Any, at: Location) -> bool:
    for part in at:
        data = data[part]
    return data is None and bool(at) and isinstance(at[-1], str)


def without(data: Any, at: Location) -> Any:
    """A copy, because a YAML alias may share a mapping with another key."""
    part, *rest = at
    copy = data.copy()
    if rest:
        copy[part] = without(data[part], tuple(rest))
    else:
        del copy[part]
    return copy


def default_at(entries: Any, at: Location) -> Any:
    """The value that validated entries hold for a key that was left out."""
    for part in at:
        if isinstance(entries, list | tuple) and isinstance(part, str):  # one entry, which a validator put in a list
            entries = entries[0]
        if isinstance(entries, BaseModel):
            names = {info.alias or name: name for name, info in type(entries).model_fields.items()}
            entries = getattr(entries, names.get(str(part), ""), NOT_A_KEY)
        elif isinstance(entries, dict):
            entries = entries.get(part, NOT_A_KEY)
        elif isinstance(entries, list | tuple) and isinstance(part, int):
            entries = entries[part]
        else:
            return NOT_A_KEY
    return entries


def is_blank(default: Any) -> bool:
    """Whether a default says no more than an empty value does."""
    return default is None or (isinstance(default, str | list | tuple | dict) and not default)
