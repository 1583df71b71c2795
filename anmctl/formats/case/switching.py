"""A case with some of its branches opened or closed."""

from collections.abc import Collection
from typing import Any

from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.links import changed, unfed_buses, with_links
from anmctl.formats.case.schema import device_sections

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
    links = [
        changed(link, open=link.name in opened) if link.name in (*opened, *closed) else link for link in file.links
    ]
    unfed = gone = cut_off(file, opened, closed)
    if len(entries.buses) - len(unfed) <= len(entries.slack):  # a case needs a branch, so the grid stays, and is empty
        links, gone = file.links, set()
    links = [link for link in links if gone.isdisjoint(link.buses)]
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
    update["buses"] = [bus for bus in entries.buses if bus.name not in gone]
    return file.edited(with_links(entries, links).model_copy(update=update))


def _without_power(entry: Any, bus: str) -> Any:
    """Return the device with no power, at a bus that is still there."""
    kept = {key: getattr(entry, key) for key in entry.model_fields_set.difference(_OF_A_SUPPLIED_DEVICE)}
    return entry.model_construct(**kept | {key: 0.0 for key in entry.POWERS if kept.get(key)} | {"bus": bus})


def cut_off(file: CaseFile, opened: Collection[str], closed: Collection[str] = ()) -> set[str]:
    """Return the buses that would have no supply."""
    links = (link for link in file.links if link.name not in opened and (link.name in closed or not link.entry.open))
    return unfed_buses(file.entries, links)
