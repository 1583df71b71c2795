"""Lays a reduced draft out with three phases, from the sequence admittances of its branches and sources."""

import cmath
import math

import numpy as np

from anmctl.arrays import Complexes
from anmctl.formats.importing.draft import Branch, Draft, Entry
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.importing.writer import bus_entry, switch_keys
from anmctl.grid.phased import PHASES, ROTATION

_PATTERNS = (np.ones(PHASES), ROTATION, ROTATION.conj())  # of the zero, the positive and the negative sequence
_PROJECTIONS = [np.outer(pattern, pattern.conj()) / PHASES for pattern in _PATTERNS]
_STIFF = 1e-7  # of a source's negative-sequence impedance: its positive one, which holds the bus at its set-point


def lay_out_phases(draft: Draft, options: ImportOptions) -> None:
    for branch in draft.branches:
        if branch.zero is None:
            draft.refuse("with phases, branches with no zero-sequence data", branch.name, "Make each a line or trafo.")
    draft.require_representable()
    sections: dict[str, list[Entry]] = {"lines": [], "admittances": []}
    for branch in (*draft.branches, *(tie for tie in draft.ties if tie.zero)):
        key, entry_of = ("lines", _line) if _is_line(branch, draft) else ("admittances", _matrix)
        sections[key].append(entry_of(branch, draft) | switch_keys(branch))
    if lacking := [tie.name for tie in draft.ties if not tie.zero]:
        draft.note("Open points with no zero-sequence data are left out", *lacking)
    draft.phased_grid = {
        "slack": [_source(*slack, draft) for slack in draft.slacks],
        "buses": [bus_entry(name, bus, options.base_mva) | {"phases": [1, 2, 3]} for name, bus in draft.buses.items()],
        **{key: entries for key, entries in sections.items() if entries},
    }


def _source(bus: str, vm_pu: float, va_deg: float, draft: Draft) -> Entry:
    entry: Entry = {"bus": bus, "vm_pu": vm_pu, "va_deg": va_deg}
    known = [draft.source_ohm[name] for name in (bus, *draft.buses[bus].aliases) if name in draft.source_ohm]
    if not known:
        return entry
    negative, zero = known[0]
    impedance = _from_sequences([np.array([[each]]) for each in (zero, _STIFF * negative, negative)])
    return entry | {"r_ohm": impedance.real.tolist(), "x_ohm": impedance.imag.tolist()}


def _is_line(branch: Branch, draft: Draft) -> bool:
    zero = branch.zero
    is_level = len({draft.buses[str(bus)].vn_kv for bus in (branch.from_bus, branch.to_bus)}) == 1
    is_plain = branch.tap == 1 and not (branch.shift_deg or branch.tap_changer or branch.shunt_pu.real)
    return bool(zero and zero.series_pu and zero.at_from_pu == zero.at_to_pu and is_level and is_plain)


def _line(branch: Branch, draft: Draft) -> Entry:
    assert branch.zero
    vn_kv = draft.buses[str(branch.from_bus)].vn_kv
    positive, zero = branch.impedance_pu * vn_kv**2, vn_kv**2 / branch.zero.series_pu
    entry: Entry = {"name": branch.name, "from_bus": branch.from_bus, "to_bus": branch.to_bus}
    entry |= {"r_ohm": positive.real, "x_ohm": positive.imag, "r0_ohm": zero.real, "x0_ohm": zero.imag}
    if branch.shunt_pu or branch.zero.at_to_pu:
        entry |= {"b_us": 1e6 * branch.shunt_pu.imag / vn_kv**2, "b0_us": 2e6 * branch.zero.at_to_pu.imag / vn_kv**2}
    return entry | {"rating_a": _amps(branch.ratings_mva[0], vn_kv)}


def _matrix(branch: Branch, draft: Draft) -> Entry:
    """The negative sequence is shifted the other way. Half a turn reverses the zero sequence too."""
    assert branch.zero
    buses = (str(branch.from_bus), str(branch.to_bus))
    vn_kv = np.array([draft.buses[bus].vn_kv for bus in buses])
    positive = (1 / branch.impedance_pu, branch.shunt_pu / 2, branch.shunt_pu / 2)
    shift = math.radians(branch.shift_deg)
    reversal = math.pi * (round(branch.shift_deg / 60) % 2)
    two_ports = [
        _two_port(*parts, cmath.rect(branch.tap, angle)) / np.outer(vn_kv, vn_kv)
        for parts, angle in ((branch.zero, reversal), (positive, shift), (positive, -shift))
    ]
    admittance = _from_sequences(two_ports)
    ends = [
        {"bus": bus, "phases": [1, 2, 3], "rating_a": _amps(rating_mva, float(kv)), "tapped": is_from}
        for bus, rating_mva, kv, is_from in zip(buses, branch.ratings_mva, vn_kv, (True, False), strict=True)
    ]
    return {"name": branch.name, "ends": ends, "g_s": admittance.real.tolist(), "b_s": admittance.imag.tolist()}


def _two_port(series: complex, at_from: complex, at_to: complex, ratio: complex) -> Complexes:
    return np.array(
        [[(series + at_from) / abs(ratio) ** 2, -series / ratio.conjugate()], [-series / ratio, series + at_to]]
    )


def _from_sequences(matrices: list[Complexes]) -> Complexes:
    return np.sum(
        [np.kron(matrix, projection) for matrix, projection in zip(matrices, _PROJECTIONS, strict=True)], axis=0
    )


def _amps(rating_mva: float | None, vn_kv: float) -> float | None:
    return rating_mva and 1e3 * rating_mva / (math.sqrt(3) * vn_kv)
