"""A pandapower net's buses, switches and branches as a draft."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from anmctl.errors import InputError
from anmctl.formats.importing.coordinates import coordinates_of
from anmctl.formats.importing.draft import Branch, Bus, Draft, EndRatings
from anmctl.formats.importing.open_points import switch_every_line
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.importing.pandapower_devices import DEVICE_TABLES, read_device
from anmctl.formats.importing.stored_options import StoredOptions
from anmctl.formats.importing.tables import Row, Tables
from anmctl.formats.importing.three_windings import SIDES, windings
from anmctl.formats.importing.transformers import Transformers, core_admittance_pu, usable_share
from anmctl.formats.importing.zero_sequence import line_sequence

_BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance", "switch")
_NO_EFFECT = ("controller", "protection", "measurement")  # on pandapower's plain power flow
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_REFERENCE_CELSIUS = 20
_RESISTANCE_PER_KELVIN = 0.004  # where lines have no column `alpha`
_UNRATED_KA = 1000  # converters write 99999 for no rating
_OUT_OF_SERVICE = "Left out, being out of service"


def draft_of_pandapower(tables: Tables, options: ImportOptions) -> Draft:
    reader = _Reader(tables, options)
    reader.read_switches()
    reader.read_branches()
    reader.read_devices()
    reader.check_slack_weights()
    return reader.draft


class _Reader:
    def __init__(self, tables: Tables, options: ImportOptions) -> None:
        self.tables, self.options, self.draft = tables, options, Draft(tables.source)
        self.known_buses = {row.index for row in tables["bus"]}
        self.open_ends: set[tuple[str, int | None, str | None]] = set()  # table, element and bus
        self.switched: set[tuple[str, int | None]] = set()  # the elements that have a switch
        self.stored = StoredOptions.of(tables, self.draft)
        self.transformers = Transformers(tables, self.draft, options.taps or "fixed", self.stored, options.phases)
        coordinates = coordinates_of(tables, self.draft)
        for row in self._in_service("bus"):
            limits = row.number("min_vm_pu", None), row.number("max_vm_pu", None)
            self.draft.buses[str(row.index)] = Bus(
                row.positive("vn_kv"), *limits, label=row.text("name"), xy=coordinates.get(row.index)
            )

    def _in_service(self, table: str) -> Iterator[Row]:
        for row in self.tables[table]:
            if row.flag("in_service", True):
                yield row
            else:
                self.draft.note(_OUT_OF_SERVICE, str(row))

    def _bus(self, row: Row, column: str) -> str | None:
        """None for a bus that is out of service."""
        if (index := row.number(column)) not in self.known_buses:
            raise row.error(f"{column} is {index:.12g}, and there is no such bus", "Correct it, or add the bus.")
        return name if (name := str(int(index))) in self.draft.buses else None

    def _parameter(self, name: str, default: float) -> float:
        return Row(self.tables.source, "parameters", None, self.tables.parameters).positive(name, default)

    def read_switches(self) -> None:
        for row in self.tables["switch"]:
            kind, bus, is_closed = row.text("et"), self._bus(row, "bus"), row.flag("closed", True)
            if kind not in ("b", *_SWITCHED):
                raise row.error(f"et is {kind!r}", "Give b, l, t or t3.")
            if kind != "b":
                element = (_SWITCHED[kind], int(row.number("element")))
                self.switched.add(element)
                if not is_closed:
                    self.open_ends.add((*element, bus))
            elif (other := self._bus(row, "element")) and bus:
                switch = self._switch(row, bus, other, max(row.number("z_ohm", 0.0), 0.0))
                if switch.impedance_pu or not is_closed:
                    self.draft.branches.append(switch if is_closed else _opened(switch))
                    continue
                self.draft.joints.append((bus, other))
            if is_closed and row.number("in_ka", None):
                self.draft.note("The rated currents of switches are not enforced", str(row))

    def _switch(self, row: Row, start: str, end: str, z_ohm: float) -> Branch:
        slope = self.stored.switch_r_over_x
        impedance = complex(slope, 1) / math.hypot(slope, 1) * z_ohm / self.draft.buses[start].vn_kv ** 2
        ratings = self._ratings_mva(row.number("in_ka", None), 1.0, start, end)
        return Branch(_name(row), start, end, impedance, ratings_mva=ratings, is_switchable=True)

    def _ratings_mva(self, current_ka: float | None, share: float, start: str | None, end: str | None) -> EndRatings:
        if not (current_ka and 0 < current_ka < _UNRATED_KA and start and end):
            return None, None
        mva_per_kv = math.sqrt(3) * current_ka * share
        return mva_per_kv * self.draft.buses[start].vn_kv, mva_per_kv * self.draft.buses[end].vn_kv

    def read_branches(self) -> None:
        for row in self._in_service("line"):
            ends = self._bus(row, "from_bus"), self._bus(row, "to_bus")
            if live := ends[0] or ends[1]:
                self._add(row, self._line(row, *ends, self.draft.buses[live].vn_kv))
            else:
                self.draft.note(_OUT_OF_SERVICE, str(row))
        for row, (hv, lv) in self._connected("trafo", "hv_bus", "lv_bus"):
            self._add(row, self.transformers.branch(row, _name(row), hv, lv, {"hv": hv, "lv": lv}))
        for row, (start, end) in self._connected("impedance", "from_bus", "to_bus"):
            self._add(row, self._impedance(row, start, end))
        for row, buses in self._connected("trafo3w", "hv_bus", "mv_bus", "lv_bus"):
            self._add_star(row, buses)
        if not any(table == "line" for table, _ in self.switched):
            self._read_open_lines()

    def _read_open_lines(self) -> None:
        """In a net with no switch on a line, the lines that are out of service are its open points."""
        lines = []
        for row in (row for row in self.tables["line"] if not row.flag("in_service", True)):
            with suppress(InputError):  # it stays left out, as pandapower does not read it either
                start, end = self._bus(row, "from_bus"), self._bus(row, "to_bus")
                if start and end:
                    lines.append(_opened(self._line(row, start, end, self.draft.buses[start].vn_kv)))
                    self.draft.withdraw_note(_OUT_OF_SERVICE, str(row))
        if lines:
            self.draft.branches += lines
            switch_every_line(self.draft)

    def _connected(self, table: str, *columns: str) -> Iterator[tuple[Row, list[str]]]:
        for row in self._in_service(table):
            buses = [bus for column in columns if (bus := self._bus(row, column))]
            if len(buses) == len(columns):
                yield row, buses
            elif len(buses) == 2:
                mend = "Open its switch there instead."
                self.draft.refuse("three-winding transformers with one bus out of service", str(row), mend)
            else:
                self.draft.note(_OUT_OF_SERVICE, str(row))

    def _add(self, row: Row, branch: Branch) -> None:
        start, end = (
            None if (row.table, row.index, bus) in self.open_ends else bus for bus in (branch.from_bus, branch.to_bus)
        )
        branch = replace(branch, is_switchable=row.table != "trafo3w" and (row.table, row.index) in self.switched)
        if (start, end) == (branch.from_bus, branch.to_bus):
            self.draft.branches.append(branch)
        elif self.stored.drops_open_branches:
            self.draft.branches.append(_opened(branch))
        else:
            self.draft.branches.append(replace(_opened(branch), from_bus=start, to_bus=end))

    def _line(self, row: Row, start: str | None, end: str | None, vn_kv: float) -> Branch:
        length_km, parallel = row.number("length_km"), row.positive("parallel", 1.0)
        series_ohm = complex(self._resistance_ohm_per_km(row), row.number("x_ohm_per_km")) * length_km / parallel
        susceptance_us = 2 * math.pi * self._parameter("f_hz", 50.0) * row.number("c_nf_per_km", 0.0) / 1000
        shunt_s = complex(row.number("g_us_per_km", 0.0), susceptance_us) * 1e-6 * length_km * parallel
        if start and end and self.draft.buses[end].vn_kv != vn_kv:
            self.draft.note(
                "Lines between unlike rated voltages take that of their from bus, as in pandapower", str(row)
            )
        ratings = self._ratings_mva(row.number("max_i_ka", None), usable_share(row), start, end)
        zero = line_sequence(row, vn_kv, self._parameter("f_hz", 50.0)) if self.options.phases else None
        section = (series_ohm / vn_kv**2, shunt_s * vn_kv**2)
        return Branch(_name(row), start, end, *section, ratings, zero=zero, length_km=max(length_km, 0))

    def _resistance_ohm_per_km(self, row: Row) -> float:
        resistance: float = row.number("r_ohm_per_km")
        if not self.stored.warms_lines:
            return resistance
        celsius = row.number("temperature_degree_celsius", None)
        if celsius is None:
            mend = "Give it, or switch off the stored option consider_line_temperature."
            raise row.error("temperature_degree_celsius has no value", mend)
        per_kelvin = row.number("alpha", 0.0) if "alpha" in row.cells else _RESISTANCE_PER_KELVIN
        return float(resistance * (1 + per_kelvin * (celsius - _REFERENCE_CELSIUS)))

    def _impedance(self, row: Row, start: str, end: str) -> Branch:
        base_mva = row.positive("sn_mva")
        forth, back = (complex(row.number(f"r{way}_pu"), row.number(f"x{way}_pu")) for way in ("ft", "tf"))
        if forth != back:
            self.draft.refuse("impedances that differ by direction", str(row), "Make them symmetric.")
        for bus, side in ((start, "f"), (end, "t")):
            shunt = complex(row.number(f"g{side}_pu", 0.0), row.number(f"b{side}_pu", 0.0))
            self.draft.buses[bus].shunt_pu += shunt * base_mva
        return Branch(_name(row), start, end, forth / base_mva)

    def _add_star(self, row: Row, buses: list[str]) -> None:
        terminals = dict(zip(SIDES, buses, strict=True))
        star = f"trafo3w {row.index} star"
        centre = Bus(self.draft.buses[terminals["hv"]].vn_kv, label=row.text("name"), is_star=True)
        if self.stored.core_side == "star":
            core_pu = core_admittance_pu(row, row.positive("sn_hv_mva"))
            centre.shunt_pu = core_pu * (centre.vn_kv / row.positive("vn_hv_kv")) ** 2
        self.draft.buses[star] = centre
        self.draft.note("Three-winding transformers become three branches and a star bus", str(row))
        for side, winding in windings(row, self.stored, self.draft).items():
            hv_bus, lv_bus = (terminals[side], star) if side == "hv" else (star, terminals[side])
            self._add(row, self.transformers.branch(winding, f"{_name(row)} {side}", hv_bus, lv_bus, terminals))

    def check_slack_weights(self) -> None:
        """With one element to take it, a distributed slack is an ordinary one."""
        if not self.stored.shares_slack:
            return
        sources = [row for table in ("ext_grid", "gen") for row in self.tables[table] if row.flag("in_service", True)]
        sharing = [
            row for row in sources if row.table == "ext_grid" or row.flag("slack") or row.number("slack_weight", 0.0)
        ]
        if len(sharing) > 1:
            for row in sharing:
                mend = "Switch off the stored option distributed_slack."
                self.draft.refuse("a slack power that is shared by weights", str(row), mend)

    def read_devices(self) -> None:
        solved_mvar = {row.index: row.number("q_mvar", 0.0) for row in self.tables["res_gen"]}
        for table in self.tables.rows:
            if table in ("bus", "bus_geodata", "res_gen", *_BRANCH_TABLES):
                continue
            for row in self._in_service(table):
                if table in _NO_EFFECT:
                    self.draft.note("Controllers and protections are not run; see --taps for tap changers", str(row))
                elif table not in DEVICE_TABLES:
                    self.draft.refuse(f"the elements of table {table}", str(row), "Replace them, or switch them off.")
                elif bus := self._bus(row, "bus"):
                    if table == "gen":
                        row = replace(row, cells=row.cells | {"q_mvar": solved_mvar.get(row.index, 0.0)})
                    read_device(self.draft, row, _name(row), bus, self.options, self.stored)
                else:
                    self.draft.note(_OUT_OF_SERVICE, str(row))


def _opened(branch: Branch) -> Branch:
    """At both ends."""
    if_closed = (branch.from_bus, branch.to_bus) if branch.from_bus and branch.to_bus else None
    return replace(branch, from_bus=None, to_bus=None, if_closed=if_closed)


def _name(row: Row) -> str:
    return row.text("name")[:150] or f"{row.table} {row.index}"
