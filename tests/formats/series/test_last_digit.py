"""A number that Python wrote comes back as the same float, by whichever path the reader takes."""

import numpy as np
import openpyxl
import pytest

from anmctl.formats.series import read_table

VALUES = (np.random.default_rng(0).normal(size=300) * np.logspace(-12, 12, 300)).tolist()
VALUES += [0.1 + 0.2, 0.00012345678901234567, 5e-324, 1.7976931348623157e308]


@pytest.mark.parametrize(
    ("separator", "spell"),
    [
        (",", repr),
        (";", repr),
        (";", lambda value: repr(value).replace(".", ",")),
        (",", lambda value: f'"{value!r}"'.replace(".", ",")),
        ("\t", lambda value: repr(value).replace("-", "−", value < 0)),
        (",", lambda value: f" {value!r} "),
    ],
    ids=["plain", "semicolons", "decimal comma", "quoted decimal comma", "typeset minus", "padded"],
)
def test_text(tmp_path, separator, spell):
    rows = [f"{step}{separator}{spell(value)}" for step, value in enumerate(VALUES)]
    path = tmp_path / "table.csv"
    path.write_text("\n".join([f"step{separator}power", *rows]), encoding="utf-8")
    assert read_table(path).numbers([1])[0].tolist() == VALUES


def test_a_workbook(tmp_path):
    stored = [float(f"{value:.16g}") for value in VALUES[:-1]]  # openpyxl writes 16 digits
    book = openpyxl.Workbook()
    for row in [("step", "power"), *enumerate(stored)]:
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    assert read_table(tmp_path / "table.xlsx").numbers([1])[0].tolist() == stored
