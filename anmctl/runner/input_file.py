"""An input file and its hash, by which a change to it is noticed."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from anmctl.errors import InputError


@dataclass(frozen=True)
class InputFile:
    """A file as it was when the experiment was read."""

    path: Path
    sha256: str

    @classmethod
    def of(cls, path: Path) -> "InputFile":
        with path.open("rb") as file:
            return cls(path.absolute(), hashlib.file_digest(file, "sha256").hexdigest())

    def require_unchanged(self) -> None:
        if InputFile.of(self.path) != self:
            raise InputError("has changed since the experiment began", "Restore it, or give another --out.", self.path)
