"""Works out what each column measures, and turns energy and meter readings into power."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.formats.series.clock import shown
from anmctl.formats.series.options import Measure
from anmctl.formats.series.placing import Placing
from anmctl.formats.series.registers import is_register, rises_of, without_dropouts
from anmctl.formats.series.regular import fill_gaps
from anmctl.formats.series.stated_units import StatedUnit
from anmctl.formats.series.table import Table
from anmctl.formats.series.units import Unit, other_unit

_KINDS = {"power": "power", "energy": "energy a step", "register": "a meter's running total"}
_MOST_REMARKS = 5


@dataclass
class Measurer:
    """Puts one column after another on the grid of times, as the quantity that the caller can use."""

    table: Table
    placing: Placing
    wanted: Unit | None
    recognises: bool  # whether registers and energy are converted where neither a unit nor `read.measures` asks
    has_register: bool = False
    filled: int = 0  # readings that were interpolated
    units: dict[str, str | None] = field(default_factory=dict)  # of the values that are given back, by name
    meanings: dict[str, str] = field(default_factory=dict)  # in words, by name
    _remarks: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def measured(self, name: str, column: int, stated: StatedUnit | None, values: Floats) -> Floats:
        """`values` are by row of the table, and the result is by step."""
        title = self.table.header[column]
        if self.wanted and not stated:
            raise self._no_unit(title)
        kind = self._kind(name, title, stated, values)
        self.units[name] = stated.unit.name if stated else None
        self.meanings[name] = f"in {other_unit(title) or 'no stated unit'}"
        if stated:
            self.meanings[name] = f"in {stated.unit.name} by {stated.source}"
        if kind:
            self.meanings[name] = f"{_KINDS[kind]}, {self.meanings[name]}"

        # A case may hold the factor from energy to power in its scale. No factor suits a step that changes.
        if kind == "energy" and not self.wanted and self.placing.has_one_step:
            kept = f"kept as {stated.unit.name if stated else 'energy'} per {self.placing.step} minutes"
            self.meanings[name] += f", {kept}"
            self._remarks[f"energy a step, {kept}; read.unit turns it into power"].append(name)
            return self.placing.place(values)

        if kind == "register":
            power = self._register_power(name, values)
        elif kind == "energy":
            power = self._energy_power(title, values)
        else:
            power = self.placing.place(values)
        return self._in_wanted_unit(name, kind, stated.unit, power) if stated and kind else power

    def notes(self) -> list[str]:
        """A note for each set of columns that were treated alike, up to a few."""
        notes = [
            f"{names[0]!r}{f' and {len(names) - 1} more' * (len(names) > 1)}: {remark}"
            for remark, names in self._remarks.items()
        ]
        others = len(notes) - _MOST_REMARKS
        return notes[:_MOST_REMARKS] + [f"{others} more such notes are left out"] * (others > 0)

    def _kind(self, name: str, title: str, stated: StatedUnit | None, values: Floats) -> Measure | None:
        if self.table.options.measures:
            return self.table.options.measures
        if not stated or not (self.recognises or self.wanted):
            return None
        if not stated.unit.is_energy:
            return "power"
        verdict = is_register(values[self.placing.rows], title)
        if verdict == "perhaps":
            doubt = "hardly ever falls, so it may be a meter's running total or energy a step"
            if self.wanted:
                raise InputError(doubt, "Set read.measures to register or energy.", self.table.path, _place(title))
            self._remarks[f"{doubt}; read.measures settles it"].append(name)
        return "register" if verdict == "yes" else "energy"

    def _energy_power(self, title: str, values: Floats) -> Floats:
        if not self.placing.knows_its_step:
            cause = "is energy, and one row does not tell over how long"
            raise InputError(cause, "Give at least two rows.", self.table.path, _place(title))
        return self.placing.place(values * self.placing.rows_an_hour())

    def _register_power(self, name: str, values: Floats) -> Floats:
        """A gap in the readings is a gap in the power. Filling it spreads the energy evenly, and so keeps it."""
        self.has_register = True
        placing = self.placing
        readings = without_dropouts(placing.place_readings(values))
        unfilled = np.isnan(readings)
        fill_gaps(readings, placing.step, self.table.options.fill_gaps_minutes - placing.step, only_rising=True)
        self.filled += int(np.count_nonzero(unfilled & ~np.isnan(readings)))
        rises = rises_of(readings)
        if rises.rollovers:
            self._remarks["the register rolls over to zero, and was counted on"].append(name)
        if rises.breaks.any():
            first = shown(placing.start + int(rises.breaks.argmax()) * placing.step)
            count = f"{rises.breaks.sum()} times, first" if rises.breaks.sum() > 1 else "once,"
            self._remarks[f"the register falls or jumps {count} at {first}; such a step is a gap"].append(name)
        return rises.energy * (60 / placing.step)

    def _in_wanted_unit(self, name: str, kind: Measure, own: Unit, power: Floats) -> Floats:
        """Reactive and apparent power stay what they are, under the wanted prefix."""
        result = Unit((self.wanted or own).prefix, own.base, is_energy=False)
        self.units[name] = result.name
        if result != own:
            self.meanings[name] += f", turned into {result.name}"
        if kind != "power":
            overrule = "" if self.table.options.measures else "; read.measures overrules this"
            self._remarks[f"{_KINDS[kind]} in {own.name}, turned into power in {result.name}{overrule}"].append(name)
        if self.wanted and self.wanted.base != own.base:
            self._remarks[f"given in {result.name}, since {own.name} cannot become {self.wanted.name}"].append(name)
        return own.scaled(power, result)

    def _no_unit(self, title: str) -> InputError:
        assert self.wanted is not None
        if other := other_unit(title):
            cause = f"is in {other}, which cannot be turned into {self.wanted.name}"
            return InputError(cause, "Ask for no unit, or choose another column.", self.table.path, _place(title))
        cause = f"states no unit, so it cannot be turned into {self.wanted.name}"
        mend = "Set read.file_unit to the unit that it is in, such as kW, or kWh for energy."
        return InputError(cause, mend, self.table.path, _place(title))


def _place(title: str) -> str:
    return f"column {title!r}"
