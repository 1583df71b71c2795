"""Proposes options from a catalogue, for the limits that are violated as the grid's devices grow.

Each round builds the cables and transformers proposed so far, and proposes more for what is still violated, a section
at a time. Tap changers, a battery and other open points are proposed beside them, and so are the cables that the grid
needs with those open points. The search chooses among them all.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from anmctl.arrays import Floats
from anmctl.devices.batteries.keys import BatteryEntry
from anmctl.devices.taps.keys import RegulatorEntry, TapChangerEntry
from anmctl.formats.case.file import CaseFile
from anmctl.grid.limits import VOLTAGE_SCALE_PU
from anmctl.grid.phased import UNBALANCE, PhasedNetwork
from anmctl.report.wording import joined
from anmctl.simulation.case import Case
from anmctl.studies.reinforcement.catalogue import TapChanger, at_level
from anmctl.studies.reinforcement.open_points import good_open_points, present_open_points, with_each
from anmctl.studies.reinforcement.options import Option, built, named
from anmctl.studies.reinforcement.outages import after_outage, closed_branches, outage_of
from anmctl.studies.reinforcement.periods import Period
from anmctl.studies.reinforcement.radial import Radial
from anmctl.studies.reinforcement.screening import COLLAPSE, screen
from anmctl.studies.reinforcement.study import Study
from anmctl.studies.reinforcement.wires import Wires, Work

_ROUNDS = 8
_SPARE = 1.05  # on the power of a battery
_MOST_A_ROUND = 30  # options: with more sections than this, successive ones go together
_LEAST_PROGRESS = 0.9  # a feeder's voltage gets more cables only while the last ones cut its violation to this share
_COLLAPSE_LOADING = 2.0  # that a grid's branches are taken to have, where it has no power flow
_LEANS_PU = (0.01, 0.0, 0.03)  # of a new regulator's set-point, from the middle of its bus's band
_HALF_BAND = 0.6  # of a tap's step
_WITH_BATTERIES = ("hedged", "lookahead")


@dataclass
class Violations:
    """The worst that a grid meets in any scenario and year, with no control."""

    loading: dict[str, float] = field(default_factory=dict)  # of every rated branch, as a share of its rating
    voltage_pu: dict[str, float] = field(default_factory=dict)  # by bus: above its band, or if negative below it
    unbalance_pu: dict[str, float] = field(default_factory=dict)  # by the limit's name
    paths: dict[str, list[str]] = field(default_factory=dict)  # the branches that lead to each of those two

    @property
    def overloads(self) -> dict[str, float]:
        return {name: loading for name, loading in self.loading.items() if loading > 1}

    def enter(self, study: Study, file: CaseFile, periods: Sequence[Period], every_year: bool) -> None:
        """Unless a regulator makes it otherwise, the worst is in the first year or the last."""
        radial, last = Radial.of(file), study.spec.years - 1
        regulators = [entry.regulator for entry in getattr(file.entries, "tap_changers", ())]
        held = [each.bus for each in regulators if each and each.bus]
        for scenario in range(len(study.scenarios)):
            for year in range(last + 1) if every_year else {0, last}:
                found = screen(study, file, scenario, year, periods)
                while found.peak.max() >= COLLAPSE and year:  # it tells nothing, so go back to a year that does
                    year = year * 3 // 4
                    found = screen(study, file, scenario, year, periods)
                self._enter(
                    found.base.case, np.where(found.peak < COLLAPSE, found.peak, _COLLAPSE_LOADING - 1), radial, held
                )

    def _enter(self, case: Case, peak: Floats, radial: Radial, held: Sequence[str]) -> None:
        """A regulator that holds a far bus moves the whole busbar with it, so the lines to that bus count too."""
        limits, network = case.limits, case.network
        elements = network.circuit.elements
        for limit, at in enumerate(limits.phasor):
            if limit >= limits.first_current:
                name = elements.names[elements.owner[at - network.buses]]
                if not name.startswith(UNBALANCE):
                    self.loading[name] = max(self.loading.get(name, 0), 1 + peak[limit])
                elif peak[limit] > 0:
                    self._enter_unbalance(name, peak[limit] * limits.bound[limit], radial)
            elif peak[limit] > 0:
                bus = (
                    network.site_names[network.site[at]]
                    if isinstance(network, PhasedNetwork)
                    else network.bus_names[at]
                )
                by_pu = math.copysign(peak[limit] * VOLTAGE_SCALE_PU, limits.slope[limit])
                if abs(by_pu) > abs(self.voltage_pu.get(bus, 0)):
                    ends = [bus, *(each for each in held if radial.busbar(each) == radial.busbar(bus))]
                    lines = (link.name for end in ends for link in radial.lines_to(end))
                    self.voltage_pu[bus], self.paths[bus] = by_pu, list(dict.fromkeys(lines))

    def _enter_unbalance(self, name: str, by_pu: float, radial: Radial) -> None:
        """No tap changer makes up for a transformer's part in it, so the transformers count like the lines."""
        bus = name.removeprefix(UNBALANCE)
        self.unbalance_pu[name] = max(self.unbalance_pu.get(name, 0), by_pu)
        self.paths[name] = [
            link.name for link in (*radial.transformers_into(radial.busbar(bus)), *radial.lines_to(bus))
        ]


def propose(study: Study, periods: Sequence[Period], outages: Sequence[str]) -> tuple[list[Option], list[str]]:
    """Return the options, and notes on what the catalogue lacks. `outages` are those that a plan must survive."""
    wires = Wires(study)
    first = _violations(study, study.file, (), periods)
    options = _cables(wires, study.file, first, periods, outages)
    options += filter(None, [*_tap_changers(study, wires.radial, first), _battery(study, wires.radial, first)])

    def further_cables(file: CaseFile) -> list[Option]:
        known = [each.changes for each in options]
        found = _cables(Wires(study), file, _violations(study, file, (), periods), periods, outages)
        return [each for each in found if each.changes not in known]

    if uncut := _without_volt_watt(study.file):
        options += further_cables(uncut)
    if study.catalogue.open_points_eur is not None and present_open_points(study.file):
        made_up = study.catalogue.made_up_words("open_points_eur")
        option = Option("new open points", "", study.catalogue.open_points_eur, made_up=made_up)
        for moved in with_each(option, study.file, good_open_points(study, periods, named(options))):
            options += [moved, *further_cables(built(study.file, [moved]))]
    return named(options), wires.notes()


def _without_volt_watt(file: CaseFile) -> CaseFile | None:
    """Such curves hide a weak grid by cutting energy, which a cable may save for less. Return None with no curve."""
    generators = [
        entry.model_copy(update={"inverter": entry.inverter.model_copy(update={"volt_watt": None})})
        if entry.inverter and entry.inverter.volt_watt
        else entry
        for entry in file.entries.generators
    ]
    has_curves = generators != list(file.entries.generators)
    return file.edited(file.entries.model_copy(update={"generators": generators})) if has_curves else None


def _cables(
    wires: Wires, file: CaseFile, first: Violations, periods: Sequence[Period], outages: Sequence[str]
) -> list[Option]:
    """Propose cables and transformers for a grid with these open points, which has the `first` violations."""
    study = wires.study
    laid: list[Option] = []
    others: list[Option] = []
    for name in (name for name in outages if name in closed_branches(file)):
        outage = outage_of(study, file, name, 0, study.spec.years - 1, periods)
        # Where a tie restores the supply, a spare is a rival to strengthening the way round, and is not built on.
        own, chosen = (wires, laid) if any(outage.still_lost) else (Wires(study), others)
        if outage.harm(may_curtail=False) and (works := own.spare(name, first.loading.get(name, 1.0))):
            chosen.append(own.option(works))
    before_pu: dict[str, float] = {}
    for _ in range(_ROUNDS):
        laid = named(laid)
        violations = _violations(study, built(file, laid), outages, periods) if laid or outages else first
        ways = _ways(wires, violations, before_pu)
        if not ways:
            break
        size = math.ceil(len(ways) / _MOST_A_ROUND)
        laid += _in_pieces(wires, [works[0] for works in ways], size)
        rivals = (work for works in ways for work in works[1:])
        are_few = len(ways) <= _MOST_A_ROUND // 3
        others += [wires.option([work]) for work in rivals if are_few or wires.kind(work.link) == "transformer"]
    known = [each.changes for each in laid]
    return [*laid, *(each for each in others if each.changes not in known)]


def _violations(study: Study, file: CaseFile, outages: Sequence[str], periods: Sequence[Period]) -> Violations:
    violations, whole = Violations(), [study.year.whole]
    violations.enter(study, file, whole, every_year=file.build().controlled.can_move)
    for branch in (branch for branch in outages if branch in closed_branches(file)):
        tie = outage_of(study, file, branch, 0, study.spec.years - 1, periods).close
        violations.enter(study, after_outage(file, branch, tie), whole, every_year=False)
    return violations


def _ways(wires: Wires, violations: Violations, before_pu: dict[str, float]) -> list[list[Work]]:
    """Return the ways to strengthen each weak section, the cheapest first.

    A section is weak if it is overloaded, or leads to its feeder's worst voltage. `before_pu` has that voltage's
    violation in the round before, by the feeder's first line, and is brought up to date.
    """
    loading: dict[str, float] = {}
    for name, own in violations.overloads.items():
        if original := wires.original(name):
            loading[original] = max(loading.get(original, 0), own)
    ways = {name: wires.for_loading(name, own) for name, own in loading.items()}
    feeders = set()
    off_pu = violations.voltage_pu | violations.unbalance_pu
    for bus in sorted(off_pu, key=lambda bus: -abs(off_pu[bus])):
        path = list(filter(None, map(wires.original, violations.paths[bus])))
        if (feeder := path[0] if path else bus) in feeders:
            continue
        feeders.add(feeder)
        by_pu = abs(off_pu[bus])
        is_mending = by_pu < _LEAST_PROGRESS * before_pu.get(feeder, np.inf) or bool(loading)
        before_pu[feeder] = by_pu
        ways |= {name: wires.beside(name) for name in path if is_mending and name not in ways}
    return [works for works in ways.values() if works]


def _in_pieces(wires: Wires, works: Sequence[Work], size: int) -> Iterator[Option]:
    """Yield an option for each so many successive sections of one feeder that are strengthened alike."""
    radial = wires.radial

    def place(work: Work) -> tuple[str, str, bool]:
        return radial.feeder(work.link), wires.kind(work.link), work.is_beside

    for _, group in groupby(
        sorted(works, key=lambda work: (place(work), radial.depth(radial.far_end(work.link)))), place
    ):
        alike = list(group)
        yield from (wires.option(alike[first : first + size]) for first in range(0, len(alike), size))


def _tap_changers(study: Study, radial: Radial, violations: Violations) -> Iterator[Option]:
    """Propose one on the transformers that feed a bus with a violated voltage, at a few set-points.

    They lean away from the worst violation, but for one in the middle of the band. Which is best depends on the cables.
    """
    file = study.file
    regulated = {entry.branch for entry in getattr(file.entries, "tap_changers", ()) if entry.regulator}
    by_busbar: dict[str, list[float]] = defaultdict(list)
    for bus, by_pu in violations.voltage_pu.items():
        by_busbar[radial.busbar(bus)].append(by_pu)
    for busbar, violations_pu in by_busbar.items():
        links = radial.transformers_into(busbar)
        kinds = at_level(study.catalogue.tap_changers, max(map(radial.highest_kv, links), default=np.inf))
        if not kinds or regulated.intersection(link.name for link in links):
            continue
        limits, away = radial.bus[busbar], -np.sign(max(violations_pu, key=abs))
        room_pu = (limits.vm_max_pu - limits.vm_min_pu) / 2 - _HALF_BAND * kinds[0].step_pct / 100
        for lean_pu in (each for each in _LEANS_PU if each <= max(room_pu, 0)):
            middle_pu = (limits.vm_min_pu + limits.vm_max_pu) / 2 + away * lean_pu
            yield _tap_changer(study, kinds[0], [link.name for link in links], busbar, middle_pu)


def _tap_changer(study: Study, kind: TapChanger, branches: list[str], busbar: str, middle_pu: float) -> Option:
    half_pu = _HALF_BAND * kind.step_pct / 100
    regulator = RegulatorEntry(bus=busbar, vm_lower_pu=middle_pu - half_pu, vm_upper_pu=middle_pu + half_pu)
    keys = {"step_pct": kind.step_pct, "lowest": -kind.positions, "highest": kind.positions, "regulator": regulator}
    entries = [
        TapChangerEntry.model_validate({"name": f"new tap of {name}", "branch": name} | keys) for name in branches
    ]
    what = (
        f"a tap changer of ±{kind.positions} × {kind.step_pct:g}% on {joined(branches)}, that"
        f" holds bus {busbar} at {middle_pu:.3f} ± {half_pu:.3g} p.u."
    )
    cost_eur, made_up = len(branches) * kind.cost_eur, study.catalogue.made_up_words("tap_changers")
    name = f"tap changer for {middle_pu:.3f} p.u. at bus {busbar}"
    return Option(name, what, cost_eur, kind.life_years, (), entries, made_up=made_up)


def _battery(study: Study, radial: Radial, violations: Violations) -> Option | None:
    """Propose one just behind the worst overload, with the power to take it."""
    kind = study.catalogue.battery
    overloaded = [name for name in violations.overloads if name in radial.link]
    if not (kind and overloaded and study.spec.policy in _WITH_BATTERIES):
        return None
    link = radial.link[max(overloaded, key=violations.loading.__getitem__)]
    mw = float(f"{_SPARE * (violations.loading[link.name] - 1) * radial.rating_mva[link.name]:.2g}")
    bus, mwh = radial.far_end(link), kind.hours * mw
    entry = BatteryEntry(name="new battery", bus=bus, capacity_mwh=mwh, charge_mw=mw, discharge_mw=mw)
    what, made_up = f"a battery of {mw:g} MW and {mwh:g} MWh at bus {bus}", study.catalogue.made_up_words("battery")
    return Option(
        f"battery at bus {bus}", what, mwh * kind.eur_per_mwh, kind.life_years, battery=entry, made_up=made_up
    )
