"""What each column was taken for, so that a user sees a misreading before a study does."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from anmctl.formats.importing.powers.matching import Match
from anmctl.formats.output import csv_text
from anmctl.formats.series import Series

TALLY_FILE = "matched.csv"
_KILO_A_MEGA = 1000


class Matched(NamedTuple):
    """A row of the tally. The column's powers are before its scale, with the file's sign, and in kvar if reactive."""

    column: str
    device: str
    row: str
    bus: str
    quantity: str  # P or Q
    scale: float | None
    mean_kw: float
    peak_kw: float
    grid_file_kw: float

    @classmethod
    def of(cls, match: Match, powers: Series) -> Self:
        values_kw = powers.columns[match.column.title] * _KILO_A_MEGA
        given_kva = match.device.power_mva * _KILO_A_MEGA
        return cls(
            column=match.column.title,
            device=match.device.name,
            row=match.device.row,
            bus=match.device.bus,
            quantity="Q" if match.is_reactive else "P",
            scale=match.scale,
            mean_kw=float(values_kw.mean()),
            peak_kw=float(values_kw[abs(values_kw).argmax()]),
            grid_file_kw=given_kva.imag if match.is_reactive else given_kva.real,
        )


def tally_text(tally: Sequence[Matched]) -> str:
    return csv_text(Matched._fields, tally)
