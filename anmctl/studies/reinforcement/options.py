"""What can be built, what it costs, and the case that a set of options makes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from anmctl.devices.batteries.keys import BatteryEntry
from anmctl.devices.taps.keys import TapChangerEntry
from anmctl.errors import InputError, suggest
from anmctl.formats.case.equipment_keys import TransformerEntry
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.links import Link, changed, with_links
from anmctl.formats.document import Document
from anmctl.formats.importing.topology import distinct
from anmctl.report.wording import joined
from anmctl.studies.reinforcement.spec import OptionEntry


class Change(NamedTuple):
    """New keys for a branch, or for so many copies beside it."""

    branch: str
    keys: dict[str, Any]
    copies: int = 0


@dataclass(frozen=True, eq=False)
class Option:
    name: str
    what: str
    cost_eur: float
    life_years: int | None = None
    changes: Sequence[Change] = ()
    tap_changers: Sequence[TapChangerEntry] = ()
    battery: BatteryEntry | None = None
    open: frozenset[str] | None = None  # of the switchable branches
    made_up: Sequence[str] = ()  # those of its figures that have no source, in words

    def purchases(self, year: int, until: int) -> range:
        """Return the years in which it is paid for, if it is built in one year and needed until another."""
        return range(year, max(until, year + 1), self.life_years or max(until, 1))

    def present_cost_eur(self, year: int, years: int, rate: float, removed: int | None = None) -> float:
        """If it first serves in this year, of so many. Its value falls evenly over its life, until it is `removed`."""
        if self.life_years is None:
            return self.cost_eur / (1 + rate) ** year
        purchases = self.purchases(year, years if removed is None else removed)
        left = 1 - (years - purchases[-1]) / self.life_years if removed is None else 0
        return self.cost_eur * (sum((1 + rate) ** -each for each in purchases) - left * (1 + rate) ** -years)


def named(options: Sequence[Option]) -> list[Option]:
    """Number the options that share a name."""
    names = distinct(option.name for option in options)
    return [replace(option, name=name) for option, name in zip(options, names, strict=True)]


def built(file: CaseFile, options: Iterable[Option]) -> CaseFile:
    """Of two that replace one branch, the stronger holds. Of two tap changers or open points, the later listed."""
    options = list(options)
    if not options:
        return file
    is_open = {link.name: link.entry.open for link in file.links}
    for option in (option for option in options if option.open is not None):
        is_open |= {link.name: link.name in (option.open or ()) for link in file.links if link.entry.switchable}
    old = {link.name: changed(link, open=is_open[link.name]) for link in file.links}
    taps = {entry.branch: entry for entry in getattr(file.entries, "tap_changers", ())}
    taps |= {entry.branch: entry for option in options for entry in option.tap_changers}

    links = dict(old)
    for index, change in _weakest_first(file, options):
        option, new = options[index], _resized(old[change.branch], change.keys)
        if not change.copies:
            links[change.branch] = new
        for copy in range(change.copies):
            name = f"{change.branch} ({option.name}{f', {copy + 1}' * (change.copies > 1)})"  # see `laid_beside`
            links[name] = new._replace(name=name)
            if change.branch in taps:
                taps[name] = taps[change.branch].model_copy(update={"name": f"tap of {name}", "branch": name})
    batteries = [*getattr(file.entries, "batteries", ()), *(option.battery for option in options if option.battery)]
    live_taps = [entry for entry in taps.values() if not links[entry.branch].entry.open]
    update = {"tap_changers": live_taps, "batteries": batteries}
    return file.edited(with_links(file.entries, links.values()).model_copy(update=update))


def replacements(file: CaseFile, options: Sequence[Option]) -> dict[str, list[int]]:
    """Return, for each branch, the options that replace it. Of those that are built, the last in the list holds."""
    by_branch: dict[str, list[int]] = {}
    for index, change in _weakest_first(file, options):
        by_branch.setdefault(change.branch, []).extend([index] * (not change.copies))
    return by_branch


def _weakest_first(file: CaseFile, options: Sequence[Option]) -> list[tuple[int, Change]]:
    """Return the options' changes, each with its option's index."""
    links = {link.name: link for link in file.links}
    changes = [(index, change) for index, option in enumerate(options) for change in option.changes]
    return sorted(changes, key=lambda pair: _strength(changed(links[pair[1].branch], **pair[1].keys)))


def laid_beside(file: CaseFile, branch: str) -> list[str]:
    """Return the branches that options have laid beside this one. They are switched with it."""
    buses = next(link.buses for link in file.links if link.name == branch)
    return [link.name for link in file.links if link.name.startswith(f"{branch} (") and link.buses == buses]


def _resized(link: Link, keys: Mapping[str, Any]) -> Link:
    """A winding that has a rating of its own keeps its share of the transformer's."""
    if "mva" not in keys or not isinstance(link.entry, TransformerEntry):
        return changed(link, **keys)
    times = keys["mva"] / link.entry.mva
    windings = [
        each.model_copy(update={"rating_mva": each.rating_mva and times * each.rating_mva})
        for each in link.entry.windings
    ]
    return changed(link, **keys, windings=windings)


def _strength(link: Link) -> tuple[float, float]:
    """Rank a branch by its rating, and then by how low its impedance is."""
    keys = dict(link.entry)
    rating = next((keys[key] or np.inf for key in ("rating_mva", "rating_a", "mva") if key in keys), 0)
    return rating, -sum(np.square(keys.get(key, 0)).sum() for key in ("r_pu", "x_pu", "r_ohm", "x_ohm"))


def read_option(document: Document, index: int, entry: OptionEntry, file: CaseFile) -> Option:
    """One whose `open` is `best` has none yet."""
    at, links = ("options", index), {link.name: link for link in file.links}
    branches = [*(entry.branch or ()), *(each.branch for each in entry.tap_changer or ())]
    for name in (*branches, *(entry.open if isinstance(entry.open, list) else ())):
        if name not in links:
            raise document.error(at, f"case {file.entries.name!r} has no branch {name!r}", suggest(name, links))
    for name in entry.branch or ():
        _require_keys_fit(document, at, links[name], entry.branch_keys)
    taps = [
        each.model_copy(update={"name": f"tap of {each.branch} ({entry.name})"}) for each in entry.tap_changer or ()
    ]
    option = Option(
        entry.name,
        _what(entry, file),
        entry.cost_eur,
        entry.life_years,
        changes=[Change(name, entry.branch_keys, int(entry.parallel)) for name in entry.branch or ()],
        tap_changers=taps,
        battery=entry.battery and entry.battery.model_copy(update={"name": f"battery ({entry.name})"}),
        open=frozenset(entry.open) if isinstance(entry.open, list) else None,
    )
    if entry.open is not None:
        _require_open_points(document, at, file, option.open)
    try:
        case = built(file, [option]).build()
    except InputError as error:
        raise document.error(at, f"with this option, {error.cause}", error.mend) from None
    for tap in (tap for tap in taps if tap.regulator and tap.name in case.taps.names):
        if not case.taps.automatic[case.taps.names.index(tap.name)]:
            cause = f"a tap changer on {tap.branch!r} does not move the voltage that its regulator holds"
            raise document.error((*at, "tap_changer"), cause, "Give a `bus` downstream of it.")
    return option


def _require_keys_fit(document: Document, at: tuple[str, int], link: Link, keys: dict[str, float]) -> None:
    schema = type(link.entry)
    for key in (key for key in keys if key not in schema.model_fields):
        cause = f"{link.name!r} is one of the case's `{link.at[0]}`, which have no `{key}`"
        raise document.error((*at, key), cause, "Give its own keys, or `parallel: true` alone.")
    try:
        schema.model_validate(link.entry.model_dump(exclude_unset=True) | keys)
    except ValidationError as failure:
        cause, _, mend = failure.errors()[0]["msg"].removeprefix("Value error, ").partition(". ")
        raise document.error(at, cause, mend) from None


def _require_open_points(document: Document, at: tuple[str, int], file: CaseFile, names: frozenset[str] | None) -> None:
    switchable = {link.name: link.entry.open for link in file.links if link.entry.switchable}
    if not any(switchable.values()):
        cause = f"case {file.entries.name!r} has no open point to move"
        raise document.error(
            (*at, "open"), cause, "Mark its ties `open` and `switchable`, and other branches `switchable`."
        )
    for name in sorted((names or frozenset()) - switchable.keys()):
        raise document.error((*at, "open"), f"branch {name!r} is not switchable", "Mark it so in the case.")
    if names is not None and len(names) < sum(switchable.values()):
        cause = f"it opens {len(names)} branches, where {sum(switchable.values())} are open now, and so closes a loop"
        raise document.error((*at, "open"), cause, "List every branch that is open afterwards.")


def switching_words(file: CaseFile, open_points: Collection[str]) -> str:
    """Say which switches open and which close, for these to be the open points."""
    switchable = [link for link in file.links if link.entry.switchable]
    groups = {
        "open": [link.name for link in switchable if link.name in open_points and not link.entry.open],
        "close": [link.name for link in switchable if link.name not in open_points and link.entry.open],
    }
    if not any(groups.values()):
        return "leave the open points as they are"
    groups["leave open"] = [link.name for link in switchable if link.name in open_points and link.entry.open]
    return "; ".join(f"{verb} {joined(names, len(names))}" for verb, names in groups.items() if names)


def _what(entry: OptionEntry, file: CaseFile) -> str:
    if entry.branch:
        return f"{'lay a branch beside' if entry.parallel else 'replace'} {joined(entry.branch)}"
    if entry.tap_changer:
        return f"a tap changer on {joined([each.branch for each in entry.tap_changer])}"
    if entry.battery:
        return f"a battery of {entry.battery.capacity_mwh:g} MWh at bus {entry.battery.bus}"
    return switching_words(file, entry.open) if isinstance(entry.open, list) else "move the open points"
