"""Turns a file of any supported kind into records of delimited text. The file is never held whole beside them."""

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO

from anmctl.errors import InputError
from anmctl.formats.series.archives import ZIP_MARK, start_of, unpacked
from anmctl.formats.series.options import SeriesOptions
from anmctl.formats.series.parquet import parquet_lines
from anmctl.formats.series.workbook import workbook_lines
from anmctl.formats.text import marked_encoding

LIMIT_LINES = 20_000_000

_BLOCK_BYTES = 2**20
_LONGEST_LINE = 10_000_000  # characters
_HEAD_BYTES = 200_000
_MOST_LINES_OF_A_CELL = 6
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"[^"]*$')
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp850", "mac-roman")
_UNREADABLE = (
    (b"\xd0\xcf\x11\xe0", "is an old or password-protected Excel workbook", "Save it as .xlsx or CSV."),
    (b"%PDF", "is a PDF file", "Download the data as CSV or .xlsx."),
)


def read_records(
    path: Path, options: SeriesOptions, wanted: Sequence[str], notes: list[str]
) -> tuple[list[str], list[int]]:
    """The records that are not empty, and the number of the line on which each starts."""
    with unpacked(path, options.file, wanted, notes) as file:
        head = start_of(file, _HEAD_BYTES)
        for start, cause, mend in _UNREADABLE:
            if head.startswith(start):
                raise InputError(cause, mend, path)
        if head.startswith(ZIP_MARK):
            return _join_records(workbook_lines(path, file, options.sheet, wanted, notes))
        if head.startswith(b"PAR1"):
            return _join_records(_counted(path, parquet_lines(path, file)))

        stated = marked_encoding(head) or options.encoding
        try:
            return _join_records(_counted(path, _text_lines(path, file, stated or "utf-8", "strict")))
        except UnicodeError:
            if stated:
                raise InputError(f"is not {stated} text", "Save it as UTF-8, or correct read.encoding.", path) from None
        page = _likeliest_code_page(head, wanted)
        notes.append(f"is not Unicode, and was read as {page}; if names look wrong, set read.encoding")
        return _join_records(_counted(path, _text_lines(path, file, page, "replace")))


def _likeliest_code_page(head: bytes, wanted: Sequence[str]) -> str:
    """Digits are the same in every code page, so only names can be misread, and those asked for can be checked."""
    heads = {page: head.decode(page, "replace").casefold() for page in _CODE_PAGES}
    return max(heads, key=lambda page: sum(name.casefold() in heads[page] for name in wanted))


def _text_lines(path: Path, file: IO[bytes], encoding: str, errors: str) -> Iterator[str]:
    file.seek(0)
    unfinished = ""
    for block in codecs.iterdecode(iter(lambda: file.read(_BLOCK_BYTES), b""), encoding, errors):
        text = unfinished + block.replace("\ufeff", "")  # exports that were joined keep a mark each
        body = text.rstrip("\r\x1a\x00")  # the next block may complete a line's end, and padding may end the file
        if "\x00" in body:
            raise InputError("is not a text file or a workbook", "Export the data as CSV or .xlsx.", path)
        *lines, last = body.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
        yield from lines
        unfinished = last + text[len(body) :]
        if len(unfinished) > _LONGEST_LINE:
            raise InputError(f"has a line of over {_LONGEST_LINE:,} characters", "Give a table, a row a line.", path)
    yield unfinished.rstrip("\r\x1a\x00")


def _counted(path: Path, lines: Iterable[str]) -> list[str]:
    kept: list[str] = []
    for line in lines:
        kept.append(line)
        if len(kept) > LIMIT_LINES:
            raise InputError(f"has more than the limit of {LIMIT_LINES:,} lines", "Split it.", path)
    return kept


def _join_records(lines: list[str]) -> tuple[list[str], list[int]]:
    """A quoted cell may run over a few lines."""
    records = []
    numbers = []
    joined_up_to = 0
    for number, line in enumerate(lines, 1):
        if number <= joined_up_to or not line.strip(' \t;,|"\u00a0'):
            continue
        if '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line):
            following = range(number, min(number - 1 + _MOST_LINES_OF_A_CELL, len(lines)))
            joined_up_to = next((ahead for ahead in following if lines[ahead].count('"') % 2), number - 1) + 1
            line = " ".join(lines[number - 1 : joined_up_to])
        records.append(line)
        numbers.append(number)
    return records, numbers
