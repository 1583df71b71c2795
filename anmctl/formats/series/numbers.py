"""Numbers with a decimal point or comma, and with thousands grouped in any of the usual ways."""

import math
import re
from collections.abc import Collection, Iterable

from anmctl.formats.series.notation import is_number, without_currency

_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_HUNDREDS = re.compile(r"-?[1-9]\d\d")
_GROUPING = "'’ \u00a0\u202f\u2009"
_FORMS = {
    mark: re.compile(
        rf"""[-+−]?
             (?: (?: \d+ | [1-9]\d{{0,2}} ([{other}{_GROUPING}]) \d{{3}} (?:\1\d{{3}})* ) (?:[{mark}]\d*)?
               | [{mark}]\d+ )
             (?:[eE][-+]?\d+)?""",  # one mark groups all the thousands, so 8 120,400 has a decimal comma
        re.VERBOSE,
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {mark: str.maketrans(f"{mark}−", ".-", other + _GROUPING) for mark, other in (".,", ",.")}


def parse_number(cell: str, mark: str) -> float | None:
    """None unless the cell is a finite number with this decimal mark."""
    if not _FORMS[mark].fullmatch(cell) and not _FORMS[mark].fullmatch(cell := without_currency(cell)):
        return None
    number = float(cell.translate(_TO_PYTHON[mark]))
    return number if math.isfinite(number) else None


def reads_either_way(cell: str) -> bool:
    """As 1.234 does: a little over one, or over a thousand."""
    return bool(_EITHER_WAY.fullmatch(without_currency(cell)))


def mark_beside_grouping(cells: Collection[str]) -> str | None:
    """The decimal mark where 1,690 stands beside 650. Whoever wrote that last zero would have written 650,000."""
    marks = {cell[-4] for cell in cells if reads_either_way(cell) and cell.endswith("0")}
    if len(marks) != 1 or not any(map(_HUNDREDS.fullmatch, cells)):
        return None
    return "." if marks == {","} else ","


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of most of the cells that can be read in one way only."""
    lead = 0
    votes = 0
    for cell in map(without_currency, cells):
        if ("." in cell or "," in cell) and is_number(cell) and not reads_either_way(cell):
            vote = bool(_FORMS["."].fullmatch(cell)) - bool(_FORMS[","].fullmatch(cell))
            lead, votes = lead + vote, votes + abs(vote)
            if abs(lead) >= 200:
                break
    return None if not votes else "." if lead >= 0 else ","
