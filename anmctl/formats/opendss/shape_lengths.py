"""Counts the values that a script gives each load shape, since OpenDSS does not hold them against its `npts`.

It drops those that are too many. For too few it ends the shape early, or adds zeros, or leaves what its memory held.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from anmctl.errors import InputError
from anmctl.formats.opendss.data_files import DataFiles, Doubt

_ARRAY_OF = {"mult": "mult", "pmult": "mult", "qmult": "qmult", "hour": "hour"}
_TEXT_FILES = ("csvfile", "pqcsvfile")
_BINARY_FILES = ("sngfile", "dblfile")


def held_values(dss: Any, array: str) -> list[float]:
    """The `mult`, `qmult` or `hour` of the active shape."""
    shape = dss.LoadShape
    read = {"mult": shape.PMult, "qmult": shape.QMult, "hour": shape.TimeArray}[array]
    values = list(read()) if shape.Npts() else []
    is_missing = values == [0] and not dss.Properties.Value(array)  # OpenDSS gives [0] for an array that it lacks
    return [] if is_missing else values


class ShapeLengths:
    def __init__(self, dss: Any, data_files: DataFiles) -> None:
        self.dss = dss
        self.data_files = data_files
        self._stated: dict[str, int] = {}
        self._given: dict[str, dict[str, int]] = defaultdict(dict)  # by shape and array

    def clear(self) -> None:
        self._stated.clear()
        self._given.clear()

    def note(self, shape: str, properties: Iterable[tuple[str, str]], folder: Path) -> None:
        """Of a command that OpenDSS has just run, with the properties' names in full."""
        self.dss.LoadShape.Name(shape)
        for key, value in properties:
            if key == "npts":
                self._stated[shape] = int(value) if value.isdecimal() else self.dss.LoadShape.Npts()
            elif key in _ARRAY_OF:
                inline = len(re.findall(r"[^\s,|]+", value))
                self._given[shape][_ARRAY_OF[key]] = self.data_files.count_in(value, folder) or inline
            elif key in _TEXT_FILES + _BINARY_FILES:
                count = self.data_files.count_in(f'{key}="{value}"', folder)
                is_in_pairs = key in _BINARY_FILES and not self.dss.LoadShape.HrInterval()  # an hour, and its value
                self._given[shape]["mult"] = count // 2 if is_in_pairs else count

    def doubts(self) -> list[Doubt]:
        return [doubt for shape, given in self._given.items() for doubt in self._doubts_of(shape, given)]

    def _doubts_of(self, shape: str, given: dict[str, int]) -> Iterable[Doubt]:
        held = self.dss.LoadShape
        held.Name(shape)
        stated = self._stated.get(shape, held.Npts())
        for array, count in given.items():
            values = held_values(self.dss, array)
            place = f"loadshape.{shape} ({count} in `{array}`, npts={stated})"
            if count > held.Npts():
                yield "OpenDSS drops the values past a shape's end", place
            elif count > len(values):
                yield "OpenDSS drops the values that come before a shape's `npts`", place
            elif any(values[count:]):
                cause = "it has too few values, and OpenDSS makes up the rest"
                raise InputError(cause, f"Give it {held.Npts()}, or lower `npts`.", place=place)
            elif count < held.Npts():
                yield "OpenDSS takes the values that a shape lacks as 0", place
            elif count < stated:
                yield "OpenDSS starts a shape anew where its file ends", place
