"""The entries of a circuit's sources, lines and transformers.

Each is written in the terms of its kind, if that gives the admittance that OpenDSS has for it. If not, or if a case has
no such kind, it is written as that admittance.
"""

import math
from collections import Counter
from collections.abc import Mapping
from itertools import groupby
from operator import itemgetter

import numpy as np

from anmctl.arrays import Floats
from anmctl.formats.case.equipment import transformer_of
from anmctl.formats.case.equipment_keys import TransformerEntry
from anmctl.formats.importing.draft import Draft, Entry
from anmctl.formats.importing.opendss.buses import OPEN_S, Buses
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.opendss.description import Description, Element
from anmctl.grid.equipment import from_sequences

KINDS = ("line", "transformer", "autotrans", "reactor", "fault")

_KM = {"mi": 1.609344, "kft": 0.3048, "km": 1.0, "m": 1e-3, "ft": 0.3048e-3, "in": 25.4e-6, "cm": 1e-5, "mm": 1e-6}
_DEFAULT_AMPS = (400.0, 600.0)  # normal and emergency
_ALIKE = 1e-9  # of a matrix's largest entry
_ROUND_OFF = 1e-14
_SOURCE_RANGE_PU = (0.5, 1.5)  # that a case allows


class Equipment:
    """`sections` gathers the entries by their key in a case."""

    def __init__(self, description: Description, buses: Buses, draft: Draft) -> None:
        self.buses = buses
        self.draft = draft
        self.sections: dict[str, list[Entry]] = {"lines": [], "transformers": [], "admittances": []}
        self.written: set[str] = set()  # as in line.feeder
        self._uses = Counter(element.name for element in description.of_kind(*KINDS, "capacitor"))

    def name_of(self, element: Element) -> str:
        return element.name if self._uses[element.name] == 1 else str(element)

    def add(self, element: Element, tapped: int | None = None, steps_back: float = 1.0) -> None:
        """A tap changer acts on the winding `tapped`, whose tap at position 0 is `steps_back` of its present one."""
        plain = self.buses.is_whole(element) and not element.is_open
        if plain and element.kind in ("line", "reactor") and (entry := self._line(element)):
            self.sections["lines"].append(entry)
        elif plain and element.kind == "transformer" and (entry := self._transformer(element)):
            if tapped is not None:
                entry["windings"][tapped]["tap"] = element.numbers("taps")[tapped] * steps_back
                entry["tapped_winding"] = tapped + 1
            self.sections["transformers"].append(entry)
        elif entry := self._admittance(element, tapped, steps_back):
            self.sections["admittances"].append(entry)
            self.draft.note("These are written as their admittance matrices", str(element))
        else:
            self.draft.note("Left out, being open or dead", str(element))
            return
        self.written.add(str(element))

    def _line(self, element: Element) -> Entry | None:
        start, end = element.conductors
        if len(element.buses) != 2 or not all(end) or not all(start):
            return None
        admittance = element.admittance_s
        series = -admittance[: len(start), len(start) :]
        shunt = 2 * (admittance[: len(start), : len(start)] - series)
        noise = _ROUND_OFF * abs(series).max()
        if np.linalg.cond(series) > 1 / _ALIKE or abs(shunt.real).max() > 10 * noise:
            return None
        km = element.number("length") * _KM.get(element["units"], 0.0) if element.kind == "line" else 0.0
        impedance = np.linalg.inv(series) / (km or 1)
        if impedance.real.diagonal().min() < -_ROUND_OFF * abs(impedance).max():
            return None
        entry: Entry = {"name": self.name_of(element), "from_bus": element.buses[0], "to_bus": element.buses[1]}
        entry |= {"phases": start} | ({} if start == end else {"to_phases": end}) | impedance_keys(impedance)
        if abs(shunt.imag).max() > noise:
            entry |= _matrix_keys("b_us", "b0_us", 1e6 * shunt.imag / (km or 1))
        return entry | ({"length_km": km} if km else {}) | {"rating_a": self._rating_a(element)}

    def _rating_a(self, element: Element) -> float | None:
        if element.kind != "line":
            return None
        amps = (element.number("normamps"), element.number("emergamps"))
        if amps == _DEFAULT_AMPS or amps[0] <= 0:
            self.draft.note("Lines with no rating but OpenDSS's default have no thermal limit", element.name)
            return None
        return amps[0]

    def _transformer(self, element: Element) -> Entry | None:
        coils = element.phases
        if len(element.buses) > 3 or (coils not in (1, 3) and "delta" in element["conns"]):
            return None
        mva = [kva / 1e3 for kva in element.numbers("kvas")]
        windings = []
        places = []  # of the case's terminals, among OpenDSS's
        for index, (bus, conductors) in enumerate(zip(element.buses, element.conductors, strict=True)):
            is_delta = element.words("conns")[index] == "delta"
            count = coils if is_delta and coils > 1 else coils + 1
            places += [index * (coils + 1) + place for place in range(count)]
            winding: Entry = {"bus": bus, "phases": conductors[: count if is_delta else coils]}
            if is_delta:
                winding["connection"] = "delta"
            elif conductors[-1] != self.buses.default_neutral(bus):
                winding["neutral"] = conductors[-1]
            winding |= {"kv": element.numbers("kvs")[index], "r_pct": element.numbers("%rs")[index]}
            optional = {"tap": (element.numbers("taps")[index], 1), "rating_mva": (mva[index], mva[0])}
            windings.append(winding | _unless_default(optional))
        optional = {
            "no_load_loss_pct": (element.number("%noloadloss"), 0),
            "magnetising_pct": (element.number("%imag"), 0),
            "leads": (element["leadlag"] in ("lead", "euro"), False),
            "stray_ppm": (element.number("ppm_antifloat"), 1),
        }
        entry = {"name": self.name_of(element), "mva": mva[0], "x_pct": element.numbers("xscarray")}
        entry |= _unless_default(optional) | {"windings": windings}
        off_ground = np.array([element.nodes[place][1] != 0 for place in places])
        theirs = element.admittance_s[places][:, places][off_ground][:, off_ground]
        try:
            transformer = transformer_of(TransformerEntry.model_validate(entry), coils)
            ours = (transformer.admittance() + np.diag(transformer.stray_admittance()))[off_ground][:, off_ground]
        except (ValueError, np.linalg.LinAlgError):
            return None
        scale = np.sqrt(abs(theirs.diagonal()))
        return entry if (abs(ours - theirs) <= _ALIKE * np.outer(scale, scale)).all() else None

    def _admittance(self, element: Element, tapped: int | None, steps_back: float) -> Entry | None:
        admittance = element.admittance_s
        terminal = np.repeat(np.arange(len(element.buses)), len(element.conductors[0]))
        turns = np.where(terminal == tapped, steps_back, 1.0)
        kept = [i for i, node in enumerate(element.nodes) if node in self.buses.live and abs(admittance[i, i]) > OPEN_S]
        if not kept:
            return None
        # Conductors that meet, as in the star point of an ungrounded capacitor, are one.
        of_kept = [(int(terminal[place]), element.nodes[place][1]) for place in kept]
        distinct = list(dict.fromkeys(of_kept))
        joining = np.array([[own == conductor for own in of_kept] for conductor in distinct], float)
        ends = []
        for index, conductors in groupby(distinct, key=itemgetter(0)):
            end: Entry = {"bus": element.buses[index], "phases": [phase for _, phase in conductors]}
            rating_a = self._terminal_rating_a(element, index)
            ends.append(end | _unless_default({"rating_a": (rating_a, None), "tapped": (index == tapped, False)}))
        matrix = joining @ (admittance / np.outer(turns, turns))[kept][:, kept] @ joining.T
        return {"name": self.name_of(element), "ends": ends, "g_s": matrix.real.tolist(), "b_s": matrix.imag.tolist()}

    def _terminal_rating_a(self, element: Element, terminal: int) -> float | None:
        if element.kind == "autotrans":
            return None if terminal else element.number("normamps")
        if element.kind != "transformer":
            return self._rating_a(element)
        kv = element.numbers("kvs")[terminal]
        return element.numbers("kvas")[terminal] / (kv if element.phases == 1 else element.phases * kv / math.sqrt(3))


def source_entry(source: Element, description: Description, draft: Draft, options: ImportOptions) -> Entry:
    phases, returns = source.conductors
    if any(returns) or not all(phases) or not source["sequence"].startswith("pos") or source["yearly"]:
        what = "sources that are not grounded, of positive sequence and constant"
        draft.refuse(what, str(source), "Remove bus2, sequence and their shapes.")
    kv = source.number("basekv") / (2 * math.sin(math.pi / len(phases)) if len(phases) > 1 else 1)
    vm_pu = options.slack_vm or source.number("pu") * kv / description.base_kv[source.buses[0]]
    if not _SOURCE_RANGE_PU[0] <= vm_pu <= _SOURCE_RANGE_PU[1]:
        mend = f"Voltage bases are line to line, even for one phase: add {kv * math.sqrt(3):.4g} to `set voltagebases`."
        draft.refuse("sources that are far from their bus's base voltage", f"{source} at {vm_pu:.3g} p.u", mend)
    draft.note("The source's voltage is constant (--slack-vm)", f"bus {source.buses[0]} at {vm_pu:g} p.u.")
    entry = {"bus": source.buses[0], "phases": phases, "vm_pu": vm_pu, "va_deg": source.number("angle")}
    return entry | impedance_keys(np.linalg.inv(source.admittance_s[: len(phases), : len(phases)]))


def impedance_keys(impedance_ohm: np.ndarray) -> Entry:
    noise = _ROUND_OFF * abs(impedance_ohm).max()
    resistance, reactance = (
        np.where(abs(part) > noise, part, 0.0) for part in (impedance_ohm.real, impedance_ohm.imag)
    )
    return _matrix_keys("r_ohm", "r0_ohm", resistance) | _matrix_keys("x_ohm", "x0_ohm", reactance)


def _matrix_keys(key: str, zero_key: str, matrix: Floats) -> Entry:
    """By its sequences if it is transposed; else by its lower triangle if it is symmetric."""
    own = float(matrix[0, 0])
    mutual = float(matrix[0, -1]) if len(matrix) > 1 else 0.0
    sequences = (own - mutual, own + 2 * mutual)
    tolerance = _ALIKE * abs(matrix).max()
    if min(sequences) >= 0 and abs(matrix - from_sequences(*sequences, len(matrix))).max() <= tolerance:
        return {key: sequences[0]} | ({zero_key: sequences[1]} if abs(mutual) > tolerance else {})
    is_symmetric = abs(matrix - matrix.T).max() <= tolerance
    return {key: [row[: index + 1] if is_symmetric else row for index, row in enumerate(matrix.tolist())]}


def _unless_default(values: Mapping[str, tuple[object, object]]) -> Entry:
    return {key: value for key, (value, default) in values.items() if value != default}
