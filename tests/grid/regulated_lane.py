"""A small feeder with phases, two regulators in series and a switched capacitor."""

from tests.formats.case.test_phases import HOUSE, case_of

BUSES = ("grid", "first", "middle", "second", "end")
CLOSE_AT, OPEN_AT = 0.97, 0.995


def regulated_lane(band_pu=0.02, **changes):
    """A tap's step is 0.00625 p.u., so in a narrower band the regulators hunt."""
    band = {"vm_lower_pu": 1.02 - band_pu / 2, "vm_upper_pu": 1.02 + band_pu / 2, "phases": [1]}
    tap = {"step_pct": 0.625, "lowest": -16, "highest": 16, "regulator": band}
    line = {"r_ohm": 2, "x_ohm": 3, "r0_ohm": 4, "x0_ohm": 8, "rating_a": 400}
    switch = {"by": "vm_pu", "close_at": CLOSE_AT, "open_at": OPEN_AT, "phases": [1]}
    lane = {
        "base_mva": 1,
        "slack": {"bus": "grid", "r_ohm": 0.3, "x_ohm": 1.5},
        "buses": [{"name": name, "vn_kv": 11, "vm_min_pu": 0.9, "vm_max_pu": 1.06} for name in BUSES],
        "transformers": [_regulator("upper", "grid", "first"), _regulator("lower", "middle", "second")],
        "lines": [line | {"from_bus": "first", "to_bus": "middle"}, line | {"from_bus": "second", "to_bus": "end"}],
        "tap_changers": [tap | {"name": name, "branch": name} for name in ("upper", "lower")],
        "capacitors": [{"name": "bank", "bus": "middle", "rated_mvar": 0.6, "closed": False, "switch": switch}],
        "loads": [
            {"name": f"{bus}{phase}", "bus": bus, "phases": [phase], "process": "one", "scale_mw": 0.25, "tan_phi": 0.4}
            for bus in ("middle", "end")
            for phase in (1, 2, 3)
        ],
    }
    return case_of(HOUSE | lane | changes)


def _regulator(name, from_bus, to_bus):
    return {"name": name, "mva": 10, "x_pct": 0.1, "windings": [{"bus": bus, "kv": 11} for bus in (from_bus, to_bus)]}
