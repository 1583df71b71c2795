"""The primitive admittances of lines and transformers with phases, in siemens."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from anmctl.arrays import Complexes, Floats, Ints


def from_sequences(positive: complex, zero: complex, conductors: int) -> Complexes:
    """The matrix of a transposed line."""
    return np.eye(conductors) * positive + np.full((conductors, conductors), (zero - positive) / 3)


def line_admittance(impedance_ohm: Complexes, shunt_s: Complexes | complex) -> Complexes:
    """Between the conductors at its from end, then at its to end. Each end has half the shunt."""
    series = np.linalg.inv(impedance_ohm)
    return np.block([[series + shunt_s / 2, -series], [-series, series + shunt_s / 2]])


class Winding(NamedTuple):
    """A winding has a coil for each phase. Its terminals are its phases and then, unless it is a delta, its neutral."""

    is_delta: bool
    kv: float  # across the coil if it has one, else line to line
    resistance_pu: float
    tap: float = 1.0

    def coil_kv(self, coils: int) -> float:
        return self.kv if self.is_delta or coils == 1 else self.kv / math.sqrt(3)

    def terminals(self, coils: int) -> int:
        return coils if self.is_delta and coils > 1 else coils + 1

    def rated_a(self, coils: int, mva: float) -> float:
        """In each of its conductors."""
        return 1e3 * mva / coils / self.coil_kv(coils) * (math.sqrt(3) if self.is_delta and coils > 1 else 1)


class Transformer(NamedTuple):
    """Per-unit values are on `mva`."""

    coils: int
    mva: float
    windings: Sequence[Winding]
    reactance_pu: Sequence[float]  # between windings 1 and 2; with three, then 1 and 3, and 2 and 3
    magnetising_pu: complex  # g + jb, across the second winding
    leads: bool  # whether, between a wye and a delta, the lower voltage is 30° ahead, and not behind
    stray_pu: float  # a susceptance to the ground that keeps an ungrounded winding from floating

    def admittance(self) -> Complexes:
        """Between the terminals of its windings, one winding after another. It leaves out the stray part."""
        one_volt = self._between_coils() * self.mva / self.coils
        per_kv = np.array([[1 / (winding.coil_kv(self.coils) * winding.tap)] for winding in self.windings])
        turns = self._coil_ends() * per_kv
        return np.einsum("cwi,wv,cvj->ij", turns, one_volt, turns)

    def stray_admittance(self) -> Complexes:
        """(terminals,): to the ground, whatever the taps. As in OpenDSS, a neutral has one share more."""
        shares = abs(self._coil_ends()).sum(axis=0)
        for index, winding in enumerate(self.windings):
            shares[index, self._first_terminal[index + 1] - 1] += not winding.is_delta
        coil_kv = np.array([winding.coil_kv(self.coils) for winding in self.windings])
        return -0.5j * self.stray_pu * self.mva / self.coils * (coil_kv**-2.0 @ shares)

    @property
    def _first_terminal(self) -> Ints:
        return np.cumsum([0, *(winding.terminals(self.coils) for winding in self.windings)])

    def _coil_ends(self) -> Floats:
        """(coils, windings, terminals): 1 where each coil starts, and −1 where it ends."""
        first_terminal = self._first_terminal
        ends = np.zeros((self.coils, len(self.windings), first_terminal[-1]))
        for coil in range(self.coils):
            for index, winding in enumerate(self.windings):
                ends[coil, index, first_terminal[index] + coil] = 1
                ends[coil, index, first_terminal[index] + self._other_end(winding, coil)] = -1
        return ends

    def _between_coils(self) -> Complexes:
        """(windings, windings), in p.u.: from the short-circuit impedances of each pair."""
        count = len(self.windings)
        resistance = np.array([winding.resistance_pu for winding in self.windings])
        first, second = np.triu_indices(count, 1)
        pairs = np.zeros((count, count), complex)
        pairs[first, second] = resistance[first] + resistance[second] + 1j * np.array(self.reactance_pu)
        pairs += pairs.T
        from_first = (pairs[0, 1:, None] + pairs[0, None, 1:] - pairs[1:, 1:]) / 2
        drop = np.column_stack([-np.ones(count - 1), np.eye(count - 1)])
        admittance = drop.T @ np.linalg.inv(from_first) @ drop
        admittance[1, 1] += self.magnetising_pu
        return admittance.astype(complex)

    def _other_end(self, winding: Winding, coil: int) -> int:
        if not winding.is_delta or self.coils == 1:
            return self.coils
        first, second = self.windings[:2]
        higher = first if first.kv >= second.kv else second
        goes_back = first.is_delta != second.is_delta and higher.is_delta != self.leads
        return (coil + (-1 if goes_back else 1)) % self.coils
