"""Reads `--map`: which device a column measures, where its name does not tell."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from anmctl.errors import InputError
from anmctl.formats.output import unshield
from anmctl.formats.series import SeriesOptions
from anmctl.formats.series.layout import split
from anmctl.formats.series.notation import plain
from anmctl.formats.series.numbers import parse_number, reads_either_way
from anmctl.formats.series.records import read_records

_SEPARATORS = ",;\t|"
_NO_DEVICE = ("", "-")


@dataclass(frozen=True, eq=False)
class MapRow:
    column: str
    device: str  # empty for a column that is to be left out
    scale: float | None
    source: str
    place: str = ""

    def error(self, cause: str, mend: str) -> InputError:
        return InputError(cause, mend, self.source, self.place)


def read_map(given: Sequence[str], notes: list[str]) -> list[MapRow]:
    """Each of `given` is a file, or COLUMN=DEVICE."""
    rows = []
    for text in given:
        column, equals, device = text.rpartition("=")
        if equals and not Path(text).is_file():
            rows.append(MapRow(column.strip(), _device(device.strip()), None, f"--map {text}"))
        else:
            rows += _read_file(Path(text).expanduser(), notes)
    return rows


def _device(cell: str) -> str:
    return "" if cell in _NO_DEVICE else cell


def _read_file(path: Path, notes: list[str]) -> list[MapRow]:
    """The series' table reader would take rows with no number in them for a preamble or a footer."""
    own_notes: list[str] = []
    records, lines = read_records(path, SeriesOptions(), ("column", "device"), own_notes)
    notes += [f"{path.name}: {note}" for note in own_notes]
    header_place, separator, header = _find_header(path, records)
    rows = []
    for line, number in zip(records[header_place + 1 :], lines[header_place + 1 :], strict=True):
        cells = [unshield(" ".join(cell.split())) for cell in split(line, separator)]
        if not any(cells) or line.startswith("#") or list(map(plain, cells)) == header:
            continue
        place = f"line {number}"
        if any(cells[len(header) :]):
            cause = f"has {len(cells)} cells, but the header has {len(header)}"
            raise InputError(cause, "Quote any cell that holds the separator.", path, place)
        named = dict(zip(header, cells, strict=False))
        scale = _scale(named.get("scale", ""), path, place)
        rows.append(MapRow(named.get("column", ""), _device(named.get("device", "")), scale, str(path), place))
    if not rows:
        raise InputError("has no row under its header", "Give a column's title and a device's name in each.", path)
    return rows


def _find_header(path: Path, lines: Sequence[str]) -> tuple[int, str, list[str]]:
    """Its place among the lines, its separator and its names."""
    for place, line in enumerate(lines):
        for separator in _SEPARATORS:
            header = [plain(cell) for cell in split(line, separator)]
            if "column" in header and "device" in header:
                return place, separator, header
    mend = "Start it with the line `column,device`, and give a column's title and a device's name in each row."
    raise InputError("has no header with `column` and `device`", mend, path)


def _scale(cell: str, path: Path, place: str) -> float | None:
    if not cell:
        return None
    if reads_either_way(cell):
        cause = f"the mark in the scale {cell} may be a decimal mark or may group thousands"
        raise InputError(cause, "Add a 0 after the decimals, or leave out the mark.", path, place)
    scale = parse_number(cell, "," if "," in cell else ".")
    if scale is None:
        raise InputError(f"the scale {cell!r} is not a number", "Give one such as 0.5 or -1, or none.", path, place)
    return scale
