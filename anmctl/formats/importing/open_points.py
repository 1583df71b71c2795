"""Keeps a reduced grid's normally open points, as ties that a study may close."""

from collections.abc import Sequence
from dataclasses import replace

from anmctl.formats.importing.draft import Branch, Draft
from anmctl.grid.network import hanging_admittance

_LEAST_IMPEDANCE_PU = 1e-6  # a coupler has none, and a case's branch needs some


def keep_open_points(draft: Draft, branches: Sequence[Branch], can_hang: bool) -> None:
    """A cable that is open at one end still draws its charging current at the other.

    If it is no tie, or the case's ties cannot hang so, that becomes a shunt of the bus.
    """
    into: dict[str | None, str] = {alias: name for name, bus in draft.buses.items() for alias in (name, *bus.aliases)}
    for branch in branches:
        start, end = map(into.get, branch.if_closed or (None, None))
        is_tie = bool(start and end and start != end) and branch.impedance_pu.real >= 0
        live_bus = into.get(branch.from_bus or branch.to_bus)
        if is_tie:
            open_at = ("to" if branch.from_bus else "from") if live_bus and can_hang else None
            draft.ties.append(replace(_without_controls(branch), from_bus=start, to_bus=end, open_at=open_at))
            draft.note("Normally open points stay open, and studies may close them", branch.name)
        if live_bus and not (is_tie and can_hang):
            seen_pu = hanging_admittance(
                branch.impedance_pu, branch.shunt_pu, branch.present_tap, bool(branch.from_bus)
            )
            draft.buses[live_bus].shunt_pu += seen_pu
            draft.note("Branches open at one end become the shunt that they are at the other", branch.name)
        elif not is_tie:
            draft.note("Left out, being open at both ends", branch.name)


def switch_every_line(draft: Draft) -> None:
    """For a source that has open lines, and does not say where its switches are."""

    def is_line(branch: Branch) -> bool:
        levels = {draft.buses[bus].vn_kv for bus in (branch.from_bus, branch.to_bus) if bus}
        return len(levels) < 2 and branch.tap == 1 and not (branch.shift_deg or branch.tap_changer)

    if any(branch.if_closed for branch in draft.branches):
        draft.branches = [replace(branch, is_switchable=is_line(branch)) for branch in draft.branches]
        draft.note("The file has open lines and lists no switches on lines, so every line is switchable")


def _without_controls(branch: Branch) -> Branch:
    impedance_pu = branch.impedance_pu if abs(branch.impedance_pu) > _LEAST_IMPEDANCE_PU else _LEAST_IMPEDANCE_PU
    return replace(branch, impedance_pu=complex(impedance_pu), tap=branch.present_tap, tap_changer=None)
