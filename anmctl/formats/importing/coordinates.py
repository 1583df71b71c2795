"""Where a pandapower net puts its buses: in their GeoJSON, or before version 3 in a table of its own."""

import json
import math
from typing import Any

from anmctl.formats.importing.draft import Draft
from anmctl.formats.importing.tables import Tables


def coordinates_of(tables: Tables, draft: Draft) -> dict[int | None, tuple[float, float]]:
    """By the bus's index. They bear on no result, so one that cannot be read is only noted."""
    given: dict[int | None, Any] = {
        row.index: {"coordinates": [row.cells["x"], row.cells["y"]]}
        for row in tables["bus_geodata"]
        if None not in (row.cells.get("x"), row.cells.get("y"))
    }
    given |= {row.index: row.cells["geo"] for row in tables["bus"] if row.cells.get("geo")}
    points = {}
    for index, geometry in given.items():
        if point := _point(geometry):
            points[index] = point
        else:
            draft.note("Coordinates that are not a point are left out, at buses", str(index))
    return points


def _point(geometry: Any) -> tuple[float, float] | None:
    try:
        x, y = map(float, (json.loads(geometry) if isinstance(geometry, str) else geometry)["coordinates"][:2])
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None
    return (x, y) if math.isfinite(x) and math.isfinite(y) else None
