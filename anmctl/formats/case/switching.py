"""A case with some of its branches opened or closed."""

from collections.abc import Collection
from typing import Any

from anmctl.formats.case.conductors import phases_of
from anmctl.formats.case.equipment_keys import LineEntry
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.links import Link, changed, unfed_buses, with_links
from anmctl.formats.case.schema import BranchEntry, BusEntry, CaseEntries, device_sections

_OF_A_SUPPLIED_DEVICE = ("phases", "connection", "neutral", "voltage", "inverter", "hold", "flex")


def switched(
    file: CaseFile, opened: Collection[str], closed: Collection[str] = (), disconnected: Collection[str] = ()
) -> CaseFile:
    """Return the case with these branches opened and closed, and with these devices disconnected.

    Buses that are cut off are left out, and so are the controls that measure there. Their devices stay in the case
    with no power, so that a run can go on through an outage: a car waits, a building cools, and no draw of a model
    changes hands.
    """
    entries = file.entries
    unfed = cut_off(file, opened, closed)

    def as_switched(link: Link) -> Link:
        open_at = getattr(link.entry, "open_at", None)
        if link.name in opened:
            return changed(link, open=True, **{"open_at": None} if open_at else {})
        if link.name in closed:
            return changed(link, open=False)
        if link.entry.open and open_at and getattr(link.entry, f"{open_at}_bus") in unfed:
            return changed(link, **{f"{open_at}_bus": entries.slack[0].bus})  # it still hangs on its other end
        return link

    links = [link for link in map(as_switched, file.links) if unfed.isdisjoint(link.buses)]
    live = {link.name for link in links if not link.entry.open}

    def has_supply(entry: Any) -> bool:
        branch = getattr(entry, "branch", None)
        return getattr(entry, "bus", None) not in unfed and (branch is None or branch in live)

    def as_it_stands(entry: Any) -> Any:
        if has_supply(entry) and entry.name not in disconnected:
            lost = [key for key in ("regulator", "switch") if not has_supply(getattr(entry, key, None))]
            return entry.model_copy(update=dict.fromkeys(lost))
        return _without_power(entry, entries.slack[0].bus) if getattr(entry, "POWERS", ()) else None

    update = {key: list(filter(None, map(as_it_stands, getattr(entries, key)))) for key in device_sections()}
    update["buses"] = [bus for bus in entries.buses if bus.name not in unfed]
    left = with_links(entries, links).model_copy(update=update)
    if entries.has_phases and not left.has_phases:
        left = left.model_copy(update={"slack": [own.model_copy(update={"phases": [1, 2, 3]}) for own in left.slack]})
    return file.edited(left if len(left.buses) > len(left.slack) else _with_a_stub(left, min(unfed)))


def _with_a_stub(entries: CaseEntries, name: str) -> CaseEntries:
    """A grid needs a bus that is no source. This one draws no current, and has no limit that it could violate."""
    source = next(bus for bus in entries.buses if bus.name == entries.slack[0].bus)
    phases = [phases_of(source)[0]] if entries.has_phases else None
    buses = [*entries.buses, BusEntry(name=name, vn_kv=source.vn_kv, vm_min_pu=0.01, vm_max_pu=10, phases=phases)]
    ends: dict[str, Any] = {"name": f"stub to {name}", "from_bus": source.name, "to_bus": name}
    if phases:
        line = LineEntry(**ends, phases=phases, r_ohm=1, x_ohm=0, rating_a=None)
        return entries.model_copy(update={"buses": buses, "lines": [*entries.lines, line]})
    branch = BranchEntry(**ends, r_pu=1, x_pu=0, rating_mva=None)
    return entries.model_copy(update={"buses": buses, "branches": [*entries.branches, branch]})


def _without_power(entry: Any, bus: str) -> Any:
    """Return the device with no power, at a bus that is still there."""
    kept = {key: getattr(entry, key) for key in entry.model_fields_set.difference(_OF_A_SUPPLIED_DEVICE)}
    return entry.model_construct(**kept | {key: 0.0 for key in entry.POWERS if kept.get(key)} | {"bus": bus})


def cut_off(file: CaseFile, opened: Collection[str], closed: Collection[str] = ()) -> set[str]:
    """Return the buses that would have no supply."""
    links = (link for link in file.links if link.name not in opened and (link.name in closed or not link.entry.open))
    return unfed_buses(file.entries, links)
