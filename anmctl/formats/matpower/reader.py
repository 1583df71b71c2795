"""Reads a MATPOWER file into its plain matrices."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from anmctl.arrays import Floats, Ints
from anmctl.errors import InputError
from anmctl.formats.matpower.columns import BRANCH, BUS, GEN
from anmctl.formats.matpower.statements import Script
from anmctl.formats.text import marked_encoding, read_bytes

LIMIT_MB = 50
_COLUMNS = {"bus": BUS, "gen": GEN, "branch": BRANCH}
_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11}
_MAY_BE_UNBOUNDED = {"QMAX", "QMIN", "PMAX", "PMIN", "RATE_A", "VMAX"}
_LIMITS = {*_MAY_BE_UNBOUNDED, "VMIN"}
_NEVER_USED = {"MBASE", "BUS_AREA", "ZONE", "RATE_B", "RATE_C"}


@dataclass(frozen=True, eq=False)
class MatpowerCase:
    """The matrices in MATPOWER's own columns and units, out-of-service rows included."""

    path: Path
    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats | None
    others: dict[str, Floats]  # the further matrices that hold anything, such as `dcline`
    lines: dict[str, list[int]]  # of each row of a matrix, in a .m file

    def column(self, matrix: str, name: str) -> Floats:
        """By MATPOWER's name, as in `column("bus", "PD")`."""
        return getattr(self, matrix)[:, _COLUMNS[matrix][name] - 1]

    def bus_rows(self, matrix: str, name: str) -> Ints:
        """The rows of `bus` that a column of bus numbers refers to."""
        numbers = self.column("bus", "BUS_I")
        order = np.argsort(numbers)
        return order[np.searchsorted(numbers[order], self.column(matrix, name))]

    def place(self, matrix: str, row: int) -> str:
        lines = self.lines.get(matrix, [])
        return f"line {lines[row]} ({matrix} row {row + 1})" if row < len(lines) else f"{matrix} row {row + 1}"

    def error(self, matrix: str, row: int, cause: str, mend: str) -> InputError:
        return InputError(cause, mend, self.path, self.place(matrix, row))


def read_matpower(path: Path, needs_limits: bool = True) -> MatpowerCase:
    """Bus numbers are whole and unique, every reference to one is found, and only limits may be infinite.

    Columns that nothing uses may hold NaN. So may limits, for a caller that does without them.
    """
    data = read_bytes(path, LIMIT_MB)
    if path.suffix.lower() == ".mat":
        fields, lines = _saved_fields(data, path), {}
    else:
        # Outside comments and labels, which are not used, a case is ASCII in any code page.
        script = Script(data.decode(marked_encoding(data) or "utf-8", errors="replace"), path)
        fields, lines = script.fields(), script.lines
    matrices = {name: value for name, value in fields.items() if _is_matrix(value)}
    for name in ("baseMVA", *_COLUMNS):
        if name not in matrices:
            raise InputError(f"holds no numbers named mpc.{name}", "Give a MATPOWER case.", path)
    base_mva = matrices.pop("baseMVA")
    if base_mva.size != 1 or not 0 < base_mva.item() < np.inf:
        raise InputError("baseMVA is not one positive number", "Correct it.", path)
    bus, gen, branch = (_wide_enough(matrices.pop(name), name, path) for name in _COLUMNS)
    filled = {name: matrix.astype(float) for name, matrix in matrices.items() if matrix.size}
    case = MatpowerCase(path, float(base_mva.item()), bus, gen, branch, filled.pop("gencost", None), filled, lines)
    _check(case, _NEVER_USED if needs_limits else _NEVER_USED | _LIMITS)
    return case


def _is_matrix(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "fiu"


def _saved_fields(data: bytes, path: Path) -> dict[str, Any]:
    try:
        saved = loadmat(io.BytesIO(data))
    except Exception as error:  # the library raises whatever a damaged file leads it to
        mend = "In MATLAB or Octave, save it with: save('case.mat', 'mpc', '-v7')"
        raise InputError(f"cannot be read as a MATLAB file of version 7 or older ({error})", mend, path) from None
    structs = {
        name: value
        for name, value in saved.items()
        if isinstance(value, np.ndarray) and "bus" in (value.dtype.names or ())
    }
    if not structs:
        return saved
    if sum(struct.size for struct in structs.values()) != 1:
        raise InputError(f"holds more than one case, in {', '.join(structs)}", "Save one case a file.", path)
    (struct,) = structs.values()
    return {name: struct[name].item() for name in struct.dtype.names or ()}


def _wide_enough(matrix: Floats, name: str, path: Path) -> Floats:
    least = _LEAST_COLUMNS[name]
    if not matrix.size and name != "bus":
        return np.zeros((0, least))
    if matrix.shape[1] < least or not len(matrix):
        cause = f"{name} has {len(matrix)} rows of {matrix.shape[1]} columns"
        raise InputError(cause, f"Give at least the first {least} columns of MATPOWER's format.", path)
    return matrix.astype(float)


def _check(case: MatpowerCase, unchecked: set[str]) -> None:
    for matrix, columns in _COLUMNS.items():
        for name in list(columns)[: _LEAST_COLUMNS[matrix]]:
            if name in unchecked:
                continue
            values = case.column(matrix, name)
            for row in np.flatnonzero(np.isnan(values) if name in _MAY_BE_UNBOUNDED else ~np.isfinite(values))[:1]:
                raise case.error(matrix, row, f"{name} is {values[row]}", "Give a finite number.")
    numbers = case.column("bus", "BUS_I")
    for row in np.flatnonzero((numbers % 1 != 0) | (numbers < 0))[:1]:
        raise case.error("bus", row, f"the bus number is {numbers[row]:g}", "Give a positive whole number.")
    for row in np.setdiff1d(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])[:1]:
        raise case.error("bus", row, f"bus {numbers[row]:.0f} is listed twice", "Renumber or remove one.")
    for row in np.flatnonzero(~np.isin(case.column("bus", "BUS_TYPE"), (1, 2, 3, 4)))[:1]:
        raise case.error("bus", row, "the bus type is unknown", "Give 1 (PQ), 2 (PV), 3 (reference) or 4 (isolated).")
    for matrix, name in (("gen", "GEN_BUS"), ("branch", "F_BUS"), ("branch", "T_BUS")):
        values = case.column(matrix, name)
        for row in np.flatnonzero(~np.isin(values, numbers))[:1]:
            raise case.error(matrix, row, f"there is no bus {values[row]:.12g}", "Correct the number, or add the bus.")
