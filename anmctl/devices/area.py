"""P-Q capability areas (5.9), for any kind of device behind an inverter."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from anmctl.arrays import Floats, Ints
from anmctl.compiled import kernel
from anmctl.rows import Rows
from anmctl.schema import NonNegative, Schema, column

_SLOPE, _OFFSET = 0, 1
_UPWARD = np.array([1.0, -1.0])  # turns the upper and the lower line into upper bounds


class AreaEntry(Schema):
    q_min_mvar: Annotated[float, Field(le=0)] = Field(
        default=0.0, description="The range of Q, which holds 0. Injection is positive"
    )
    q_max_mvar: NonNegative = Field(default=0.0, description="The range of Q, which holds 0. Injection is positive")
    q_upper: tuple[float, float] | None = Field(
        default=None, description="`[slope, offset]`: Q ≤ slope × P + offset, with slope ≤ 0 ≤ offset"
    )
    q_lower: tuple[float, float] | None = Field(
        default=None, description="`[slope, offset]`: Q ≥ slope × P + offset, with offset ≤ 0 ≤ slope"
    )

    @model_validator(mode="after")
    def _narrows(self) -> Self:
        if self.q_upper and (self.q_upper[0] > 0 or self.q_upper[1] < 0):
            raise ValueError("q_upper must not rise with P, nor start below 0. Give [slope ≤ 0, offset ≥ 0].")
        if self.q_lower and (self.q_lower[0] < 0 or self.q_lower[1] > 0):
            raise ValueError("q_lower must not fall with P, nor start above 0. Give [slope ≥ 0, offset ≤ 0].")
        return self


@dataclass(frozen=True, eq=False)
class Area:
    """The sloped lines close in on each other as |P| grows."""

    q_min_mvar: Floats
    q_max_mvar: Floats
    upper: Floats  # (devices, 2): Q ≤ slope × P + offset, with slope ≤ 0
    lower: Floats  # (devices, 2): Q ≥ slope × P + offset, with slope ≥ 0

    @classmethod
    def of(cls, entries: Sequence[AreaEntry], scaling: Floats | float = 1.0) -> "Area":
        upper = np.reshape([entry.q_upper or (0.0, entry.q_max_mvar) for entry in entries], (-1, 2))
        lower = np.reshape([entry.q_lower or (0.0, entry.q_min_mvar) for entry in entries], (-1, 2))
        upper[:, _OFFSET] *= scaling
        lower[:, _OFFSET] *= scaling
        return cls(column(entries, "q_min_mvar") * scaling, column(entries, "q_max_mvar") * scaling, upper, lower)

    @classmethod
    def without_q(cls, count: int) -> "Area":
        return cls.of([AreaEntry()] * count)

    @classmethod
    def joined(cls, *areas: "Area") -> "Area":
        """Of all their devices, in turn."""
        return cls(*(np.concatenate([getattr(area, field.name) for area in areas]) for field in fields(cls)))

    @cached_property
    def q_range_mvar(self) -> tuple[Floats, Floats]:
        """At P = 0."""
        lowest = np.maximum(self.q_min_mvar, self.lower[:, _OFFSET])
        highest = np.minimum(self.q_max_mvar, self.upper[:, _OFFSET])
        return lowest, highest

    def q_range_at(self, p_mw: Floats) -> tuple[Floats, Floats]:
        lowest = np.maximum(self.q_min_mvar, self.lower[:, _SLOPE] * p_mw + self.lower[:, _OFFSET])
        highest = np.minimum(self.q_max_mvar, self.upper[:, _SLOPE] * p_mw + self.upper[:, _OFFSET])
        return np.minimum(lowest, highest), highest

    def allows(self, q_mvar: Floats) -> tuple[Floats, Floats]:
        """For set-points (batch, devices): the most |P| that each leaves, and each clipped to its range."""
        return _allows(*self.q_range_mvar, self._slopes, self._offsets, q_mvar)

    @cached_property
    def most_mw_without_q(self) -> Floats:
        """Infinite where neither line crosses Q = 0."""
        most_mw, _ = self.allows(np.zeros((1, len(self.upper))))
        return most_mw[0]

    def rows(self, q: Ints, power: Ints, sign: float, offset_mw: Floats | float, most_mw: Floats) -> Rows:
        """The sloped lines, for Q = x[q] and P = offset_mw + sign × x[power]. Columns are (cases, devices).

        A line is left out where no P up to `most_mw` reaches it.
        """
        slopes, offsets, edges = self._as_upper_bounds
        is_reached = slopes * most_mw[..., None] + offsets < edges
        case, device, line = np.nonzero(np.broadcast_to(is_reached, (*q.shape, 2)))
        slope = slopes[device, line]
        start_mw = np.broadcast_to(offset_mw, q.shape)[case, device]
        terms = [(power[case, device], -sign * slope), (q[case, device], _UPWARD[line])]
        return Rows.summing(terms, offsets[device, line] + slope * start_mw)

    def describe(self) -> dict[str, Any]:
        """In the keys of a case file."""
        arrays = {
            "q_min_mvar": self.q_min_mvar,
            "q_max_mvar": self.q_max_mvar,
            "q_upper": self.upper,
            "q_lower": self.lower,
        }
        return {key: array.tolist() for key, array in arrays.items()}

    @cached_property
    def _slopes(self) -> Floats:
        """(devices, 2): of the upper and the lower line."""
        return np.column_stack([self.upper[:, _SLOPE], self.lower[:, _SLOPE]])

    @cached_property
    def _offsets(self) -> Floats:
        return np.column_stack([self.upper[:, _OFFSET], self.lower[:, _OFFSET]])

    @cached_property
    def _as_upper_bounds(self) -> tuple[Floats, Floats, Floats]:
        """The lines' slopes and offsets, and the ends of the range of Q that they cut into."""
        lowest, highest = self.q_range_mvar
        return self._slopes * _UPWARD, self._offsets * _UPWARD, np.column_stack([highest, lowest]) * _UPWARD


@kernel
def _allows(lowest: Floats, highest: Floats, slopes: Floats, offsets: Floats, ordered: Floats) -> tuple[Floats, Floats]:
    most_mw = np.full(ordered.shape, np.inf)
    q_mvar = np.empty(ordered.shape)
    for row in range(len(ordered)):
        for device in range(len(lowest)):
            q = min(max(ordered[row, device], lowest[device]), highest[device])
            q_mvar[row, device] = q
            for line in range(2):
                if slopes[device, line] != 0:
                    crossing_mw = (q - offsets[device, line]) / slopes[device, line]
                    most_mw[row, device] = min(most_mw[row, device], crossing_mw)
    return most_mw, q_mvar
