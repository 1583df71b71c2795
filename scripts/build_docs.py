"""Rewrites what the manual takes from the code: its tables of keys, and the JSON Schemas.

A table stands under a line such as `<!-- keys: BusEntry -->`, for all of a schema's keys, or
`<!-- keys: BusEntry name vn_kv -->` for some. `flex.fee_eur` is a key within a key.
"""

import json
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from anmctl.tools.json_schemas import file_schemas, schema_files

DOCS = Path(__file__).resolve().parents[1] / "docs"

_TABLE = re.compile(r"^(<!-- keys: (.*?) -->)\n(?:\n(?:\|.*\n)+)?", re.MULTILINE)


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def all_models() -> dict[str, type[BaseModel]]:
    found: dict[str, type[BaseModel]] = {}
    waiting = list(file_schemas().values())
    for model in waiting:
        if found.setdefault(model.__name__, model) is model:
            inner = (each for field in model.model_fields.values() for each in models_in(field.annotation))
            waiting += [each for each in inner if each not in waiting]
    return found


def field_of(model: type[BaseModel], key: str) -> FieldInfo:
    first, _, rest = key.partition(".")
    field = model.model_fields[first]
    return field_of(next(models_in(field.annotation)), rest) if rest else field


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, list | tuple) and len(value) == 1:
        (value,) = value
    if isinstance(value, BaseModel):
        return f"`{value.name}`" if getattr(value, "name", "") and len(value.model_fields_set) == 1 else ""
    if value is None or value in ("", [], {}, ()):
        return ""
    typed = value if isinstance(value, str) else re.sub(r"\.0\b", "", json.dumps(value))
    return f"`{typed}`"


def table(model: type[BaseModel], keys: list[str]) -> str:
    """Neighbours with the same meaning share a row."""
    lines = ["| Key | Default | Meaning |", "| --- | --- | --- |"]
    for meaning, group in groupby(keys or model.model_fields, lambda key: field_of(model, key).description):
        names = list(group)
        defaults = [default_of(field_of(model, name)) for name in names]
        default = defaults[0] if len(set(defaults)) == 1 else ", ".join(each or "none" for each in defaults)
        lines.append(f"| {', '.join(f'`{name}`' for name in names)} | {default} | {meaning or ''} |")
    return "\n".join(lines) + "\n"


def with_tables(page: str) -> str:
    models = all_models()

    def rewritten(match: re.Match[str]) -> str:
        name, *keys = match[2].split()
        return f"{match[1]}\n\n{table(models[name], keys)}"

    return _TABLE.sub(rewritten, page)


def main() -> None:
    for page in DOCS.rglob("*.md"):
        page.write_text(with_tables(page.read_text(encoding="utf-8")), encoding="utf-8")
    (DOCS / "schemas").mkdir(exist_ok=True)
    for name, text in schema_files().items():
        (DOCS / "schemas" / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
