"""The files of numbers that a script names. OpenDSS gets copies, and what it would misread in them is noted."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from anmctl.errors import InputError
from anmctl.formats.opendss.files import find, require_readable, text_lines

_NAMED = re.compile(r"""\b(file|(?:pq)?csv\w*|sng\w*|dbl\w*)\s*=\s*("[^"]*"|'[^']*'|[^\s,)\]}]+)""", re.IGNORECASE)
_BYTES_OF_A_NUMBER = {"sng": 4, "dbl": 8}  # in binary files, by the start of their key
_CHOOSES_A_COLUMN = re.compile(r"\bcol\w*\s*=", re.IGNORECASE)
_SKIPS_A_TITLE = re.compile(r"\bheader\s*=\s*[yt]", re.IGNORECASE)

_STARTS_WITH_A_NUMBER = re.compile(r"""[\s"']*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?["']?([\s,]|$)""")
_STARTS_WITH_NOTHING = re.compile(r"""[\s"']*(,|sep=|$)""")
_WHOLE_OR_WITH_A_COMMA = re.compile(r"\s*-?[0-9]+(,[0-9]+)?\s*")

Doubt = tuple[str, str]
"""What OpenDSS does, and where."""


class DataFiles:
    """`folder` is the one in which OpenDSS works."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.doubts: list[Doubt] = []
        self.no_number: InputError | None = None  # in the last command's files. It explains a refusal of OpenDSS's
        self._names: dict[Path, str] = {}
        self._line_counts: dict[Path, int] = {}

    def copy_of(self, path: Path, lines: Sequence[str] | None = None) -> str:
        """Its name. With `lines`, it has those, in plain form."""
        if path not in self._names:
            self._names[path] = f"data{len(self._names)}"
            copy = self.folder / self._names[path]
            if lines is None:
                shutil.copyfile(require_readable(path), copy)
            else:
                copy.write_text("\n".join(lines) + "\n", "utf-8")
                self._line_counts[path] = len(lines)
        return self._names[path]

    def in_command(self, command: str, folder: Path) -> str:
        """The command, naming the copies."""
        self.no_number = None
        return _NAMED.sub(
            lambda named: f"{named[1]}={self._copy_for(named[1], find(folder, named[2]), command)}", command
        )

    def count_in(self, value: str, folder: Path) -> int:
        """The rows or binary numbers of the copied file that a value like `file=day.csv` names, or else 0."""
        if not (named := _NAMED.search(value)):
            return 0
        path = find(folder, named[2])
        if size := _BYTES_OF_A_NUMBER.get(named[1][:3].lower()):
            return path.stat().st_size // size
        return self._line_counts.get(path, 0) - bool(_SKIPS_A_TITLE.search(value))

    def _copy_for(self, key: str, path: Path, command: str) -> str:
        if key[:3].lower() in _BYTES_OF_A_NUMBER or path in self._names:
            return self.copy_of(path)
        lines = text_lines(path)
        while lines and not lines[-1].strip():
            lines.pop()
        if not lines:
            raise InputError("holds no numbers", "Give one on each line.", path)
        if not _CHOOSES_A_COLUMN.search(command):
            self._look_over(path, lines, has_title=bool(_SKIPS_A_TITLE.search(command)))
            if key.lower() == "file" and _has_decimal_commas(lines):
                self.doubts.append(("OpenDSS reads a comma as the end of a number, and not as its point", path.name))
        return self.copy_of(path, lines)

    def _look_over(self, path: Path, lines: Sequence[str], has_title: bool) -> None:
        numbered = list(enumerate(lines, 1))[has_title:]
        for number, line in numbered:
            if _STARTS_WITH_NOTHING.match(line):
                self.doubts.append(("OpenDSS reads a line with no number as 0", f"{path.name} line {number}"))
            elif not (self.no_number or _STARTS_WITH_A_NUMBER.match(line)):
                mend = "Correct it. To skip one line of titles, write (file=… header=yes) in the script."
                self.no_number = InputError(f"{line[:40]!r} is no number", mend, path, f"line {number}")


def _has_decimal_commas(lines: Sequence[str]) -> bool:
    return all(map(_WHOLE_OR_WITH_A_COMMA.fullmatch, lines)) and any("," in line for line in lines)
