"""Holds measured powers against the grid's own, to catch a sign or a unit that is not what it seems."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.formats.importing.draft import Device, Draft, listed

_OWN_USE_SHARE = 0.1  # of its peak: the most that an idle plant is taken to draw
_ODD_RATIO = 3  # of a peak to the grid's power, past which it is named
_WRONG_RATIO = 100  # a unit that is wrong makes 1,000
_NAMES_SHOWN = 4
_TRUST = "If it is right, add --trust-powers."


@dataclass(frozen=True, eq=False)
class Metered:
    """What a device consumes, or for a generator injects, in each step."""

    device: Device
    p_mw: Floats
    q_mvar: Floats | None
    is_vouched_for: bool  # the user gave its scale, so its sign and size are as meant

    @property
    def peak_mw(self) -> float:
        return float(abs(self.p_mw).max())

    @property
    def ratio(self) -> float | None:
        """Of its peak to its power in the grid's file, unless either is 0."""
        given_mw = abs(self.device.power_mva.real)
        return self.peak_mw / given_mw if given_mw and self.peak_mw else None

    def turned(self) -> "Metered":
        """A meter that counts P the other way counts Q so too."""
        return replace(self, p_mw=-self.p_mw, q_mvar=None if self.q_mvar is None else -self.q_mvar)


def with_true_signs(metered: Sequence[Metered], draft: Draft, path: Path, is_trusted: bool) -> list[Metered]:
    loads = [each for each in metered if each.device.kind == "demand" and each.peak_mw and not each.is_vouched_for]
    never_consuming = [each.device for each in loads if each.p_mw.max() <= 0 <= each.device.power_mva.real]
    counts_injection = 0 < len(never_consuming) == len(loads) and not is_trusted
    if never_consuming and not counts_injection and not is_trusted:
        names = listed([repr(device.name) for device in never_consuming], _NAMES_SHOWN)
        mend = f"If the sign is turned, give the column a scale of -1 in a map file. {_TRUST}"
        raise InputError(f"other loads are positive, but these never consume: {names}", mend, path)

    settled = []
    for each in metered:
        if each.device.generates:
            each = _generating(each, draft, path)
        elif each.device.kind == "storage":
            draft.note("Storage charges where its column is positive", each.device.name)
        elif counts_injection and not each.is_vouched_for:
            draft.note("No load's column is ever positive, so their signs are turned", each.device.name)
            each = each.turned()
        elif each.p_mw.min() < 0:
            draft.note("Loads feed the grid where their column is negative", each.device.name)
        settled.append(each)
    return settled


def _generating(plant: Metered, draft: Draft, path: Path) -> Metered:
    """With generation positive, and nothing below 0: a generator has no negative potential."""
    name = plant.device.name
    if -plant.p_mw.min() > plant.p_mw.max() and not plant.is_vouched_for:
        draft.note("Generation is negative in the file, so its sign is turned", name)
        plant = plant.turned()
    drawn_mw = -float(plant.p_mw.min())
    if drawn_mw > _OWN_USE_SHARE * plant.peak_mw:
        cause = f"the generator {name!r} both gives up to {plant.p_mw.max():.3g} MW and draws up to {drawn_mw:.3g} MW"
        raise InputError(cause, "Map a net meter to a load, which may be negative, or correct the map's scale.", path)
    if drawn_mw > 0:
        draft.note("What idle generators draw counts as 0", f"{name} (up to {1e3 * drawn_mw:.3g} kW)")
    return replace(plant, p_mw=np.maximum(plant.p_mw, 0))


def check_sizes(metered: Sequence[Metered], draft: Draft, path: Path, is_trusted: bool) -> None:
    """One device may well stand idle, so a peak that is too low is refused only if most are."""
    for each in metered:
        if not each.peak_mw:
            draft.note("Measured as 0 throughout", each.device.name)
    ratios = {each: ratio for each in metered if (ratio := each.ratio)}
    high = [each for each, ratio in ratios.items() if ratio > _ODD_RATIO]
    low = [each for each, ratio in ratios.items() if ratio < 1 / _WRONG_RATIO]
    for each in high:
        draft.note(f"Check the units: these peak at over {_ODD_RATIO} times the grid file's power", _figures(each))
    for each in low:
        draft.note(f"Check the units: these peak under 1/{_WRONG_RATIO} of the grid file's power", _figures(each))

    far_off = [each for each in high if ratios[each] > _WRONG_RATIO] + (low if 2 * len(low) > len(ratios) else [])
    wrong = [_figures(each) for each in far_off if not each.is_vouched_for]
    if wrong and not is_trusted:
        cause = f"peaks are off the grid file's powers by over {_WRONG_RATIO} times: {listed(wrong, _NAMES_SHOWN)}"
        raise InputError(cause, f"Check the unit; --set read.file_unit=kW overrules the file's. {_TRUST}", path)


def _figures(metered: Metered) -> str:
    return f"{metered.device.name} ({metered.peak_mw:.3g} MW against {abs(metered.device.power_mva.real):.3g})"
