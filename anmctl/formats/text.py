"""Reads a user's file as bytes or text, within a size limit."""

import codecs
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import IO

from anmctl.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251")  # Western Windows, and then those that have letters where it has none
_log = logging.getLogger(__name__)


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """A file to read, whose failures are the user's to mend."""
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", "Check the path.", path) from None
    except UnicodeEncodeError:
        cause = "has letters in its name that this locale lacks"
        raise InputError(cause, "Rename it, or set PYTHONUTF8=1.", path) from None


def too_large(path: Path, limit_mb: int) -> InputError:
    return InputError(f"is larger than the limit of {limit_mb} MB", "Split it, or leave out what is unused.", path)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    with opened(path) as file:
        size = path.stat().st_size
        if size > limit_mb * 2**20:
            raise too_large(path, limit_mb)
        data = file.read(size + 1)  # `read` allocates all that it is asked for
        if len(data) > size:  # a pipe states no size
            data += file.read(limit_mb * 2**20)
    if len(data) > limit_mb * 2**20:
        raise too_large(path, limit_mb)
    return data


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of unmarked UTF-16 betray."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return None


def read_text(path: Path, limit_mb: int) -> str:
    """The text of a Unicode file. A legacy code page cannot be told from another, so it is refused."""
    return _decode_unicode(path, read_bytes(path, limit_mb))


def read_typed_text(path: Path, limit_mb: int) -> str:
    """The text of a file that people edit, which Windows may have saved in a code page.

    Keys and numbers are the same in every code page. Names may not be, so a warning says which one was taken.
    """
    data = read_bytes(path, limit_mb)
    has_utf_8_letters = not data.decode("utf-8", "ignore").isascii()  # with stray bytes, no one encoding is right
    if data.isascii() or has_utf_8_letters or marked_encoding(data):
        return _decode_unicode(path, data)
    for page in _CODE_PAGES:
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        line, words = next((n, words) for n, words in enumerate(text.split("\n"), 1) if not words.isascii())
        cause = f"is not Unicode, and was read as {page}, which gives {words.strip()[:60]!r}"
        warn_once(InputError(cause, "If that is not what you typed, save it as UTF-8.", path, f"line {line}"))
        return text
    return _decode_unicode(path, data)


def warn_once(doubt: InputError) -> None:
    """Report input that was read in the likeliest way. A command may read one file several times."""
    _warn(str(doubt))


def without_surrogates(text: str) -> str:
    """Text that UTF-8 can hold. Python keeps as surrogates the bytes of arguments that the locale cannot read."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


@cache
def _warn(message: str) -> None:
    _log.warning("warning: %s", message)


def _decode_unicode(path: Path, data: bytes) -> str:
    try:
        return data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError("is not UTF-8 or UTF-16 text", "Save it as UTF-8.", path, f"line {line}") from None
