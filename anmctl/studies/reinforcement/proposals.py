"""Proposes options for the limits that bind in the last year, from a catalogue.

Each round builds all the wires proposed so far, and proposes stronger ones for what is still broken. Tap changers, a
battery and other open points are proposed beside them. The search then chooses among them all.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from anmctl.devices.batteries.keys import BatteryEntry
from anmctl.devices.taps.keys import RegulatorEntry, TapChangerEntry
from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.links import Link
from anmctl.formats.importing.topology import distinct
from anmctl.grid.limits import VOLTAGE_SCALE_PU
from anmctl.grid.phased import PhasedNetwork
from anmctl.planning.access.ascent import BROKEN
from anmctl.report.wording import joined
from anmctl.studies.reinforcement.catalogue import at_level
from anmctl.studies.reinforcement.open_points import best_open_points, present_open_points
from anmctl.studies.reinforcement.options import Option, built
from anmctl.studies.reinforcement.periods import Period
from anmctl.studies.reinforcement.radial import Radial
from anmctl.studies.reinforcement.screening import screen
from anmctl.studies.reinforcement.spec import MOST_OPTIONS
from anmctl.studies.reinforcement.study import Study
from anmctl.studies.reinforcement.wires import Wires

_ROUNDS = 5
_SPARE = 1.05  # on a peak loading
_PIECES = 3  # into which the path to a bus with a bad voltage is cut
_WITH_BATTERIES = ("hedged", "lookahead")


class Breaches(NamedTuple):
    """The worst of the last year, over all scenarios."""

    loading: dict[str, float]  # by overloaded branch, as a share of its rating
    voltage_pu: dict[str, float]  # by bus: how far it is above its band, or if negative below


def breaches_of(study: Study, file: CaseFile, periods: Sequence[Period]) -> Breaches:
    found = Breaches({}, {})
    for scenario in range(len(study.scenarios)):
        case = study.case(file, scenario, study.spec.years - 1)
        peak, limits, network = screen(study, case, periods).peak, case.limits, case.network
        for limit in np.flatnonzero(peak > BROKEN):
            at = limits.phasor[limit]
            if limit >= limits.first_current:
                name = network.circuit.elements.names[network.circuit.elements.owner[at - network.buses]]
                found.loading[name] = max(found.loading.get(name, 0), 1 + peak[limit])
                continue
            bus = network.site_names[network.site[at]] if isinstance(network, PhasedNetwork) else network.bus_names[at]
            by_pu = math.copysign(peak[limit] * VOLTAGE_SCALE_PU, limits.slope[limit])
            found.voltage_pu[bus] = max(found.voltage_pu.get(bus, 0), by_pu, key=abs)
    return found


def propose(study: Study, periods: Sequence[Period], outages: Sequence[str]) -> tuple[list[Option], list[str]]:
    """The options, and what had to be assumed or left."""
    radial, wires = Radial.of(study.file), Wires(study)
    first = breaches = breaches_of(study, study.file, periods)
    options: list[Option] = []
    for _ in range(_ROUNDS):
        stronger = [wires.stronger(group) for group in _weak_groups(radial, wires, breaches)]
        if not any(stronger):
            break
        options += filter(None, stronger)
        breaches = breaches_of(study, built(study.file, options), periods)
    doubled = (wires.doubled([radial.link[name]]) for name in outages if study.spec.survive != "all")
    options += filter(None, [*doubled, *_tap_changers(study, radial, first), _battery(study, radial, first)])
    if study.catalogue.open_points_eur is not None and present_open_points(study.file):
        option = with_best_open_points(study, Option("new open points", "", study.catalogue.open_points_eur), periods)
        options += [option] if option.open != present_open_points(study.file) else []
    notes = wires.notes()
    if len(options) > MOST_OPTIONS:
        notes.append(
            f"Of {len(options)} proposals, only the first {MOST_OPTIONS} are weighed. Study a feeder at a time."
        )
    names = distinct(option.name for option in options)
    return [replace(option, name=name) for option, name in zip(options, names, strict=True)][:MOST_OPTIONS], notes


def with_best_open_points(study: Study, option: Option, periods: Sequence[Period]) -> Option:
    best = best_open_points(study, periods)
    in_order = [link.name for link in study.file.links if link.name in best]
    return replace(option, open=best, what=f"open {joined(in_order, 12)}")


def _weak_groups(radial: Radial, wires: Wires, breaches: Breaches) -> Iterator[dict[str, float]]:
    """Branches that are strengthened together, each with the multiple of its present strength that it needs."""
    overloaded: dict[tuple[str, bool], dict[str, float]] = defaultdict(dict)
    for name, loading in breaches.loading.items():
        if link := radial.link.get(wires.original(name)):
            overloaded[radial.feeder(link), radial.is_transformer(link)][link.name] = _SPARE * loading
    yield from overloaded.values()

    worst_first = sorted(breaches.voltage_pu, key=lambda bus: -abs(breaches.voltage_pu[bus]))
    taken = {name for group in overloaded.values() for name in group}
    feeders = set()
    for bus in worst_first:
        path = radial.lines_to(bus)
        if path and path[0].name not in feeders:
            feeders.add(path[0].name)
            for piece in _pieces(wires, [link for link in path if link.name not in taken]):
                yield {link.name: 1.5 for link in piece}


def _pieces(wires: Wires, path: Sequence[Link]) -> Iterator[list[Link]]:
    """Of about equal lengths."""
    km = np.array([wires.length_km(link) for link in path])
    piece = (_PIECES * (np.cumsum(km) - km / 2) / km.sum()).astype(int) if len(path) else km
    for number in np.unique(piece):
        yield [link for link, own in zip(path, piece, strict=True) if own == number]


def _tap_changers(study: Study, radial: Radial, breaches: Breaches) -> Iterator[Option]:
    """On the transformers that feed a bus with a bad voltage. It holds them off the side that is broken."""
    file = study.file
    regulated = {entry.branch for entry in getattr(file.entries, "tap_changers", ()) if entry.regulator}
    by_busbar: dict[str, list[float]] = defaultdict(list)
    for bus, by_pu in breaches.voltage_pu.items():
        by_busbar[radial.busbar(bus)].append(by_pu)
    for busbar, breaches_pu in by_busbar.items():
        links = radial.transformers_into(busbar)
        kinds = at_level(study.catalogue.tap_changers, max(map(radial.highest_kv, links), default=np.inf))
        if not kinds or regulated.intersection(link.name for link in links):
            continue
        kind, limits = kinds[0], radial.bus[busbar]
        middle_pu = (limits.vm_min_pu + limits.vm_max_pu) / 2 - 0.01 * np.sign(max(breaches_pu, key=abs))
        half_pu = 0.6 * kind.step_pct / 100
        regulator = RegulatorEntry(bus=busbar, vm_lower_pu=middle_pu - half_pu, vm_upper_pu=middle_pu + half_pu)
        keys = {"step_pct": kind.step_pct, "lowest": -kind.positions, "highest": kind.positions, "regulator": regulator}
        entries = [
            TapChangerEntry.model_validate({"name": f"new tap of {link.name}", "branch": link.name} | keys)
            for link in links
        ]
        what = (
            f"a tap changer on {joined([link.name for link in links])}, that holds bus {busbar} at {middle_pu:.3f} p.u."
        )
        yield Option(
            f"tap changer at bus {busbar}", what, len(links) * kind.cost_eur, kind.life_years, tap_changers=entries
        )


def _battery(study: Study, radial: Radial, breaches: Breaches) -> Option | None:
    """Just behind the worst overload, with the power to take it."""
    kind = study.catalogue.battery
    overloaded = [name for name in breaches.loading if name in radial.link]
    if not (kind and overloaded and study.spec.policy in _WITH_BATTERIES):
        return None
    link = radial.link[max(overloaded, key=breaches.loading.__getitem__)]
    mw = float(f"{_SPARE * (breaches.loading[link.name] - 1) * radial.rating_mva[link.name]:.2g}")
    bus, mwh = radial.far_end(link), kind.hours * mw
    entry = BatteryEntry(name="new battery", bus=bus, capacity_mwh=mwh, charge_mw=mw, discharge_mw=mw)
    return Option(
        f"battery at bus {bus}", f"{mw:g} MW and {mwh:g} MWh", mwh * kind.eur_per_mwh, kind.life_years, battery=entry
    )
