"""EnergyPlus weather files. The fields and their codes for no value are those of EnergyPlus's EPW data dictionary."""

import math
from collections.abc import Sequence
from dataclasses import replace

from anmctl.formats.series.layout import joined, split
from anmctl.formats.series.notation import plain, whole
from anmctl.formats.series.table import Table
from anmctl.formats.series.zones import fixed_zone

_TIME_FIELDS = 6  # year, month, day, hour, minute and the flags of the sources
_ZONE_FIELD = 8  # of the LOCATION line
_HEAD_LINES = 20
_FIELDS = {
    "dry bulb temperature (°C)": 99.9,
    "dew point temperature (°C)": 99.9,
    "relative humidity (%)": 999,
    "atmospheric station pressure (Pa)": 999_999,
    "extraterrestrial horizontal radiation (Wh/m²)": 9999,
    "extraterrestrial direct normal radiation (Wh/m²)": 9999,
    "horizontal infrared radiation intensity (Wh/m²)": 9999,
    "global horizontal radiation (Wh/m²)": 9999,
    "direct normal radiation (Wh/m²)": 9999,
    "diffuse horizontal radiation (Wh/m²)": 9999,
    "global horizontal illuminance (lux)": 999_900,
    "direct normal illuminance (lux)": 999_900,
    "diffuse horizontal illuminance (lux)": 999_900,
    "zenith luminance (cd/m²)": 9999,
    "wind direction (°)": 999,
    "wind speed (m/s)": 999,
    "total sky cover (tenths)": 99,
    "opaque sky cover (tenths)": 99,
    "visibility (km)": 9999,
    "ceiling height (m)": 99_999,
    "present weather observation": math.inf,
    "present weather codes": math.inf,
    "precipitable water (mm)": 999,
    "aerosol optical depth": 0.999,
    "snow depth (cm)": 999,
    "days since last snowfall": 99,
    "albedo": 999,
    "liquid precipitation depth (mm)": 999,
    "liquid precipitation quantity (h)": 99,
}
"""In the file's order, each with the value from which on it is missing."""

_SHORT_NAMES = {
    "ghi": "global horizontal radiation",
    "dni": "direct normal radiation",
    "dhi": "diffuse horizontal radiation",
    "temperature": "dry bulb temperature",
}


def is_epw(head: Sequence[list[str]]) -> bool:
    return _line_of("location", head) is not None and _line_of("data periods", head) is not None


def as_table(raw: Table, head: Sequence[list[str]]) -> Table:
    """Hour 1 is the hour from midnight. With several rows an hour, the minute is the end of the row's step."""
    location, periods = _line_of("location", head), _line_of("data periods", head)
    assert location is not None and periods is not None
    rows_an_hour = "".join(head[periods][2:3])
    if not rows_an_hour.isdecimal() or not 0 < int(rows_an_hour) <= 60:
        raise raw.error(periods, None, "DATA PERIODS does not say how many rows an hour has", "Correct its third cell.")
    step = 60 // int(rows_an_hour)

    rows = [split(record, raw.separator) for record in raw.records]
    dated = [row for row in range(periods + 1, len(rows)) if rows[row][0][:1].isdecimal()]
    kept = range(dated[0], dated[-1] + 1) if dated else range(0)
    raw.keep(kept)
    records = []
    for row, cells in enumerate(rows[kept.start : kept.stop]):
        parts = list(map(whole, cells[:5]))
        if len(cells) <= _TIME_FIELDS or not all(part.isdecimal() and len(part) <= 4 for part in parts):
            raise raw.error(row, None, "does not start with a year, month, day, hour and minute", "Correct the line.")
        year, month, day, hour, minute = map(int, parts)
        start = f"{year:04}-{month:02}-{day:02} {hour - 1:02}:{((minute or 60) - step) * (step < 60):02}"
        records.append(joined([start, *cells[_TIME_FIELDS:][: len(_FIELDS)]], raw.separator))

    table = replace(
        raw,
        header=["start", *_FIELDS],
        records=records,
        layout="an EnergyPlus weather file, in which hour 1 starts at midnight",
        zone=fixed_zone("".join(head[location][_ZONE_FIELD : _ZONE_FIELD + 1])),
        no_value_from=dict(enumerate(_FIELDS.values(), 1)),
    )
    table.aliases = {short: table.find(name) for short, name in _SHORT_NAMES.items()}
    table.aliases |= {plain(title.split(" (")[0]).replace(" ", "_"): column for column, title in enumerate(_FIELDS, 1)}
    return table


def _line_of(keyword: str, head: Sequence[list[str]]) -> int | None:
    return next((row for row, cells in enumerate(head[:_HEAD_LINES]) if plain(cells[0]) == keyword), None)
