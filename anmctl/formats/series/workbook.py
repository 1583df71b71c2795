"""Turns a sheet of a workbook into lines of delimited text."""

import csv
import io
import warnings
import zipfile
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import IO, Any

from anmctl.errors import InputError, suggest

LIMIT_MB = 250


def workbook_lines(path: Path, file: IO[bytes], name: str | None, wanted: Sequence[str], notes: list[str]) -> list[str]:
    """The rows of the sheet of this `name`, or else of the one that holds the data."""
    import openpyxl

    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > LIMIT_MB * 2**20:
            raise InputError(f"unpacks to more than the limit of {LIMIT_MB} MB", "Export it as CSV.", path)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are of no use here
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = _choose_sheet(path, book.worksheets, name, wanted)
            if len(book.worksheets) > 1 and name is None:
                notes.append(f"read the sheet {sheet.title!r}; read.sheet chooses another")
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            writer.writerows(map(_cell_text, row) for row in sheet.iter_rows(values_only=True))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in openpyxl, zipfile or the XML parser, each in its own way
        mend = "Save it again as .xlsx or CSV."
        raise InputError(f"is not a readable .xlsx workbook ({error})", mend, path) from None
    return text.getvalue().split("\n")


def _choose_sheet(path: Path, sheets: list[Any], name: str | None, wanted: Sequence[str]) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # exporters often state a wrong size
    if name is not None:
        if named := [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]:
            return named[0]
        raise InputError(f"has no sheet {name!r}", suggest(name, [sheet.title for sheet in sheets]), path)
    heads = {sheet: [row for row in sheet.iter_rows(max_row=100, values_only=True) if any(row)] for sheet in sheets}
    names = {sheet: {str(cell).strip().casefold() for row in head for cell in row} for sheet, head in heads.items()}
    having = [sheet for sheet in sheets if wanted and names[sheet] >= {name.casefold() for name in wanted}]
    longest = max(len(heads[sheet]) for sheet in having or sheets)
    likely = [sheet for sheet in having or sheets if 2 * len(heads[sheet]) >= longest]
    if len(likely) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in likely)
        raise InputError(f"has data on several sheets: {titles}", "Set read.sheet to one of them.", path)
    return likely[0]


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        # A stored number needs no decimal mark, so write none: cells typed as text may use either.
        mantissa, _, exponent = repr(value).partition("e")
        whole, _, fraction = mantissa.partition(".")
        return str(int(value)) if value.is_integer() else f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}"
    if isinstance(value, timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, datetime | time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())
