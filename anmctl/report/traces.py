"""Curves over time that the page draws itself, so that they can be zoomed and hovered over."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from anmctl.arrays import Floats

_DIGITS = 5


class Curve(NamedTuple):
    name: str
    values: Floats
    colour: str


class Panel(NamedTuple):
    title: str  # with the unit
    curves: Sequence[Curve]
    limits: Sequence[float] = ()


@dataclass(frozen=True, eq=False)
class Traces:
    title: str
    times: Sequence[str]  # a label for each step
    panels: Sequence[Panel]

    @property
    def data(self) -> str:
        """JSON, for an attribute. A gap is null."""

        def rounded(values: Floats) -> list[float | None]:
            return [float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else None for value in values.tolist()]

        panels = [
            panel._asdict()
            | {"curves": [curve._asdict() | {"values": rounded(curve.values)} for curve in panel.curves]}
            for panel in self.panels
        ]
        return json.dumps({"times": list(self.times), "panels": panels}, separators=(",", ":"))
