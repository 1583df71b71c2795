"""A circuit as OpenDSS holds it once its script has run, and the running of that script in a child process."""

import importlib.util
import json
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from anmctl.arrays import Complexes, Floats
from anmctl.errors import InputError
from anmctl.formats.opendss.child import ANSWER_FILE
from anmctl.formats.opendss.data_files import Doubt

TIME_LIMIT_S = 300.0

Node = tuple[str, int]
"""A bus, and a conductor's number there. Conductor 0 is the ground."""


@dataclass(frozen=True, eq=False)
class Element:
    """An enabled one. Of a kind that cannot be imported, only the name is known. All text is in lower case."""

    kind: str
    name: str
    properties: dict[str, str] = field(default_factory=dict)
    phases: int = 0
    buses: list[str] = field(default_factory=list)  # of its terminals
    conductors: list[list[int]] = field(default_factory=list)  # at each terminal
    is_open: bool = False  # at any conductor
    siemens: list[float] = field(default_factory=list)  # its primitive admittance, real and imaginary parts in turn
    tap_ranges: list[list[float]] = field(default_factory=list)  # of each winding: lowest, highest, number of steps

    def __str__(self) -> str:
        return f"{self.kind}.{self.name}"

    def __getitem__(self, key: str) -> str:
        return self.properties[key]

    def number(self, key: str) -> float:
        return float(self.words(key)[0])

    def numbers(self, key: str) -> list[float]:
        return [float(word) for word in self.words(key)]

    def words(self, key: str) -> list[str]:
        return re.findall(r"[^\s,\[\]()]+", self[key])

    def flag(self, key: str) -> bool:
        return self[key].startswith(("y", "t"))

    @property
    def nodes(self) -> list[Node]:
        """Of every conductor of every terminal."""
        return [(bus, phase) for bus, phases in zip(self.buses, self.conductors, strict=True) for phase in phases]

    @property
    def admittance_s(self) -> Complexes:
        """Between its nodes."""
        return _complex(self.siemens).reshape(len(self.nodes), -1).T


@dataclass(frozen=True, eq=False)
class Shape:
    hours: float  # between its points, or 0 if each has its own time
    times: list[float] | None
    active: list[float]
    reactive: list[float] | None
    is_actual: bool  # in kW and kvar, and not as factors

    @property
    def span_hours(self) -> float:
        return self.times[-1] if self.times else self.hours * len(self.active)

    def at(self, hours: Floats, values: list[float]) -> Floats:
        """As OpenDSS reads it: the nearest point, the first of which is one interval in; and it repeats."""
        if self.times:
            within = hours - (np.ceil(hours / self.span_hours) - 1) * self.span_hours
            return np.interp(within, self.times, values)
        return np.array(values)[(np.round(hours / self.hours).astype(np.int64) - 1) % len(values)]


@dataclass(frozen=True, eq=False)
class Description:
    base_kv: dict[str, float]  # of each bus, line to neutral; 0 if the script sets none
    xy: dict[str, list[float] | None]
    elements: list[Element]
    shapes: dict[str, Shape]
    curves: dict[str, list[list[float]]]
    load_factor: float
    generation_factor: float
    loads_are_admittances: bool
    controls_on: bool
    controls_hunt: bool  # they had not settled when OpenDSS gave up
    tolerance_pu: float  # that its power flow reached
    skipped: list[str]  # the commands that were not run
    doubts: list[Doubt]  # about its data files and shapes
    volts: dict[float, dict[Node, complex]]  # by the hour of the load shapes; the snapshot is at 0

    def of_kind(self, *kinds: str) -> list[Element]:
        return [element for element in self.elements if element.kind in kinds]


def describe_script(master: Path, time_limit_s: float = TIME_LIMIT_S) -> Description:
    if importlib.util.find_spec("opendssdirect") is None:
        raise InputError("an OpenDSS script needs opendssdirect.py", "Install anmctl with its `opendss` extra.", master)
    if not master.is_file():
        raise InputError("there is no such file", "Give the path of the master script.", master)
    command = [sys.executable, "-B", "-m", f"{__package__}.child", str(master.absolute())]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(each).absolute()) for each in sys.path)}
    with tempfile.TemporaryDirectory() as workplace:
        try:
            ended = subprocess.run(
                command, cwd=workplace, env=environment, input=b"", capture_output=True, timeout=time_limit_s
            )
        except subprocess.TimeoutExpired:
            cause = f"OpenDSS did not finish within the limit of {time_limit_s:g} s"
            raise InputError(cause, "Import a script that only defines the circuit.", master) from None
        if ended.returncode:
            last_words = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            cause = f"OpenDSS crashed on it ({last_words or f'status {ended.returncode}'})"
            raise InputError(cause, "Check that OpenDSS itself can run it.", master)
        answer = json.loads(Path(workplace, ANSWER_FILE).read_text("utf-8"))
    if "error" in answer:
        raise InputError(*answer["error"])
    return _description_of(answer)


def _description_of(answer: dict[str, Any]) -> Description:
    buses = answer.pop("buses")
    nodes = [(bus, int(phase)) for bus, _, phase in (name.rpartition(".") for name in answer.pop("nodes"))]
    solutions = [(0.0, answer.pop("volts")), *answer.pop("volts_at")]
    return Description(
        base_kv={name: bus["kv"] for name, bus in buses.items()},
        xy={name: bus["xy"] for name, bus in buses.items()},
        elements=[Element(**element) for element in answer.pop("elements")],
        shapes={name: Shape(**shape) for name, shape in answer.pop("shapes").items()},
        volts={hour: dict(zip(nodes, _complex(volts).tolist(), strict=True)) for hour, volts in solutions},
        **answer,
    )


def _complex(parts: list[float]) -> Complexes:
    return np.array(parts, float).view(complex)
