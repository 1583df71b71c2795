"""A circuit's load shapes, as the series of a case: row 0 is OpenDSS's snapshot, and row k its k-th yearly step."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from anmctl.arrays import Floats
from anmctl.errors import InputError
from anmctl.formats.importing.draft import Device, Draft, Recorded
from anmctl.formats.importing.opendss.devices import has_fixed_q
from anmctl.formats.importing.opendss.solar import solar_powers
from anmctl.formats.importing.options import STEPS_MINUTES
from anmctl.formats.importing.topology import distinct
from anmctl.formats.opendss.description import Description, Element, Shape
from anmctl.timeline import QUARTER_MINUTES, Timeline

_START = datetime(2001, 1, 1)  # a Monday, of a year of 8,760 hours
_MOST_VALUES = 50_000_000
_WITHOUT_SHAPES = "With --profiles snapshot, the shapes are left out."


def recorded_shapes(
    description: Description, pairs: Sequence[tuple[Element, Device]], draft: Draft, step_minutes: int | None
) -> Recorded | None:
    """Gives the devices their profiles. None if none follows a shape."""
    followers = [(element, device, name) for element, device in pairs if (name := _shape_of(element, draft))]
    if not followers:
        return None
    shapes = {name: description.shapes[name] for _, _, name in followers}
    for name, shape in shapes.items():
        _require_finite(name, shape, draft.source)
    step_minutes = _step_minutes(shapes, step_minutes, draft)
    steps = round(max(shape.span_hours for shape in shapes.values()) * 60 / step_minutes)
    if steps * len(shapes) > _MOST_VALUES:
        raise InputError(f"its shapes come to over {_MOST_VALUES:,} values", _WITHOUT_SHAPES, draft.source)
    hours = np.arange(1, max(steps, 1) + 1) * step_minutes / 60

    columns = _Columns()
    for element, device, name in followers:
        if element.kind == "pvsystem":
            p_mw, q_mvar = solar_powers(
                description, element, device, shapes[name].at(hours, shapes[name].active), draft
            )
        else:
            p_mw, q_mvar = _powers(element, device, shapes[name], hours)
        p_mw, q_mvar = np.r_[device.power_mva.real, p_mw], np.r_[device.power_mva.imag, q_mvar]
        device.power_mva = complex(_scale(p_mw), _scale(q_mvar))
        p_column = columns.add(name, p_mw / (device.power_mva.real or 1))
        q_column = columns.add(f"{name}.q", q_mvar / device.power_mva.imag) if q_mvar.any() else p_column
        device.profile = (p_column, q_column)
    draft.step_minutes = step_minutes
    draft.note(
        f"The first row of the series is OpenDSS's snapshot. The {len(hours):,} steps after it follow the yearly"
        f" shapes, or else the daily ones, and are dated from {_START:%Y-%m-%d}"
    )
    draft.note("Sun is uncertain, and every other shape is known ahead")
    return Recorded(Timeline(step_minutes, _START), columns.by_name)


class _Columns:
    """Devices with the same factors share a column."""

    def __init__(self) -> None:
        self.by_name: dict[str, Floats] = {}
        self._names: dict[bytes, str] = {}

    def add(self, name: str, factors: Floats) -> str:
        key = (factors.round(10) + 0.0).tobytes()
        if key not in self._names:
            self._names[key] = distinct(["time", *self.by_name, name])[-1]
            self.by_name[self._names[key]] = factors
        return self._names[key]


def _require_finite(name: str, shape: Shape, source: str) -> None:
    for values in (shape.active, shape.reactive, shape.times):
        is_finite = np.isfinite(values or [])
        if values and not is_finite.all():
            first = int(is_finite.argmin())
            place = f"loadshape.{name}, point {first + 1}"
            raise InputError(f"{values[first]} is no finite number", f"Correct it. {_WITHOUT_SHAPES}", source, place)


def _scale(values: Floats) -> float:
    """The snapshot's value, or else the largest."""
    return float(values[0] or values[abs(values).argmax()])


def _shape_of(element: Element, draft: Draft) -> str:
    name = element.properties.get("yearly") or element.properties.get("daily", "")
    if element.properties.get("duty") and not name:
        draft.note("Duty-cycle shapes are not read", str(element))
    if element.kind == "storage" and name:
        draft.note("Storage does not follow its shape, and stays as in the snapshot (--batteries)", element.name)
        return ""
    return "" if element.properties.get("status") == "fixed" else name


def _step_minutes(shapes: dict[str, Shape], asked: int | None, draft: Draft) -> int:
    intervals = {name: 60 * shape.hours for name, shape in shapes.items() if shape.hours}
    fits = (step for step in reversed(STEPS_MINUTES) if all(_divides(step, each) for each in intervals.values()))
    step = asked or (next(fits, None) if intervals else QUARTER_MINUTES)
    if step is None:
        name = min(intervals, key=intervals.__getitem__)
        cause = f"shape {name!r} has a point every {intervals[name]:g} minutes, which no step of a case divides"
        raise InputError(cause, f"Give --step-minutes, to sample it. {_WITHOUT_SHAPES}", draft.source)
    if coarsened := [name for name, minutes in intervals.items() if not _divides(step, minutes)]:
        draft.note(f"As in OpenDSS, these shapes are sampled every {step} minutes, and not averaged", *coarsened)
    return step


def _divides(step: float, minutes: float) -> bool:
    return round(minutes / step) > 0 and math.isclose(minutes / step, round(minutes / step), rel_tol=1e-4)


def _powers(element: Element, device: Device, shape: Shape, hours: Floats) -> tuple[Floats, Floats]:
    active = shape.at(hours, shape.active)
    reactive = shape.at(hours, shape.reactive) if shape.reactive else active
    power_mva = device.power_mva
    if not shape.is_actual:
        q_mvar = power_mva.imag * (np.ones(len(hours)) if has_fixed_q(element) else reactive)
        return power_mva.real * active, q_mvar
    tan_phi = 1.0 if shape.reactive else power_mva.imag / (power_mva.real or math.inf)
    return active / 1e3, tan_phi * reactive / 1e3
