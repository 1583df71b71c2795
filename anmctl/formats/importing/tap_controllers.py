"""The voltage bands that a pandapower net's stored tap controllers hold."""

import json
from typing import Any, NamedTuple

from anmctl.formats.importing.tables import Row, Tables

Transformer = tuple[str, int | None]  # its table and index


class Band(NamedTuple):
    side: str  # of the transformer, whose bus is held: hv, mv or lv
    vm_lower_pu: float
    vm_upper_pu: float


def regulated_bands(tables: Tables) -> dict[Transformer, Band]:
    """Of every DiscreteTapControl in service."""
    bands: dict[Transformer, Band] = {}
    for row in tables["controller"]:
        if row.flag("in_service", True):
            bands |= _bands_of(row)
    return bands


def _bands_of(row: Row) -> dict[Transformer, Band]:
    try:
        stored = _decoded(row.cells["object"])
        if stored["_class"] != "DiscreteTapControl":
            return {}
        keys = _decoded(stored["_object"])
        band = Band(keys["side"], float(_plain(keys["vm_lower_pu"])), float(_plain(keys["vm_upper_pu"])))
        table = keys.get("element") or keys.get("trafotable") or "trafo"  # the second is from before pandapower 3
        index = _plain(keys.get("element_index", keys.get("tid")))
        indices = index if isinstance(index, list) else [index]
        return {(table, int(_plain(each))): band for each in indices}
    except (AttributeError, KeyError, TypeError, ValueError):
        return {}  # the import says that controllers are not run


def _decoded(value: Any) -> Any:
    return json.loads(value) if isinstance(value, str) else value


def _plain(value: Any) -> Any:
    """Without the wrapper that a NumPy value is stored in."""
    return value["_object"] if isinstance(value, dict) else value
