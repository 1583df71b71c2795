"""The error that a user can mend, and the wording that goes with it."""

import difflib
import importlib
from collections.abc import Iterable
from os import PathLike
from types import ModuleType


class InputError(Exception):
    """Bad input. The command line prints it with no traceback and exits with status 2."""

    def __init__(self, cause: str, mend: str = "", file: str | PathLike[str] = "", place: str = "") -> None:
        super().__init__(cause, mend, str(file), place)
        self.cause, self.mend, self.file, self.place = cause, mend, str(file), place

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        what = f"{self.cause.rstrip('.')}. {self.mend}".strip()
        return f"{where}: {what}" if where else what


class RefutedError(Exception):
    """The simulator refutes a study's answer. The command line prints why and exits with status 1."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A mend for an unknown name: the nearest known one, or a short list of them."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    if close := difflib.get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean {by_lower[close[0]]!r}?"
    if not names:
        return "None is defined."
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return f"Choose from {', '.join(names[:12])}{more}."


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a package that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the package {module.split('.')[0]}, which cannot be imported ({error})",
            f'In the anmctl folder, run: pip install ".[{extra}]"',
        ) from None
