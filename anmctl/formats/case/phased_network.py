"""Builds the network of a case with phases, and checks that it hangs together."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from anmctl.arrays import Bools, Complexes
from anmctl.formats.case.conductors import Conductor, Conductors, base_kv, phases_of
from anmctl.formats.case.equipment import (
    End,
    Piece,
    admittance_piece,
    branch_piece,
    impedance_ohm,
    line_piece,
    transformer_piece,
)
from anmctl.formats.case.links import links_of
from anmctl.formats.case.names import require_unique
from anmctl.formats.case.schema import BusEntry, CaseEntries, SlackEntry
from anmctl.formats.document import Document
from anmctl.formats.yaml_tree import Location
from anmctl.grid.circuit import Circuit, Phasing, Ratings
from anmctl.grid.elements import Element, Elements
from anmctl.grid.equipment import line_admittance
from anmctl.grid.outlets import GROUND
from anmctl.grid.phased import PHASES, ROTATION, UNBALANCE, PhasedNetwork

_LIVE_PU = (0.2, 5.0)  # the no-load voltages between which a phase can be what its bus says


class _Node(NamedTuple):
    name: str
    conductor: Conductor
    is_limited: bool = False


def build_phased_network(document: Document, entries: CaseEntries) -> PhasedNetwork:
    return _Builder(document, entries).build()


def _first_node(end: End) -> int:
    return next((node for node in end.nodes if node != GROUND), GROUND)


class _Builder:
    def __init__(self, document: Document, entries: CaseEntries) -> None:
        self.document = document
        self.entries = entries
        self.conductors = Conductors(document, entries)
        self.nodes = [self._conductors_node(conductor) for conductor in self.conductors.node]
        self.elements: list[Element] = []
        self.limits_pu: list[float] = []  # of the elements' terminals
        self.stray_pu = np.zeros(len(self.nodes), complex)  # of the conductors
        self.slack: dict[int, complex] = {}
        self.measured_at: dict[int, int] = {}  # for a phase's node, the one that has its limits instead

    def build(self) -> PhasedNetwork:
        entries = self.entries
        names, pieces = self._pieces()
        branches = [piece for piece in pieces if len(piece.ends) > 1]
        for name, piece in sorted(zip(names, pieces, strict=True), key=lambda named: len(named[1].ends) == 1):
            self._add(name, piece)
        require_unique(self.document, "slack bus", ((each.bus, ("slack", i)) for i, each in enumerate(entries.slack)))
        for index, slack in enumerate(entries.slack):
            self._add_source(slack, ("slack", index))
        self._require_fed()
        for site, bus in enumerate(entries.buses):
            self._add_voltmeters(site, bus)
            self._add_unbalance_meter(site, bus)

        site, phase = np.array([node.conductor for node in self.nodes]).T
        first_nodes = [[_first_node(end) for end in branch.ends] for branch in branches]
        network = PhasedNetwork(
            circuit=self._circuit(branches),
            site_names=tuple(bus.name for bus in entries.buses),
            site_kv=np.array([bus.vn_kv for bus in entries.buses]),
            site=site,
            phase=phase,
            conductors=len(self.conductors.node),
            is_neutral=self._is_neutral(),
            from_bus=np.array([nodes[0] for nodes in first_nodes], np.int64),
            to_bus=np.array([nodes[1] for nodes in first_nodes], np.int64),
            further_ends=np.array([(nodes[0], node) for nodes in first_nodes for node in nodes[2:]], np.int64),
            rating_mva=np.array([self._rating_mva(branch) for branch in branches]),
            length_km=np.array([branch.length_km for branch in branches]),
        )
        self._require_live(network)
        return network

    def _bus(self, node: _Node) -> BusEntry:
        return self.entries.buses[node.conductor.site]

    def _is_neutral(self) -> Bools:
        return np.array([node.conductor.phase in self._bus(node).neutrals for node in self.nodes])

    def _conductors_node(self, conductor: Conductor) -> _Node:
        bus = self.entries.buses[conductor.site]
        is_to_ground = not (bus.neutrals or bus.line_to_line)
        return _Node(f"{bus.name}.{conductor.phase}", conductor, is_limited=is_to_ground)

    def _pieces(self) -> tuple[Sequence[str], list[Piece]]:
        entries, conductors = self.entries, self.conductors
        makers: dict[str, Any] = {
            "branches": lambda conductors, entry, at: branch_piece(conductors, entry, entries.base_mva, at),
            "lines": line_piece,
            "transformers": transformer_piece,
            "admittances": admittance_piece,
        }
        made = [
            (link, makers[str(link.at[0])](conductors, link.entry, link.at))
            for link in links_of(self.document, entries)
        ]
        for link, _ in made:
            if getattr(link.entry, "open_at", None):
                raise self.document.error((*link.at, "open_at"), "`open_at` is for a balanced case", "Remove it.")
        closed = [(link.name, piece) for link, piece in made if not link.entry.open]
        return [name for name, _ in closed], [piece for _, piece in closed]

    def _add(self, name: str, piece: Piece) -> None:
        """In per unit, and without the terminals that are on the ground."""
        terminals = [(node, end) for end in piece.ends for node in end.nodes]
        kept = [place for place, (node, _) in enumerate(terminals) if node != GROUND]
        nodes = [terminals[place][0] for place in kept]
        ends = [terminals[place][1] for place in kept]
        kv = np.array([base_kv(self._bus(self.nodes[node])) for node in nodes])
        per_phase_mva = PHASES / self.entries.base_mva
        admittance_pu = piece.admittance_s[kept][:, kept] * np.outer(kv, kv * per_phase_mva)
        if piece.stray_s is not None:
            np.add.at(self.stray_pu, nodes, piece.stray_s[kept] * kv**2 * per_phase_mva)
        tapped = [place for place, end in enumerate(ends) if end.tapped]
        self.elements.append(Element(name, nodes, admittance_pu, tapped))
        self.limits_pu += [1e-3 * end.rating_a * end_kv * per_phase_mva for end, end_kv in zip(ends, kv, strict=True)]

    def _add_source(self, slack: SlackEntry, at: Location) -> None:
        """Its phases are evenly spaced, in the order in which they are listed."""
        phases = slack.phases or phases_of(self.conductors.bus(slack.bus, (*at, "bus")))
        nodes = self.conductors.nodes(slack.bus, phases, at)
        angles = math.radians(slack.va_deg) - 2 * np.pi * np.arange(len(nodes)) / len(nodes)
        held = nodes
        if slack.has_impedance:
            held = list(range(len(self.nodes), len(self.nodes) + len(nodes)))
            self.nodes += [_Node(f"{self.nodes[node].name} (source)", self.nodes[node].conductor) for node in nodes]
            impedance = impedance_ohm(self.conductors, slack, len(nodes), at)
            self._add(f"source at bus {slack.bus}", Piece([End(held), End(nodes)], line_admittance(impedance, 0j)))
        self.slack |= dict(zip(held, slack.vm_pu * np.exp(1j * angles), strict=True))

    def _add_voltmeters(self, site: int, bus: BusEntry) -> None:
        """Where a limit is not on a voltage to the ground, a further node takes on the voltage that it is on."""
        if not (bus.neutrals or bus.line_to_line):
            return
        phases = list(phases_of(bus))
        if bus.line_to_line:
            pairs = list(zip(phases, phases[1:] + phases[:1], strict=True))[: 1 if len(phases) == 2 else None]
        else:
            pairs = [(phase, bus.neutrals[0]) for phase in phases]
        share = 1 / math.sqrt(3) if bus.line_to_line else 1.0
        for phase, other in pairs:
            between = [self.conductors.node[Conductor(site, each)] for each in (phase, other)]
            self.measured_at[between[0]] = len(self.nodes)
            name = f"{bus.name}.{phase}-{other}"
            self._add_meter(name, [len(self.nodes), *between], np.array([1, -share, share], complex), math.inf)
            self.nodes.append(_Node(name, Conductor(site, phase), is_limited=between[0] not in self.slack))

    def _add_unbalance_meter(self, site: int, bus: BusEntry) -> None:
        """The negative sequence is a current into a slack node, which changes nothing there. So it has a rating."""
        limit_pct = self.entries.unbalance_max_pct
        if limit_pct is not None and set(phases_of(bus)) >= {1, 2, 3}:
            nodes = [next(iter(self.slack)), *(self.conductors.node[Conductor(site, phase)] for phase in (1, 2, 3))]
            self._add_meter(UNBALANCE + bus.name, nodes, np.r_[0, ROTATION / PHASES], limit_pct / 100)

    def _add_meter(self, name: str, nodes: list[int], reading: Complexes, limit_pu: float) -> None:
        """An element that draws no current but at its first terminal."""
        admittance_pu = np.zeros((len(nodes), len(nodes)), complex)
        admittance_pu[0] = reading
        self.elements.append(Element(name, nodes, admittance_pu))
        self.limits_pu += [limit_pu] + [math.inf] * (len(nodes) - 1)

    def _circuit(self, branches: list[Piece]) -> Circuit:
        buses = [self._bus(node) for node in self.nodes]
        is_limited = np.array([node.is_limited for node in self.nodes])
        is_limited[list(self.slack)] = False
        shunt_pu = np.array([complex(bus.g_pu, bus.b_pu) for bus in buses]) * ~self._is_neutral()
        shunt_pu[: len(self.stray_pu)] += self.stray_pu
        shunt_pu[len(self.stray_pu) :] = 0
        along = [
            [self.measured_at.get(node, node) for node in pair]
            for branch in branches
            if branch.is_line
            for pair in zip(*(end.nodes for end in branch.ends), strict=True)
            if GROUND not in pair
        ]
        ratings = Ratings(
            vm_min_pu=np.where(is_limited, [bus.vm_min_pu for bus in buses], 0.0),
            vm_max_pu=np.where(is_limited, [bus.vm_max_pu for bus in buses], np.inf),
            current_pu=np.array(self.limits_pu),
            implied=np.zeros(len(self.limits_pu), bool),
        )
        neighbours = np.array(along, np.int64).reshape(-1, 2)
        return Circuit(
            base_mva=self.entries.base_mva,
            node_names=tuple(node.name for node in self.nodes),
            shunt_pu=shunt_pu,
            slack=np.array(list(self.slack)),
            slack_voltage_pu=np.array(list(self.slack.values())),
            elements=Elements.of(self.elements),
            ratings=ratings,
            phasing=Phasing(1 / PHASES, np.flatnonzero(is_limited), neighbours, len(branches)),
        )

    def _rating_mva(self, branch: Piece) -> float:
        """At its first end."""
        end = branch.ends[0]
        nodes = [self.nodes[node] for node in end.nodes if node != GROUND]
        phases = [node for node in nodes if node.conductor.phase not in self._bus(node).neutrals] or nodes
        return 1e-3 * end.rating_a * sum(base_kv(self._bus(node)) for node in phases)

    def _require_fed(self) -> None:
        pairs = Elements.of(self.elements).joined_nodes.T
        graph = sparse.coo_array((np.ones(pairs.shape[1]), pairs), (len(self.nodes), len(self.nodes)))
        island = connected_components(graph, directed=False)[1]
        is_fed = np.isin(island, island[list(self.slack)])
        if len(islanded := np.flatnonzero(~is_fed & ~self._is_neutral())):  # the ground may hold a neutral
            others = f", nor have {len(islanded) - 1} more" if len(islanded) > 1 else ""
            node = self.nodes[islanded[0]]
            cause = f"conductor {node.name!r} is islanded: it has no path to a slack bus{others}"
            mend = "Add a line to it, or leave it out of the bus's `phases`."
            raise self.document.error(("buses", node.conductor.site), cause, mend)

    def _require_live(self, network: PhasedNetwork) -> None:
        if not len(network.free):
            raise self.document.error(("slack",), "every bus is a slack bus", "Leave at least one bus free.")
        try:
            vm_pu = abs(network.no_load_voltage[network.free])
        except np.linalg.LinAlgError:
            mend = "Look for a neutral or a delta winding with no path to the ground."
            raise self.document.error(("buses",), "the admittance matrix is singular", mend) from None
        if len(odd := np.flatnonzero(~((_LIVE_PU[0] < vm_pu) & (vm_pu < _LIVE_PU[1])))):
            node = self.nodes[network.free[odd[0]]]
            cause = f"with no load, {node.name!r} is at {vm_pu[odd[0]]:.3g} p.u."
            mend = "Check vn_kv, which is line to line, and the windings' kv. List a neutral under `neutrals`."
            raise self.document.error(("buses", node.conductor.site), cause, mend)
