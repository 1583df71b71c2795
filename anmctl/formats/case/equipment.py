"""Turns the entries of lines, transformers and other elements into admittances between conductors, in siemens."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats
from anmctl.formats.case.conductors import Conductors, base_kv, conductors_of, phases_of
from anmctl.formats.case.equipment_keys import AdmittanceEntry, ImpedanceKeys, LineEntry, TransformerEntry
from anmctl.formats.case.schema import BranchEntry
from anmctl.formats.yaml_tree import Location
from anmctl.grid.equipment import Transformer, Winding, from_sequences, line_admittance
from anmctl.grid.phased import PHASES

_MOST_CONDITION = 1e12


class End(NamedTuple):
    nodes: Sequence[int]  # the ground may be among them
    rating_a: float = math.inf
    tapped: bool = False


class Piece(NamedTuple):
    ends: Sequence[End]
    admittance_s: Complexes  # between the nodes of its ends, one end after another
    length_km: float = 0.0
    is_line: bool = False  # each conductor runs from one end to the other
    stray_s: Complexes | None = None  # from each of those nodes to the ground


def line_piece(conductors: Conductors, line: LineEntry, at: Location) -> Piece:
    from_bus = conductors.bus(line.from_bus, (*at, "from_bus"))
    to_bus = conductors.bus(line.to_bus, (*at, "to_bus"))
    phases = line.phases or [phase for phase in conductors_of(from_bus) if phase in conductors_of(to_bus)]
    to_phases = line.to_phases or phases
    if not phases or len(to_phases) != len(phases):
        cause = f"the line has {len(phases)} conductors at its from end, and {len(to_phases)} at its to end"
        raise conductors.document.error(at, cause, "Give `phases`, and as many `to_phases` if their numbers differ.")
    rating_a = line.rating_a or math.inf
    ends = [
        End(conductors.nodes(line.from_bus, phases, (*at, "phases")), rating_a),
        End(conductors.nodes(line.to_bus, to_phases, (*at, "to_phases" if line.to_phases else "phases")), rating_a),
    ]
    length = line.length_km or 1.0
    shunt_s = 1e-6j * _matrix(conductors, line.b_us, line.b0_us, len(phases), (*at, "b_us"))
    admittance_s = line_admittance(length * impedance_ohm(conductors, line, len(phases), at), length * shunt_s)
    return Piece(ends, admittance_s, line.length_km or 0.0, is_line=True)


def impedance_ohm(conductors: Conductors, keys: ImpedanceKeys, size: int, at: Location) -> Complexes:
    """One that can be inverted."""
    resistance = _matrix(conductors, keys.r_ohm, keys.r0_ohm, size, (*at, "r_ohm"))
    impedance = resistance + 1j * _matrix(conductors, keys.x_ohm, keys.x0_ohm, size, (*at, "x_ohm"))
    largest, least = np.linalg.svd(impedance, compute_uv=False)[[0, -1]]
    if least * _MOST_CONDITION <= largest:
        mend = "Give r_ohm or x_ohm, with each conductor's own above its mutual ones. A switch may have 0.0001."
        raise conductors.document.error(at, "the impedance is zero for some pattern of currents", mend)
    return impedance


def _matrix(conductors: Conductors, value: Any, zero_sequence: float | None, size: int, at: Location) -> Floats:
    if not isinstance(value, list):
        return from_sequences(value, value if zero_sequence is None else zero_sequence, size).real
    if len(value) != size:
        cause = f"the matrix has {len(value)} rows, for {size} conductors"
        raise conductors.document.error(at, cause, "Give a row for each, in the order of `phases`.")
    return np.array(value)


def transformer_of(entry: TransformerEntry, coils: int) -> Transformer:
    return Transformer(
        coils=coils,
        mva=entry.mva,
        windings=[Winding(each.connection == "delta", each.kv, each.r_pct / 100, each.tap) for each in entry.windings],
        reactance_pu=[x_pct / 100 for x_pct in entry.x_pct],
        magnetising_pu=complex(entry.no_load_loss_pct, -entry.magnetising_pct) / 100,
        leads=entry.leads,
        stray_pu=1e-6 * entry.stray_ppm,
    )


def transformer_piece(conductors: Conductors, entry: TransformerEntry, at: Location) -> Piece:
    terminals = []
    coils = []
    for index, winding in enumerate(entry.windings):
        here = (*at, "windings", index)
        phases = winding.phases or phases_of(conductors.bus(winding.bus, (*here, "bus")))
        nodes = conductors.nodes(winding.bus, phases, here)
        if winding.connection == "wye":
            nodes.append(conductors.neutral(winding.bus, winding.neutral, here))
        elif len(phases) not in (2, PHASES):
            cause = f"a delta winding cannot lie on {len(phases)} phases"
            raise conductors.document.error(here, cause, "Give three, or two for a single coil between them.")
        terminals.append(nodes)
        coils.append(PHASES if len(phases) == PHASES else len(nodes) - 1)
    if len(set(coils)) > 1:
        cause = f"the windings have {' and '.join(map(str, coils))} coils"
        raise conductors.document.error((*at, "windings"), cause, "Give each the same number, through `phases`.")

    transformer = transformer_of(entry, coils[0])
    ends = []
    for index, winding in enumerate(entry.windings):
        rating_a = transformer.windings[index].rated_a(coils[0], winding.rating_mva or entry.mva)
        ends.append(End(terminals[index], rating_a, tapped=index + 1 == entry.tapped_winding))
    try:
        return Piece(ends, transformer.admittance(), stray_s=transformer.stray_admittance())
    except np.linalg.LinAlgError:
        mend = "Give x_pct, or the windings' r_pct."
        raise conductors.document.error(at, "the transformer has no impedance between two windings", mend) from None


def admittance_piece(conductors: Conductors, entry: AdmittanceEntry, at: Location) -> Piece:
    ends = [
        End(conductors.nodes(end.bus, end.phases, (*at, "ends", index)), end.rating_a or math.inf, end.tapped)
        for index, end in enumerate(entry.ends)
    ]
    return Piece(ends, np.array(entry.g_s) + 1j * np.array(entry.b_s))


def branch_piece(conductors: Conductors, branch: BranchEntry, base_mva: float, at: Location) -> Piece:
    """A balanced branch, as three phases that do not couple."""
    if branch.shift_deg:
        mend = "List it under `transformers`, with a delta and a wye winding."
        raise conductors.document.error((*at, "shift_deg"), "with phases, a shift depends on the windings", mend)
    names = {"from_bus": branch.from_bus, "to_bus": branch.to_bus}
    kv = np.array([base_kv(conductors.bus(name, (*at, key))) for key, name in names.items()])
    phase_mva = base_mva / PHASES
    two_port = line_admittance(
        np.array([[complex(branch.r_pu, branch.x_pu)]]), np.array([[complex(branch.g_pu, branch.b_pu)]])
    )
    turns = kv * [branch.tap, 1]
    ends = [
        End(
            conductors.nodes(name, range(1, PHASES + 1), (*at, key)),
            1e3 * (branch.rating_mva or math.inf) * (share or math.inf) / PHASES / end_kv,
            tapped=key == "from_bus",
        )
        for (key, name), share, end_kv in zip(names.items(), branch.end_shares, kv, strict=True)
    ]
    return Piece(ends, np.kron(two_port * phase_mva / np.outer(turns, turns), np.eye(PHASES)), is_line=True)
