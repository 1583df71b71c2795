"""Envelopes as `decide` prints them: for each connection, a list of periods with a start and a duration."""

from collections.abc import Sequence
from typing import Any

from anmctl.arrays import Floats
from anmctl.policies.envelopes.connections import Ways
from anmctl.timeline import Timeline


def printed_envelopes(ways: Ways, periods: Sequence[Floats], timeline: Timeline) -> dict[str, list[dict[str, Any]]]:
    """The first period is row 1 of the timeline. A way that a device does not have is 0."""

    def period(row: int) -> dict[str, Any]:
        start = timeline.time_of_row(row).isoformat()
        return {"start": start, "duration_s": 60 * timeline.step_minutes, "export_mw": 0.0, "import_mw": 0.0}

    printed = {name: [period(row) for row in range(1, len(periods) + 1)] for name in ways.names}
    for way, name in enumerate(ways.names):
        for entry, limit_mw in zip(printed[name], periods, strict=True):
            entry["export_mw" if ways.exports[way] else "import_mw"] = float(limit_mw[way])
    return printed
