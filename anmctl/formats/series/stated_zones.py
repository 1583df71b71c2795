"""Finds the clock that a file names in its header or its preamble, where its stamps carry no offset."""

import re
from collections.abc import Sequence
from itertools import pairwise

from anmctl.formats.series.notation import is_number, plain, words
from anmctl.formats.series.table import Table
from anmctl.formats.series.zones import fixed_zone, offset_name, zone_named

_UTC = re.compile(r"\b(utc|gmt)\b(?!\s*[-+]\s*\d)")  # but not UTC+1
_OFFSET = re.compile(r"(?:utc|gmt)\s*([-+]\s*(?:1[0-4]|0?\d)(?::[0-5]\d)?)(?!\d)")
_UTC_IN_A_PREAMBLE = re.compile(r"\btimes? in utc\b(?![-+])|^pvgis \(c\)")
_STANDARD_HOURS = {"est": -5, "cst": -6, "mst": -7, "pst": -8, "akst": -9, "hst": -10}  # as MIDC names its times
_PAIRS = {"cet cest": "Europe/Brussels", "eet eest": "Europe/Helsinki", "wet west": "Europe/Lisbon"}
_TMY3_CELLS = 7  # of its first line: station, name, state, zone, latitude, longitude and elevation


def names_utc(title: str) -> bool:
    return bool(_UTC.search(plain(title).replace("_", " ")))


def is_australian_market(table: Table) -> bool:
    """AEMO's tables stamp the end of each interval, on a clock that is ten hours ahead of UTC all year."""
    names = {plain(title) for title in table.header}
    return bool(names & {"settlementdate", "interval_datetime"} and names & {"region", "regionid", "duid"})


def stated_zone(table: Table, titles: Sequence[str]) -> str | None:
    """`titles` are those of the columns of times."""
    if is_australian_market(table):
        return "UTC+10:00"
    return table.zone or next(filter(None, map(_from_a_title, titles)), None) or _from_the_preamble(table.around)


def _from_a_title(title: str) -> str | None:
    if offset := _OFFSET.search(plain(title)):
        return zone_named(offset[1]).tzname(None)
    if (name := words(title)) in _STANDARD_HOURS:
        return offset_name(60 * _STANDARD_HOURS[name])
    return next((zone for pair, zone in _PAIRS.items() if pair in name), None)


def _from_the_preamble(around: list[list[str]]) -> str | None:
    for cells, below in pairwise([*around, []]):
        if _UTC_IN_A_PREAMBLE.search(plain(" ".join(cells))):
            return "UTC"
        for title, value in zip(cells, below, strict=False):
            if plain(title) == "time zone":  # NSRDB
                return fixed_zone(value)
        station = list(filter(None, cells))
        if len(station) == _TMY3_CELLS and station[0].isdecimal() and all(map(is_number, station[3:])):
            return fixed_zone(station[3])
    return None
