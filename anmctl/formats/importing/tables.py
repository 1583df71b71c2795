"""A pandapower net as plain tables.

pandapower's own readers import and call the classes that a file names, so its files are parsed here instead.
"""

import io
import json
import math
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from anmctl.errors import InputError
from anmctl.formats.text import read_bytes, read_text

LIMIT_MB = 500
_WRITE_IT = "Write it with pandapower's to_json or to_excel."
_WITHOUT_SERVICE = ("bus", "bus_geodata", "switch", "res_gen")  # read though they lack `in_service`
_REQUIRED: Any = object()


@dataclass(frozen=True)
class Row:
    """One element. A blank cell and a missing column are the same."""

    source: str
    table: str
    index: int | None  # None for what is no table of elements
    cells: dict[str, Any]

    def __str__(self) -> str:
        if self.index is None:
            return self.table
        return f"{self.table} {self.index}" + (f" ({self.text('name')})" if self.text("name") else "")

    def error(self, cause: str, mend: str = "Correct it.") -> InputError:
        return InputError(cause, mend, self.source, str(self))

    def text(self, column: str) -> str:
        value = self.cells.get(column)
        return "" if value is None else " ".join(str(value).split())

    def number(self, column: str, default: Any = _REQUIRED) -> Any:
        if (value := self.cells.get(column)) is None:
            if default is _REQUIRED and column in self.cells:
                raise self.error(f"{column} has no value", "Give one.")
            if default is _REQUIRED:
                mend = "Add it. If the net is from before pandapower 2.0, save it with a newer version."
                raise self.error(f"there is no column {column}", mend)
            return default
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            raise self.error(f"{column} is {value!r}, not a number") from None
        if not math.isfinite(number) and default is not None:
            raise self.error(f"{column} is {value}", "Give a finite number.")
        return number if math.isfinite(number) else None

    def positive(self, column: str, default: Any = _REQUIRED) -> Any:
        if (number := self.number(column, default)) is not None and number <= 0:
            raise self.error(f"{column} is {number:g}", "Give a number above 0.")
        return number

    def flag(self, column: str, default: bool = False) -> bool:
        word = self.text(column).lower()
        if word not in ("", "true", "false", "1", "0", "1.0", "0.0"):
            raise self.error(f"{column} is {self.text(column)!r}", "Give true or false.")
        return word in ("true", "1", "1.0") if word else default


@dataclass
class Tables:
    source: str
    rows: dict[str, list[Row]] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)  # f_hz and the like
    options: dict[str, Any] = field(default_factory=dict)  # the stored power-flow options
    profiles: dict[str, pd.DataFrame] = field(default_factory=dict)  # SimBench's

    @classmethod
    def of(cls, source: str, net: dict[str, Any]) -> "Tables":
        """From a net's entries: data frames, numbers and mappings."""
        tables = cls(source, profiles=dict(net.get("profiles") or {}))
        for name, value in net.items():
            if isinstance(value, pd.DataFrame):
                if not name.startswith(("_", "res_")) or name == "res_gen":
                    tables.rows[name] = _rows(source, name, value)
            elif name == "user_pf_options" and isinstance(value, dict):
                tables.options = value
            elif isinstance(value, int | float | str):
                tables.parameters[name] = value
        if not tables["bus"]:
            raise InputError("has no table of buses, so it is not a pandapower net", _WRITE_IT, source)
        return tables

    def __getitem__(self, table: str) -> list[Row]:
        return self.rows.get(table, [])


def _rows(source: str, table: str, frame: pd.DataFrame) -> list[Row]:
    if "in_service" not in frame and table not in _WITHOUT_SERVICE and not {"bus", "from_bus"} & {*frame}:
        return []  # describes elements, as costs do, and is none itself
    index = pd.to_numeric(pd.Series(frame.index, dtype=object), errors="coerce")
    for wrong in frame.index[((index % 1 != 0) | index.duplicated()).to_numpy()][:1]:
        raise InputError(f"the index {wrong} is repeated, or no whole number", "Renumber the rows.", source, table)
    records = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [
        Row(source, table, int(i), dict(zip(frame.columns, cells, strict=True)))
        for i, cells in zip(index, records, strict=True)
    ]


def read_json_tables(path: Path) -> Tables:
    try:
        net = _unwrapped(json.loads(read_text(path, LIMIT_MB)))
    except json.JSONDecodeError as error:
        raise InputError(f"is not valid JSON: {error.msg}", _WRITE_IT, path, f"line {error.lineno}") from None
    except (RecursionError, ValueError, TypeError, KeyError) as error:
        raise InputError(f"holds a damaged table ({error})", _WRITE_IT, path) from None
    return Tables.of(str(path), net if isinstance(net, dict) else {})


def _unwrapped(value: Any) -> Any:
    """pandapower wraps whatever JSON lacks as {_module, _class, _object}, and `_object` may be JSON text again."""
    if not isinstance(value, dict):
        return value
    if "_object" not in value:
        return {key: _unwrapped(inner) for key, inner in value.items() if not key.startswith("_")}
    inner, kind = value["_object"], value.get("_class")
    if kind in ("DataFrame", "GeoDataFrame", "pandapowerNet") and isinstance(inner, str):
        inner = json.loads(inner)
    if kind != "DataFrame":
        return _unwrapped(inner)
    if value.get("orient") == "columns":  # used for tables with several index levels, which hold no elements
        return None
    return pd.DataFrame(inner["data"], inner["index"], inner["columns"], dtype=object)


def read_excel_tables(path: Path) -> Tables:
    data = read_bytes(path, LIMIT_MB)
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = pd.read_excel(io.BytesIO(data), sheet_name=None, index_col=0, engine="openpyxl")
    except Exception as error:  # the libraries raise whatever a damaged file leads them to
        raise InputError(f"cannot be read as an xlsx workbook ({error})", _WRITE_IT, path) from None
    net: dict[str, Any] = {"profiles": {}}
    for name, sheet in sheets.items():
        if name in ("parameters", "user_pf_options"):
            is_a_column = "parameter" in sheet  # as older versions wrote it
            values: dict[Any, Any]
            values = sheet["parameter"].to_dict() if is_a_column else next(iter(sheet.to_dict("records")), {})
            given = {key: value for key, value in values.items() if pd.notna(value)}
            net |= given if name == "parameters" else {name: given}
        elif name.endswith("_profiles"):
            net["profiles"][name.removesuffix("_profiles")] = sheet
        else:
            net[name] = sheet.dropna(how="all")
    return Tables.of(str(path), net)
