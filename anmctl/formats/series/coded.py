"""A column's texts with each distinct one kept once. Dates and times of day repeat, so few need to be parsed."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Ints


class Coded(NamedTuple):
    """Row i of the column holds `texts[codes[i]]`."""

    column: int
    texts: list[str]
    codes: Ints  # (rows,)

    def first_row(self, code: int) -> int:
        """Where a text first stands, for an error to point at."""
        return int(np.argmax(self.codes == code))
