"""An OpenDSS circuit as a draft."""

from anmctl.errors import InputError
from anmctl.formats.importing.draft import Draft, Entry
from anmctl.formats.importing.opendss import devices, equipment
from anmctl.formats.importing.opendss.buses import Buses, voltage_limits
from anmctl.formats.importing.opendss.controls import capacitor_entry, regulator_of, switch_entry
from anmctl.formats.importing.opendss.inverters import add_inverters
from anmctl.formats.importing.opendss.shapes import recorded_shapes
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.opendss.description import Description, Element
from anmctl.formats.opendss.snapshot import TOLERANCES_PU

_METERS = ("monitor", "energymeter", "sensor")
_PROTECTION = ("relay", "recloser", "fuse", "swtcontrol")
_DISPATCHERS = ("invcontrol", "expcontrol", "storagecontroller", "gendispatcher", "espvlcontrol", "upfccontrol")
_READ = ("vsource", "capacitor", "regcontrol", "capcontrol", "invcontrol", *equipment.KINDS, *devices.KINDS)


def draft_of_opendss(source: str, description: Description, options: ImportOptions) -> Draft:
    draft = Draft(source)
    _account_for_the_rest(description, draft)
    buses = Buses(description, draft)
    parts = equipment.Equipment(description, buses, draft)
    taps = options.taps or ("automatic" if description.controls_on else "fixed")
    draft.tap_changers = _add_branches(description, parts, taps)
    if options.taps not in (None, "fixed") and not draft.tap_changers + description.of_kind("capcontrol"):
        raise InputError("has no regulator", "Leave out --taps, or add a regcontrol.", source)
    draft.capacitors = _capacitors(description, parts, with_controls=taps != "fixed")
    if taps == "fixed" and description.of_kind("regcontrol", "capcontrol"):
        draft.note("Regulators and capacitors stay as OpenDSS's snapshot leaves them (--taps)")
    elif draft.tap_changers:
        names = (entry["name"] for entry in draft.tap_changers)
        draft.note(f"Regulators are {taps}, act at once, and start as OpenDSS's snapshot leaves them (--taps)", *names)

    draft.phased_grid = {
        "slack": [equipment.source_entry(each, description, draft, options) for each in description.of_kind("vsource")],
        "buses": buses.entries(options),
        **{key: entries for key, entries in parts.sections.items() if entries},
    }
    _note_bands_past_limits(draft.tap_changers, voltage_limits(options), draft)
    found = ((each, devices.device_of(each, buses, draft, options)) for each in description.of_kind(*devices.KINDS))
    pairs = [(element, device) for element, device in found if device]
    draft.devices = [device for _, device in pairs]
    add_inverters(description, pairs, draft)
    if not (options.profiles or options.powers):
        draft.own_profiles = recorded_shapes(description, pairs, draft, options.step_minutes)
    return draft


def _account_for_the_rest(description: Description, draft: Draft) -> None:
    if description.skipped:
        draft.note("These commands build nothing, and were not run", *description.skipped)
    for reading, place in description.doubts:
        draft.note(f"Warning: {reading}", place)
    if description.controls_hunt:
        draft.note("OpenDSS's controls do not settle in its snapshot, and are taken where it gave up")
    if description.tolerance_pu > TOLERANCES_PU[0]:
        draft.note(
            f"OpenDSS's own solution settles only to {description.tolerance_pu:g} p.u., as on ungrounded windings"
        )
    if description.loads_are_admittances:
        draft.note("Every device is a constant impedance, since the script sets loadmodel=admittance")
    for element in description.elements:
        if element.kind in _PROTECTION or (element.kind in _DISPATCHERS and not description.controls_on):
            draft.note("These never act, and what they switch stays as in OpenDSS's snapshot", str(element))
        elif element.kind not in (*_READ, *_METERS):
            draft.refuse(f"elements of class {element.kind}", element.name, "Disable or replace them.")


def _add_branches(description: Description, parts: equipment.Equipment, taps: str) -> list[Entry]:
    """Returns the tap changers."""
    controls: dict[str, Element] = {}
    for control in description.of_kind("regcontrol") if taps != "fixed" else ():
        if control.number("maxtapchange") and controls.setdefault(control["transformer"], control) is not control:
            parts.draft.refuse("transformers with two regulators", control["transformer"], "Disable one.")
    changers = []
    for element in description.of_kind(*equipment.KINDS):
        own = controls.get(element.name) if element.kind in ("transformer", "autotrans") else None
        if own and element.kind == "autotrans":
            parts.draft.refuse("regulators of autotransformers", str(own), "Give --taps fixed.")
        if own and element.kind == "transformer" and parts.buses.is_whole(element):
            regulator = regulator_of(own, element, parts, is_automatic=taps == "automatic")
            parts.add(element, regulator.winding, regulator.steps_back)
            changers.append(regulator.entry)
        else:
            parts.add(element)
    return changers


def _note_bands_past_limits(changers: list[Entry], limits: Entry, draft: Draft) -> None:
    for changer in changers:
        relay = changer.get("regulator")
        if relay and (relay["vm_upper_pu"] > limits["vm_max_pu"] or relay["vm_lower_pu"] < limits["vm_min_pu"]):
            words = "Warning: these regulators' bands pass the voltage limits, so they can rest on a violation"
            draft.note(f"{words} (--vm-min, --vm-max)", changer["name"])


def _capacitors(description: Description, parts: equipment.Equipment, with_controls: bool) -> list[Entry]:
    """Those whose controls are quicker come first, as they switch first."""
    controls = {each["capacitor"]: each for each in description.of_kind("capcontrol") if with_controls}
    elements = {str(element): element for element in description.elements}
    capacitors = description.of_kind("capacitor")
    entries = []
    for capacitor in sorted(capacitors, key=lambda c: controls[c.name].number("delay") if c.name in controls else 0):
        entry = capacitor_entry(capacitor, parts.buses)
        control = controls.get(capacitor.name)
        if entry and control:
            entry["switch"] = switch_entry(control, elements.get(control["element"]), parts, parts.draft)
        elif control and parts.buses.is_whole(capacitor):
            what = "controls of capacitors that are in series, in steps or ungrounded"
            parts.draft.refuse(what, str(control), "Give --taps fixed.")
        if entry:
            entries.append(entry)
        else:
            parts.add(capacitor)
    return entries
