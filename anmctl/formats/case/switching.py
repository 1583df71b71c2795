"""A case with some of its branches opened or closed."""

from collections.abc import Collection
from typing import Any

from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.links import changed, unfed_buses, with_links
from anmctl.formats.case.schema import device_sections


def switched(file: CaseFile, opened: Collection[str], closed: Collection[str] = ()) -> CaseFile:
    """Buses that this cuts off are left out, with their devices. So are controls that measure there."""
    links = [
        changed(link, open=link.name in opened) if link.name in (*opened, *closed) else link for link in file.links
    ]
    unfed = unfed_buses(file.entries, (link for link in links if not link.entry.open))
    links = [link for link in links if unfed.isdisjoint(link.buses)]
    live = {link.name for link in links if not link.entry.open}

    def is_there(entry: Any) -> bool:
        branch = getattr(entry, "branch", None)
        return getattr(entry, "bus", None) not in unfed and (branch is None or branch in live)

    def with_live_controls(entry: Any) -> Any:
        lost = [key for key in ("regulator", "switch") if not is_there(getattr(entry, key, None))]
        return entry.model_copy(update=dict.fromkeys(lost))

    sections = {key: filter(is_there, getattr(file.entries, key)) for key in device_sections()}
    update: dict[str, Any] = {key: list(map(with_live_controls, kept)) for key, kept in sections.items()}
    update["buses"] = [bus for bus in file.entries.buses if bus.name not in unfed]
    return file.edited(with_links(file.entries, links).model_copy(update=update))


def cuts_off_all(file: CaseFile, opened: Collection[str], closed: Collection[str] = ()) -> bool:
    """Whether no bus but the slack's would be left, which is no case."""
    return len(file.entries.buses) - len(cut_off(file, opened, closed)) <= len(file.entries.slack)


def cut_off(file: CaseFile, opened: Collection[str], closed: Collection[str] = ()) -> set[str]:
    """The buses that would have no supply."""
    links = (link for link in file.links if link.name not in opened and (link.name in closed or not link.entry.open))
    return unfed_buses(file.entries, links)
