"""Reads a script's lines, and finds the files that it names, as they would be found on Windows."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from anmctl.errors import InputError

MOST_BYTES = 200_000_000


def find(folder: Path, name: str) -> Path:
    """With either kind of slash, and in any case of letters."""
    path = folder
    for part in Path(name.strip("\"'").replace("\\", "/")).parts:
        alike = (each for each in path.iterdir() if each.name.casefold() == part.casefold()) if path.is_dir() else ()
        path = path / part if (path / part).exists() else next(iter(alike), path / part)
    return path


def require_readable(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"there is no file {str(path)!r}", "Put it there, or correct its name.")
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path.name} passes the limit of {MOST_BYTES // 10**6} MB", "Shorten or split it.")
    return path


def text_lines(path: Path) -> list[str]:
    data = require_readable(path).read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return re.split(r"\r\n|\r|\n", text.replace("\x00", " ").rstrip("\x1a"))


def lines_of(path: Path) -> Iterator[tuple[int, str]]:
    """A script's, with their numbers, and without those of block comments."""
    in_comment = False
    for number, line in enumerate(text_lines(path), 1):
        in_comment |= line.lstrip().startswith("/*")
        if not in_comment:
            yield number, line
        in_comment &= "*/" not in line
