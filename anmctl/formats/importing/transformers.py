"""pandapower's transformers as branches: nameplate data, iron losses, tap positions and phase shifts."""

import cmath
import math
from typing import Any

from anmctl.formats.importing.draft import Branch, Draft
from anmctl.formats.importing.options import TapMode
from anmctl.formats.importing.stored_options import StoredOptions
from anmctl.formats.importing.tables import Row, Tables
from anmctl.formats.importing.tap_controllers import regulated_bands
from anmctl.formats.importing.zero_sequence import transformer_sequence

TAP_MOVE_EUR = 0.5
_HIGHEST_MV_KV = 36
_OTHER_SIDE = {"hv": "lv", "lv": "hv"}


class Transformers:
    def __init__(self, tables: Tables, draft: Draft, mode: TapMode, stored: StoredOptions, has_phases: bool) -> None:
        self.has_phases = has_phases
        self.draft = draft
        self.mode = mode
        self.stored = stored
        self.bands = regulated_bands(tables)

    def branch(self, row: Row, name: str, hv_bus: str, lv_bus: str, terminals: dict[str, str]) -> Branch:
        """From its high-voltage bus, unless it has a tap changer on the other side.

        `terminals` are the buses of the whole transformer by side, of which a regulator holds one.
        """
        if row.flag("tap_dependency_table") or row.flag("tap_dependent_impedance"):
            mend = "Enter the values of the present position, and switch the table off."
            self.draft.refuse("transformers with a table by tap position", str(row), mend)
        if any(row.number(f"leakage_{part}_ratio_hv", 0.5) != 0.5 for part in ("resistance", "reactance")):
            self.draft.refuse("transformers with an uneven leakage ratio", str(row), "Set the ratios to 0.5.")
        changer = self._tap_changer(row)
        if changer and self.mode == "automatic":
            changer["regulator"] = self._regulator(row, terminals, lv_bus)
        winding_kv = self._tapped_voltages_kv(row, ("tap2",) if changer else ("tap", "tap2"))
        hv_pu = winding_kv["hv"] / self.draft.buses[hv_bus].vn_kv
        lv_pu = winding_kv["lv"] / self.draft.buses[lv_bus].vn_kv
        impedance, shunt = self._pi_section(row)
        vector_group_deg = row.number("shift_degree", 0.0) if self.stored.keeps_angles else 0.0
        branch = Branch(
            name,
            hv_bus,
            lv_bus,
            impedance_pu=impedance * abs(lv_pu) ** 2,
            shunt_pu=shunt / abs(lv_pu) ** 2,
            ratings_mva=(self._rating_mva(row, "hv", hv_bus), self._rating_mva(row, "lv", lv_bus)),
            tap=abs(hv_pu / lv_pu),
            shift_deg=vector_group_deg + math.degrees(cmath.phase(hv_pu / lv_pu)),
            tap_changer=changer,
            is_equivalent=row.table == "trafo3w",
            zero=transformer_sequence(row, abs(lv_pu), self.draft) if self.has_phases else None,
        )
        return branch.turned() if changer and row.text("tap_side") == "lv" else branch

    def _rating_mva(self, row: Row, side: str, bus_name: str) -> float | None:
        """The winding's rated current, as a power at its bus's nominal voltage."""
        bus = self.draft.buses[bus_name]
        if bus.is_star:
            return None
        rated_mva: float = row.positive("sn_mva") * usable_share(row)
        return rated_mva if self.stored.rates_power else rated_mva * bus.vn_kv / row.positive(f"vn_{side}_kv")

    def _tapped_voltages_kv(self, row: Row, prefixes: tuple[str, ...]) -> dict[str, complex]:
        """Of the two windings, with these taps at their positions."""
        winding_kv = {side: complex(row.positive(f"vn_{side}_kv")) for side in _OTHER_SIDE}
        for prefix in prefixes:
            side = row.text(f"{prefix}_side")
            if side not in winding_kv:
                if _steps(row, prefix):
                    self.draft.note("As in pandapower, a tap position with no known tap_side has no effect", str(row))
            elif row.flag("tap_at_star_point"):
                winding_kv[_OTHER_SIDE[side]] /= self._star_point_factor(row)
            else:
                winding_kv[side] *= self._tap_factor(row, prefix)
        return winding_kv

    def _star_point_factor(self, row: Row) -> complex:
        if _steps(row, "tap") and _tap_kind(row, "tap") == "Ideal":
            self.draft.refuse("ideal phase shifters at a star point", str(row), "Put them at the terminal.")
        elif _steps(row, "tap") and row.number("tap_step_degree", None) is None:
            self.draft.note("As in pandapower, a tap at the star point has no effect with no tap_step_degree", str(row))
            return 1
        return self._tap_factor(row, "tap")

    def _pi_section(self, row: Row) -> tuple[complex, complex]:
        """Series impedance and whole shunt on 1 MVA at the rated voltage. The magnetising branch is in the middle."""
        rated_mva, parallel = row.positive("sn_mva"), row.positive("parallel", 1.0)
        z, r = row.number("vk_percent") / 100, row.number("vkr_percent") / 100
        if abs(r) > abs(z):
            raise row.error("vkr_percent is above vk_percent")
        impedance = complex(r, math.copysign(math.sqrt(z**2 - r**2), z)) / rated_mva / parallel
        shunt = core_admittance_pu(row, rated_mva) * parallel
        star_to_delta = 1 if self.stored.pi_transformers else 1 + impedance * shunt / 4
        return impedance * star_to_delta, shunt / star_to_delta

    def _tap_factor(self, row: Row, prefix: str) -> complex:
        """On the voltage of the tapped winding."""
        steps, kind = _steps(row, prefix), _tap_kind(row, prefix)
        step, angle = row.number(f"{prefix}_step_percent", 0.0) / 100, row.number(f"{prefix}_step_degree", 0.0)
        if not kind:
            if steps:
                words = "As in pandapower, a tap position with no tap_changer_type has no effect (Ratio applies it)"
                self.draft.note(words, str(row))
            return 1
        if abs(steps * step) >= 1:
            raise row.error(f"{prefix}_pos changes the voltage by 100% or more")
        if kind == "Ideal":
            return cmath.rect(1, math.radians(steps * angle) if angle else 2 * math.asin(steps * step / 2))
        return 1 + cmath.rect(steps * step, math.radians(angle))

    def _tap_changer(self, row: Row) -> dict[str, Any] | None:
        """A transformer changes taps on load if the file says so, or else if it is fed at high voltage."""
        if self.mode == "fixed" or row.text("tap_side") not in _OTHER_SIDE or not row.number("tap_step_percent", 0.0):
            return None
        is_marked = row.flag("oltc") or row.flag("autoTap") or (row.table, row.index) in self.bands
        if not is_marked and row.number("vn_hv_kv") <= _HIGHEST_MV_KV:
            return None
        if _tap_kind(row, "tap") == "Ideal" or row.number("tap_step_degree", 0.0):
            self.draft.note("Tap changers that shift the phase stay at their position", str(row))
            return None
        if row.flag("tap_at_star_point"):
            self.draft.note("Tap changers at a star point stay at their position", str(row))
            return None
        neutral = row.number("tap_neutral", 0.0)
        lowest, highest = row.number("tap_min") - neutral, row.number("tap_max") - neutral
        position = _steps(row, "tap") if self._tap_factor(row, "tap") != 1 else 0
        if any(value % 1 for value in (lowest, highest, position)) or not lowest <= position <= highest:
            raise row.error("tap_pos is not a whole position from tap_min to tap_max")
        if neutral:
            self.draft.note("Tap positions are counted from tap_neutral", str(row))
        positions = {"lowest": int(lowest), "highest": int(highest), "position": int(position)}
        return {"step_pct": row.number("tap_step_percent"), **positions, "cost_eur": TAP_MOVE_EUR}

    def _regulator(self, row: Row, terminals: dict[str, str], lv_bus: str) -> dict[str, Any]:
        """A stored controller's bus and band. Or else the bus below the tapped winding: for three, the mv one."""
        if band := self.bands.get((row.table, row.index)):
            if band.side not in terminals:
                raise row.error(f"its tap controller has the side {band.side!r}", f"Give {' or '.join(terminals)}.")
            return {"bus": terminals[band.side], "vm_lower_pu": band.vm_lower_pu, "vm_upper_pu": band.vm_upper_pu}
        bus = terminals["mv"] if self.draft.buses[lv_bus].is_star else lv_bus
        target_pu = row.number("autoTapSetp", 1.0)
        step_pu = abs(row.number("tap_step_percent")) / 100
        words = f"Regulators hold {target_pu:g} p.u. to within one tap step on the low side"
        self.draft.note(words, f"{row} at bus {bus}")
        return {"bus": bus, "vm_lower_pu": target_pu - step_pu, "vm_upper_pu": target_pu + step_pu}


def core_admittance_pu(row: Row, rated_mva: float) -> complex:
    """On 1 MVA at the rated voltage: the iron losses and the magnetising current."""
    iron_mw = row.number("pfe_kw", 0.0) / 1000
    no_load_mva = row.number("i0_percent", 0.0) / 100 * rated_mva
    return complex(iron_mw, -math.sqrt(max(no_load_mva**2 - iron_mw**2, 0)))


def usable_share(row: Row) -> float:
    """What multiplies a nameplate rating: parallel systems, derating, and the highest loading allowed."""
    share = row.positive("parallel", 1.0) * row.positive("df", 1.0)
    return share * (row.number("max_loading_percent", None) or 100.0) / 100


def _steps(row: Row, prefix: str) -> float:
    position, neutral = row.number(f"{prefix}_pos", None), row.number(f"{prefix}_neutral", None)
    return 0.0 if position is None or neutral is None else position - neutral


def _tap_kind(row: Row, prefix: str) -> str:
    if f"{prefix}_changer_type" not in row.cells:  # before pandapower 3
        return "Ideal" if row.flag(f"{prefix}_phase_shifter") else "Ratio"
    kind = row.text(f"{prefix}_changer_type")
    return kind if kind in ("Ratio", "Symmetrical", "Ideal") else ""
