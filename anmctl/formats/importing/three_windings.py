"""A three-winding transformer as a star of three two-winding ones, whose centre is at the high voltage."""

import math
from dataclasses import replace

from anmctl.formats.importing.draft import Draft
from anmctl.formats.importing.stored_options import StoredOptions
from anmctl.formats.importing.tables import Row

SIDES = ("hv", "mv", "lv")
_NEXT_SIDE = {"hv": "mv", "mv": "lv", "lv": "hv"}
_NO_CORE = {"pfe_kw": 0, "i0_percent": 0}


def windings(row: Row, stored: StoredOptions, draft: Draft) -> dict[str, Row]:
    """Each as a two-winding row. The star is the lv side of the first, and the hv side of the others."""
    between = {side: _short_circuit_percent(row, side) for side in SIDES}
    core_side = _core_side(row, stored, draft)
    rows = {}
    for side in SIDES:
        rated_mva = row.positive(f"sn_{side}_mva")
        between_the_others = between[_NEXT_SIDE[side]]
        own = (sum(between.values()) / 2 - between_the_others) * rated_mva
        cells = row.cells | {
            "sn_mva": rated_mva,
            "vn_lv_kv": row.positive(f"vn_{side}_kv"),
            "vk_percent": math.copysign(abs(own), own.imag),
            "vkr_percent": own.real,
            "shift_degree": row.number(f"shift_{side}_degree", 0.0),
            "tap_side": terminal_side(side) if row.text("tap_side") == side else None,
        }
        if row.text("tap_side") in SIDES and row.text("tap_side") != side:
            cells["tap_pos"] = None
        rows[side] = replace(row, cells=cells if side == core_side else cells | _NO_CORE)
    return rows


def terminal_side(side: str) -> str:
    """The side of this winding's two-winding transformer that is not at the star."""
    return "hv" if side == "hv" else "lv"


def _short_circuit_percent(row: Row, side: str) -> complex:
    """On 1 MVA, from this side to the next: the `hv` columns are for hv–mv, `mv` for mv–lv and `lv` for lv–hv."""
    z = row.number(f"vk_{side}_percent")
    r = row.number(f"vkr_{side}_percent")
    if abs(r) > z:
        raise row.error(f"vkr_{side}_percent is above vk_{side}_percent")
    if r < 0:
        raise row.error(f"vkr_{side}_percent is {r:g}", "Give 0 or more.")
    smaller_mva = min(row.positive(f"sn_{side}_mva"), row.positive(f"sn_{_NEXT_SIDE[side]}_mva"))
    return complex(r, math.sqrt(z**2 - r**2)) / smaller_mva


def _core_side(row: Row, stored: StoredOptions, draft: Draft) -> str:
    """The column goes before the stored option, but only the option puts a core at the star."""
    side = row.text("loss_side") if "loss_side" in row.cells else stored.core_side
    has_core = any(row.number(column, 0.0) for column in _NO_CORE)
    if has_core and side not in SIDES and stored.core_side != "star":
        draft.note("As in pandapower, a loss_side other than hv, mv or lv leaves out the iron losses", str(row))
    return side
