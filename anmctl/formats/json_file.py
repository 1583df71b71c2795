"""JSON files that state their format: process models and scenario trees."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from anmctl.errors import InputError
from anmctl.formats.document import LIMIT_MB, Document
from anmctl.formats.output import write_atomically
from anmctl.formats.text import read_text


def read_json(path: Path, expected_format: str, *earlier_formats: str) -> Document:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                raise InputError(f"the key {key!r} is given twice", "Remove one.", path)
            mapping[key] = value
        return mapping

    try:
        data = json.loads(read_text(path, LIMIT_MB), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"is not valid JSON: {error.msg}", "Correct it, or write it again.", path, place) from None
    except (RecursionError, ValueError):
        raise InputError("is nested too deeply, or holds too long a number", "Write it again.", path) from None
    stated = data.get("format") if isinstance(data, dict) else None
    if stated not in (expected_format, *earlier_formats):
        cause = f"has the format {stated!r}" if stated else "states no format"
        raise InputError(cause, f'A file with "format": "{expected_format}" is needed here.', path)
    return Document(path, data)


def write_json(path: Path, data: Mapping[str, Any]) -> None:
    """A line a key, and a line an entry for a list of lists or mappings, so that people and diffs can read it."""

    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def laid_out(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], list | dict):
            return "[\n" + ",\n".join(f"    {compact(entry)}" for entry in value) + "\n  ]"
        return compact(value)

    lines = ",\n".join(f"  {compact(key)}: {laid_out(value)}" for key, value in data.items())
    write_atomically(path, f"{{\n{lines}\n}}\n")
