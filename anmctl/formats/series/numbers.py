"""Numbers with a decimal point or comma, and with thousands grouped in any of the usual ways."""

import math
import re
from collections.abc import Iterable

from anmctl.formats.series.notation import is_number, without_currency

_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPING = "'’ \u00a0\u202f\u2009"
_FORMS = {
    mark: re.compile(
        rf"[-+−]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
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
