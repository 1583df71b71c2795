"""Opens a file, or the one inside a compressed download, within the size limit."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from anmctl.errors import InputError, suggest
from anmctl.formats.series.notation import matching
from anmctl.formats.text import opened, too_large

LIMIT_MB = 1000
ZIP_MARK = b"PK\x03\x04"

_MB = 2**20
_IN_MEMORY_MB = 32  # more than this is unpacked to a temporary file
_MOST_PACKED = 250  # times. A table of times and zeros packs about 100 times, and a bomb 1,000 times or more
_MOST_LAYERS = 2  # such as a .csv.gz in a .zip
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".epw", ".xlsx", ".parquet", ".gz", ".zip")
_NOT_DATA = re.compile(r"read.?me|licen[cs]e|metadat|__macosx|(^|/)\.", re.IGNORECASE)
_HEAD_BYTES = 20_000
_MOST_SEARCHED = 100  # files of an archive


@contextmanager
def unpacked(path: Path, member: str | None, wanted: Sequence[str], notes: list[str]) -> Iterator[IO[bytes]]:
    """The content, in a file that can be read again. `member`, or else the `wanted` names, choose within a zip."""
    with ExitStack() as stack:
        file = stack.enter_context(opened(path))
        size = path.stat().st_size
        if size > LIMIT_MB * _MB:
            raise too_large(path, LIMIT_MB)
        if not file.seekable():  # a pipe
            file = _copy(path, file, LIMIT_MB * _MB, stack)
            size = file.tell()
        plausible = max(_MOST_PACKED * size, _IN_MEMORY_MB * _MB)
        for _ in range(_MOST_LAYERS):
            try:
                inner = _inner_file(path, file, member, wanted, notes)
                if inner is None:
                    break
                file = _copy(path, stack.enter_context(inner), plausible, stack)
            except _DAMAGE as error:
                mend = "Download it again, or unpack it and give the file inside."
                raise InputError(f"is not a readable .xlsx workbook or archive ({error})", mend, path) from None
        file.seek(0)
        yield file


def start_of(file: IO[bytes], size: int = _HEAD_BYTES) -> bytes:
    """The first bytes. The file is left at its start."""
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


def _inner_file(
    path: Path, file: IO[bytes], member: str | None, wanted: Sequence[str], notes: list[str]
) -> IO[bytes] | None:
    head = start_of(file)
    for mark, decompress in _COMPRESSIONS.items():
        if head.startswith(mark):
            stream: IO[bytes] = decompress(file)
            return stream
    if not head.startswith(ZIP_MARK):
        return None
    archive = zipfile.ZipFile(file)
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # a workbook is a zip archive too
        return None
    name = _choose_member(path, archive, member, wanted)
    if archive.getinfo(name).file_size > LIMIT_MB * _MB:
        raise too_large(path, LIMIT_MB)
    if len(archive.namelist()) > 1 and member is None:
        notes.append(f"read {name!r} from the archive; read.file chooses another")
    return archive.open(name)


def _choose_member(path: Path, archive: zipfile.ZipFile, member: str | None, wanted: Sequence[str]) -> str:
    names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    if member:
        likely = matching(member, names) or matching(f"*/{member}", names)
        if not likely:
            raise InputError(f"holds no file {member!r}", suggest(member, names), path, "read.file")
    else:
        likely = [name for name in names if not _NOT_DATA.search(name)]
        likely = [name for name in likely if PurePosixPath(name).suffix.lower() in _DATA_SUFFIXES] or likely or names
    if wanted and 1 < len(likely) <= _MOST_SEARCHED:
        likely = [name for name in likely if _mentions(archive, name, wanted)] or likely
    if len(likely) != 1:
        listed = ", ".join(map(repr, likely[:5])) + ", and more" * (len(likely) > 5)
        raise InputError(f"holds {len(likely)} files of data: {listed}", "Set read.file to one of them.", path)
    return likely[0]


def _mentions(archive: zipfile.ZipFile, name: str, wanted: Sequence[str]) -> bool:
    with archive.open(name) as file:
        head = file.read(_HEAD_BYTES).decode(errors="ignore").casefold()
    return all(column.casefold() in head for column in wanted)


def _copy(path: Path, source: IO[bytes], plausible_bytes: int, stack: ExitStack) -> IO[bytes]:
    """Counts what comes out, since the size that an archive states may be false."""
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY_MB * _MB))  # noqa: SIM115
    while block := source.read(_MB):
        copy.write(block)
        if copy.tell() > LIMIT_MB * _MB:
            raise too_large(path, LIMIT_MB)
        if copy.tell() > plausible_bytes:
            cause = f"unpacks to more than the limit of {_MOST_PACKED} times its size"
            raise InputError(cause, "If you trust it, unpack it and give the file inside.", path)
    return copy
