"""The zero-sequence data of a pandapower net, read as its three-phase power flow reads it."""

import math

from anmctl.formats.importing.draft import Draft, ZeroSequence
from anmctl.formats.importing.tables import Row

_VOLTAGE_FACTOR = 1.1  # IEC 60909's c, for the largest short circuit


def line_sequence(row: Row, vn_kv: float, f_hz: float) -> ZeroSequence:
    length_km, parallel = row.number("length_km"), row.positive("parallel", 1.0)
    series_ohm = complex(row.number("r0_ohm_per_km"), row.number("x0_ohm_per_km")) * length_km / parallel
    if not series_ohm:
        raise row.error("its zero-sequence impedance is 0", "Give r0_ohm_per_km or x0_ohm_per_km.")
    susceptance_us = 2 * math.pi * f_hz * row.number("c0_nf_per_km", 0.0) / 1000
    half_pu = 1j * susceptance_us * 1e-6 * length_km * parallel * vn_kv**2 / 2
    return ZeroSequence(vn_kv**2 / series_ohm, half_pu, half_pu)


def transformer_sequence(row: Row, lv_pu: float, draft: Draft) -> ZeroSequence | None:
    """From a T of two leakages and a magnetising impedance. `lv_pu` is the low winding's voltage over its bus's."""
    group = row.text("vector_group").lower()
    if row.table != "trafo" or group not in ("dyn", "ynyn") or row.number("xn_ohm", 0.0) or row.number("rn_ohm", 0.0):
        what = "with phases, transformers other than a solidly earthed Dyn or YNyn"
        draft.refuse(what, str(row), "Give vector_group as Dyn or YNyn, or write them in the case by hand.")
        return None
    z = row.number("vk0_percent") or row.number("vk_percent")
    r = row.number("vkr0_percent") or row.number("vkr_percent")
    if not 0 <= r <= z:
        raise row.error("vkr0_percent is not between 0 and vk0_percent")
    pu_a_pct = lv_pu**2 / 100 / row.positive("sn_mva") / row.positive("parallel", 1.0)
    leakage = complex(r, math.sqrt(z**2 - r**2)) * pu_a_pct
    magnetising = _at_slope(z * pu_a_pct * row.positive("mag0_percent") / 100, row.number("mag0_rx"))
    high = row.number("si0_hv_partial") * leakage
    low = leakage - high
    products = high * low + leakage * magnetising
    if group == "dyn":  # the delta shorts the T's high end
        return ZeroSequence(0j, 0j, (magnetising + high) / products)
    return ZeroSequence(magnetising / products, low / products, high / products)


def external_grid_sequences(row: Row, vn_kv: float) -> tuple[complex, complex]:
    """Its negative-sequence and zero-sequence impedance, in ohms."""
    negative = _at_slope(_VOLTAGE_FACTOR * vn_kv**2 / row.positive("s_sc_max_mva"), row.number("rx_max"))
    return negative, row.positive("x0x_max") * negative.imag * complex(row.number("r0x0_max"), 1)


def _at_slope(magnitude: float, r_over_x: float) -> complex:
    return magnitude * complex(r_over_x, 1) / math.hypot(r_over_x, 1)
