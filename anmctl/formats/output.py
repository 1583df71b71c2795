"""Writes files so that nothing finished is lost: whole or not at all, and never over earlier results."""

import csv
import io
import os
import re
import sys
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from anmctl.errors import InputError
from anmctl.formats.text import without_surrogates

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write_atomically(path: Path, content: str | bytes | Iterable[str]) -> None:
    """A reader, or a process killed midway, sees the old file or the whole new one. Text is always UTF-8."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            for part in [content] if isinstance(content, str | bytes) else content:
                file.write(without_surrogates(part).encode() if isinstance(part, str) else part)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def require_unused(path: Path) -> None:
    """Refuse an output file that exists, or an output folder that holds anything. Call it before the work."""
    if path.is_file() or (path.is_dir() and any(path.iterdir())):
        raise InputError("already exists, and would be overwritten", "Remove it, or give another --out.", path)


def safe_filename(text: str) -> str:
    """A user's name as one harmless path component, in the letters that the locale allows in one."""
    encoding = sys.getfilesystemencoding()
    text = text.encode(encoding, "replace").decode(encoding)
    return re.sub(r"[^\w.-]+", "_", text).strip(".-")[:80] or "_"


def shield(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unshield(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV with text shielded, numbers in full, and None or NaN left blank. An empty header gives no line."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return shield(value)
        return "" if value is None or value != value else value

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    if header:
        writer.writerow(map(cell, header))
    writer.writerows(map(cell, row) for row in rows)
    return buffer.getvalue()


def rows_csv(rows: Sequence[Mapping[str, object]], header: Sequence[str] = ()) -> str:
    """The same, of rows that name their cells. `header` is needed only if there may be none."""
    header = header or list(rows[0])
    return csv_text(header, ([row.get(name) for name in header] for row in rows))
