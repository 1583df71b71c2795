"""Reads a line of measurements: a JSON object, a list of them, or a row of CSV under an earlier header."""

import csv
import json
import math
from datetime import datetime
from typing import Any, NamedTuple

from anmctl.errors import InputError
from anmctl.formats.instants import parse_instant

LIMIT_BYTES = 4_000_000

_TIME = "time"


class Row(NamedTuple):
    time: datetime
    values: dict[str, float]  # without those that are blank

    def as_json(self) -> dict[str, Any]:
        return {_TIME: self.time.isoformat(), **self.values}


class LineReader:
    def __init__(self) -> None:
        self._header: list[str] | None = None

    def rows(self, line: bytes) -> list[Row]:
        """None for a blank line or a header. Raises an `InputError` with no place."""
        if len(line) > LIMIT_BYTES:
            raise InputError(f"is longer than {LIMIT_BYTES:,} bytes", "Send fewer rows a line.")
        try:
            text = line.decode("utf-8-sig").strip()
        except UnicodeDecodeError:
            raise InputError("is not UTF-8", "Send it in that encoding.") from None
        if text.startswith(("{", "[")):
            return rows_of_json(text)
        try:
            cells = [cell.strip() for cell in next(csv.reader([text]), [])]
        except csv.Error as error:
            raise InputError(f"is not a row of CSV: {error}", "Send one row a line.") from None
        if _TIME in map(str.casefold, cells):
            self._header = list(_without_repeats([(cell, None) for cell in cells]))
            return []
        if cells and len(cells) != len(self._header or ()):
            cause = f"has {len(cells)} cells, and the header {len(self._header)}" if self._header else "has no header"
            raise InputError(cause, 'Send a line of titles with `time` among them, or {"time": ..., "wind": ...}.')
        return [_row(dict(zip(self._header or (), cells, strict=True)))] if cells else []


def rows_of_json(text: str) -> list[Row]:
    try:
        given = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"is not valid JSON: {getattr(error, 'msg', 'it is too deep or long')}", "Correct it."
        ) from None
    rows = given if isinstance(given, list) else [given]
    if not rows or not all(isinstance(row, dict) for row in rows):
        raise InputError("holds no rows", "Send an object with `time` and the measurements, or a list of them.")
    return list(map(_row, rows))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(cells := dict(pairs)) < len(pairs):
        raise InputError("names a column twice", "Give each once.")
    return cells


def _row(cells: dict[str, Any]) -> Row:
    key = next((name for name in cells if name.casefold() == _TIME), None)
    if key is None:
        raise InputError("has no `time`", "Add it, as in 2030-03-31T06:00+02:00.")
    try:
        time = parse_instant(str(cells[key]))
    except ValueError as error:
        raise InputError(*str(error).rsplit(". ", 1)) from None
    return Row(
        time, {name: _number(name, cell) for name, cell in cells.items() if name != key and cell not in ("", None)}
    )


def _number(name: str, cell: Any) -> float:
    try:
        number = math.nan if isinstance(cell, bool) else float(cell)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(
            f"{name!r} is {str(cell)[:40]!r}, which is no number", "Give one with a decimal point, or a blank."
        )
    return number
