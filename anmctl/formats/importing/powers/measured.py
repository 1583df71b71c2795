"""From a file of measured powers to the profile of each device: a factor on its power in the grid's file."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.formats.alignment import shown, start_of
from anmctl.formats.importing.draft import Device, Draft, Recorded, listed
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.importing.powers.doubts import Metered, check_sizes, with_true_signs
from anmctl.formats.importing.powers.map_file import MapRow, read_map
from anmctl.formats.importing.powers.matching import Match, match_columns
from anmctl.formats.importing.powers.meter_file import MeterFile
from anmctl.formats.importing.powers.tally import Matched
from anmctl.formats.importing.powers.titles import words_of
from anmctl.formats.importing.profiles import Profiles, timeline_of
from anmctl.formats.importing.topology import distinct
from anmctl.formats.series import Series

_NAMES_SHOWN = 4


def measured_profiles(draft: Draft, options: ImportOptions) -> tuple[Profiles, list[Matched]]:
    """Sets each device's `profile`, and its power where the grid's file has none to scale."""
    assert options.powers
    map_notes: list[str] = []
    rows = read_map(options.map, map_notes)
    for note in map_notes:
        draft.note(note)
    expected = {words_of(device.name) for device in draft.devices} | {words_of(row.column) for row in rows}
    file = MeterFile(options.powers, options, expected)
    matches = _matches(draft, file, rows)
    powers = file.read(list(dict.fromkeys(match.column for match in matches)))
    for note in powers.notes:
        draft.note(f"{file.path.name}: {note}")
    metered = with_true_signs(_metered(matches, powers, file.path), draft, file.path, options.trust_powers)
    check_sizes(metered, draft, file.path, options.trust_powers)
    tally = [Matched.of(match, powers) for match in matches]

    for device in draft.devices:
        device.profile = None
    factors = _serve_unmatched(draft, metered, options)
    titles = [f"{each.device.name}{suffix}" for each in metered for suffix in ("", ".q")]
    # A column called `time` would be taken for the times.
    names = distinct(["time", *factors, *titles])[1 + len(factors) :]
    for each, p_name, q_name in zip(metered, names[::2], names[1::2], strict=True):
        factors |= _follow(draft, each, p_name, q_name)
    draft.note(f"The case has {len(powers):,} steps of {powers.step_minutes} minutes from {shown(start_of(powers))}")
    draft.note("No measured power is known ahead: a policy forecasts each from the rows that it has seen")
    recorded = Recorded(timeline_of(powers, draft), factors)
    return Profiles(draft, recorded, is_measured=True), tally


def _matches(draft: Draft, file: MeterFile, rows: Sequence[MapRow]) -> list[Match]:
    matches = match_columns(file.columns, draft.devices, rows, file.path)
    for match in matches:
        if match.device.battery:
            draft.note("Batteries take the policy's orders, so their columns are not used", match.column.title)
    matches = [match for match in matches if not match.device.battery]
    if not matches:
        titles = listed([repr(column.title) for column in file.columns], _NAMES_SHOWN)
        names = listed([repr(device.name) for device in draft.devices], _NAMES_SHOWN) or "none"
        cause = f"no column is named as a load or a generator. It has {titles}, and the grid has {names}"
        mend = "Pair them with --map COLUMN=DEVICE, or --map FILE with the header `column,device`."
        raise InputError(cause, mend, file.path)
    used = {match.column for match in matches}
    if unused := [column.title for column in file.columns if column not in used]:
        draft.note(f"Columns of {file.path.name} that match no device (--map)", *unused)
    return matches


def _metered(matches: Sequence[Match], powers: Series, path: Path) -> list[Metered]:
    """The columns of one device add up."""
    by_device: dict[str, list[Match]] = defaultdict(list)
    for match in matches:
        by_device[match.device.row].append(match)

    def total(terms: Sequence[Match]) -> Floats:
        scaled = [powers.columns[term.column.title] * (1 if term.scale is None else term.scale) for term in terms]
        return np.sum(scaled, axis=0)

    metered = []
    for own in by_device.values():
        device = own[0].device
        active = [match for match in own if not match.is_reactive]
        reactive = [match for match in own if match.is_reactive]
        if not active:
            cause = f"{device.name!r} has the reactive column {reactive[0].column.title!r}, and no active one"
            raise InputError(cause, f"Add one, or leave this out with --map '{reactive[0].column.title}='.", path)
        is_vouched_for = all(match.scale is not None for match in active)
        metered.append(Metered(device, total(active), total(reactive) if reactive else None, is_vouched_for))
    return metered


def _follow(draft: Draft, metered: Metered, p_name: str, q_name: str) -> dict[str, Floats]:
    """The device's factors. They are on the grid's own power, which stands for its rating and tells no future."""
    device = metered.device
    given_mva = device.power_mva
    p_mw = abs(given_mva.real) or metered.peak_mw or 1.0
    if not given_mva.real and metered.peak_mw:
        draft.note("With no power in the grid's file, these are rated at their measured peak", device.name)
    factors = {p_name: metered.p_mw / p_mw}
    if metered.q_mvar is None:
        tan_phi = given_mva.imag / given_mva.real if given_mva.real else 0.0
        if tan_phi:
            draft.note("With no reactive column, these keep the power factor of the grid's file", device.name)
        elif given_mva.imag:
            draft.note("With no reactive column and no power factor in the grid's file, these have no Q", device.name)
        device.power_mva = complex(p_mw, p_mw * tan_phi)
        device.profile = (p_name, p_name)
        return factors
    # The two factors peak alike, so that Q over P is a power factor at which a service can run.
    q_mvar = float(np.copysign(abs(metered.q_mvar).max(), metered.q_mvar.sum())) * p_mw / (metered.peak_mw or p_mw)
    device.power_mva = complex(p_mw, q_mvar)
    device.profile = (p_name, q_name)
    return factors | {q_name: metered.q_mvar / (q_mvar or 1.0)}


def _serve_unmatched(draft: Draft, metered: Sequence[Metered], options: ImportOptions) -> dict[str, Floats]:
    """Gives the other devices their default, and returns the factors that they follow."""
    measured = {each.device.row for each in metered}
    factors: dict[str, Floats] = {}
    for device in draft.devices:
        if device.row in measured or device.battery:
            continue
        name = f"{device.kind} (alike)"
        if options.unmatched == "alike" and name not in factors:
            factors |= _shared_factor(name, device, metered)
        if options.unmatched == "zero":
            device.power_mva = 0j
            draft.note("Devices with no column have no power (--unmatched)", device.name)
        elif name in factors:
            device.profile = (name, name)
            draft.note("Devices with no column follow the measured ones of their kind (--unmatched)", device.name)
        else:
            draft.note("Devices with no column stay at the grid file's power, day and night (--unmatched)", device.name)
    return factors


def _shared_factor(name: str, device: Device, metered: Sequence[Metered]) -> dict[str, Floats]:
    """The total of the measured devices of this kind, over their total in the grid's file. Empty if there are none."""
    alike = [each for each in metered if each.device.kind == device.kind and each.device.power_mva.real > 0]
    if not alike:
        return {}
    return {name: np.sum([each.p_mw for each in alike], axis=0) / sum(each.device.power_mva.real for each in alike)}
