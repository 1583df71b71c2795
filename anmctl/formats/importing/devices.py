"""The devices' entries in a case, with the means of control of section 6.3."""

from fnmatch import fnmatchcase

import numpy as np

from anmctl.errors import InputError, suggest
from anmctl.formats.importing.draft import GENERATOR_KINDS, Device, Draft, Entry
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.importing.profiles import Drive, Profiles
from anmctl.formats.importing.topology import distinct
from anmctl.formats.importing.transformers import TAP_MOVE_EUR
from anmctl.timeline import QUARTER_MINUTES

FLEXIBLE_SHARE = 0.1  # of a load's peak
_DURATIONS = range(6, 25)  # in quarter-hours
_MOST_SIGNAL_STEPS = 96
_CONTROLLED = ("wind", "chp")
# Per MW of rating: the range of Q, then the upper and the lower line as slope and offset.
_SYMMETRIC_AREA = (-0.25, 0.25, (-0.24, 0.34), (0.24, -0.34))  # the shape of table 5.1's wind farm
_CHP_AREA = (-0.3, 0.5, (-0.3, 0.6), (0.1, -0.3))  # a synchronous machine absorbs less than it gives


def assign_kinds(draft: Draft, options: ImportOptions) -> None:
    generators = [device for device in draft.devices if device.generates]
    for rule in options.kind:
        pattern, _, kind = rule.rpartition("=")
        if not pattern or kind not in GENERATOR_KINDS:
            raise InputError(f"{rule!r} is not PATTERN=KIND", suggest(kind, GENERATOR_KINDS), "--kind")
        for device in _matching(generators, pattern, "--kind"):
            device.kind = kind
    for device in generators:
        draft.note(f"Generators of kind {device.kind} (--kind)", device.name)


def _matching(generators: list[Device], pattern: str, flag: str) -> list[Device]:
    found = [g for g in generators if pattern in (g.name, g.kind, "all") or fnmatchcase(g.name, pattern)]
    if not found:
        known = dict.fromkeys([*(g.kind for g in generators), *(g.name for g in generators)])
        raise InputError(f"no generator has the kind or name {pattern!r}", suggest(pattern, known), flag)
    return found


def device_entries(draft: Draft, profiles: Profiles, options: ImportOptions) -> dict[str, list[Entry]]:
    generators = [device for device in draft.devices if device.generates]
    if options.control is None:
        controlled = {id(g) for g in generators if g.kind in _CONTROLLED}
    else:
        controlled = {
            id(g) for each in options.control if each != "none" for g in _matching(generators, each, "--control")
        }
    sections: dict[str, list[Entry]] = {"loads": [], "generators": [], "batteries": [], "tap_changers": []}
    peaks_mw: list[tuple[float, Entry, Device]] = []
    for device in draft.devices:
        if device.battery:
            sections["batteries"].append({"name": device.name, "bus": device.bus, **device.keys, **device.battery})
            draft.note("Storage becomes a battery at the policy's orders, and drops its own schedule", device.name)
            continue
        drive = profiles.drive(device)
        if id(device) in controlled and device.power_mva.real >= 0:
            sections["generators"] += _controlled(draft, device, drive)
        elif device.generates and device.power_mva.real >= 0:
            sections["generators"].append(_entry(device, drive, device.power_mva) | _hold(device))
        else:
            sections["loads"].append(entry := _entry(device, drive, device.power_mva * (-1 if device.generates else 1)))
            if device.kind == "demand" and device.power_mva.real * drive.peak > 0:
                peaks_mw.append((device.power_mva.real * drive.peak, entry, device))
            elif device.kind == "storage":
                draft.note("Storage keeps to the file's schedule, as a load (--batteries)", device.name)
            elif device.generates:
                draft.note("Generators of negative power become loads", device.name)
            if device.hold:
                sections["generators"].append(
                    _entry(device, drive, 0j) | {"name": f"{device.name} (Q)", "hold": device.hold}
                )
    if not controlled:
        draft.note("No generator is controllable (--control)")
    if options.batteries and not sections["batteries"]:
        raise InputError("has no storage in service", "Leave out --batteries, and add them to the case.", draft.source)
    _add_services(draft, peaks_mw, options)
    sections["tap_changers"] = _tap_changers(draft, options) if draft.buses else draft.tap_changers
    sections["capacitors"] = draft.capacitors
    entries = [entry for section in sections.values() for entry in section]
    for entry, name in zip(entries, distinct(entry["name"] for entry in entries), strict=True):
        if name != entry["name"]:
            entry["name"] = name
            draft.note("Repeated names get a number", name)
    return {key: section for key, section in sections.items() if section}


def _entry(device: Device, drive: Drive, power_mva: complex) -> Entry:
    p_mw, q_mvar = power_mva.real * drive.factor, power_mva.imag * drive.q_factor
    entry: Entry = {"name": device.name, "bus": device.bus, "process": drive.process, "scale_mw": p_mw}
    if q_mvar and p_mw and drive.q_process == drive.process:
        entry["tan_phi"] = q_mvar / p_mw
    elif q_mvar:
        entry |= {"q_process": drive.q_process, "scale_mvar": q_mvar}
    return entry | ({"curve": dict(drive.curve)} if drive.curve else {}) | device.keys


def _hold(device: Device) -> Entry:
    return {"hold": device.hold} if device.hold else {}


def _controlled(draft: Draft, device: Device, drive: Drive) -> list[Entry]:
    price = "wind" if device.kind == "wind" else "market"
    if device.hold:
        draft.note("Controllable (--control), with the Q that holds their voltage", device.name)
        return [_entry(device, drive, device.power_mva.real) | {"control": {"price": price}} | _hold(device)]
    if "inverter" in device.keys:
        draft.note("Controllable (--control), with the Q of their curves", device.name)
        return [_entry(device, drive, device.power_mva.real) | {"control": {"price": price}}]
    rated_mw = device.power_mva.real * max(drive.peak, 1.0)
    q_min, q_max, upper, lower = _CHP_AREA if device.kind == "chp" else _SYMMETRIC_AREA
    control = {
        "price": price,
        "q_min_mvar": q_min * rated_mw,
        "q_max_mvar": q_max * rated_mw,
        "q_upper": [upper[0], upper[1] * rated_mw],
        "q_lower": [lower[0], lower[1] * rated_mw],
    }
    draft.note(f"Controllable (--control), with Q from {q_min:.0%} to {q_max:.0%} of their rating", device.name)
    entries = [_entry(device, drive, device.power_mva.real) | {"control": control}]
    if device.power_mva.imag:
        draft.note("Reactive set-points come on top of the file's own Q, which `NAME (own Q)` keeps", device.name)
        entries.append(_entry(device, drive, 1j * device.power_mva.imag) | {"name": f"{device.name} (own Q)"})
    return entries


def _add_services(draft: Draft, peaks_mw: list[tuple[float, Entry, Device]], options: ImportOptions) -> None:
    """The largest loads each get one period of a sine. Every other one starts downward."""
    chosen = sorted(peaks_mw, key=lambda load: -load[0])[: options.flexible_loads]
    fewest, most = (_steps_of(quarters, draft) for quarters in (_DURATIONS[0], _DURATIONS[-1]))
    step_hours = draft.step_minutes / 60
    for rank, (peak_mw, entry, device) in enumerate(chosen):
        duration = _steps_of(_DURATIONS[rank * 7 % len(_DURATIONS)], draft)  # the stride spreads them over the sizes
        half = np.sin(2 * np.pi * (np.arange(duration // 2) + 0.5) / duration) * FLEXIBLE_SHARE * peak_mw
        half = np.array([float(f"{mw:.4g}") for mw in half])
        signal_mw = np.r_[half, [0.0] * (duration % 2), -half[::-1]] * (1 if rank % 2 else -1) + 0.0
        entry["tan_phi"] = device.power_mva.imag / device.power_mva.real
        entry["flex"] = {
            "fee_eur": options.flex_price * step_hours * float(half.sum()),
            "signal_mw": signal_mw.tolist(),
        }
    if chosen:
        draft.note(
            f"The {len(chosen)} largest loads are flexible: each can shift up to {FLEXIBLE_SHARE:.0%} of its peak "
            f"within {fewest * step_hours:g} to {most * step_hours:g} hours, "
            f"at {options.flex_price:g} €/MWh (--flex-price)"
        )
    else:
        draft.note("No load is flexible (--flexible-loads)")


def _steps_of(quarters: int, draft: Draft) -> int:
    return min(round(quarters * QUARTER_MINUTES / draft.step_minutes), _MOST_SIGNAL_STEPS)


def _tap_changers(draft: Draft, options: ImportOptions) -> list[Entry]:
    entries = [{"name": b.name, "branch": b.name, **b.tap_changer} for b in draft.branches if b.tap_changer]
    if options.taps not in (None, "fixed") and not entries:
        mend = (
            "Leave out --taps. In pandapower, give a transformer oltc=True and taps that change only its ratio, "
            "at a terminal; else edit the case."
        )
        raise InputError("has no on-load tap changer", mend, draft.source)
    if entries:
        draft.note(
            f"Tap changers are {options.taps}, at {TAP_MOVE_EUR} € a move", *(entry["name"] for entry in entries)
        )
    elif any(branch.tap != 1 or branch.shift_deg for branch in draft.branches):
        draft.note("Transformers stay at the file's tap position (--taps)")
    return entries
