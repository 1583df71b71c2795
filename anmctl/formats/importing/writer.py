"""Lays a reduced draft out as the files of a case."""

import json
from typing import Any

import numpy as np

from anmctl.formats.alignment import shown
from anmctl.formats.case.schema import FORMAT
from anmctl.formats.importing.draft import Branch, Bus, Draft, EndRatings, Entry, Recorded
from anmctl.formats.importing.options import ImportOptions
from anmctl.formats.output import csv_text
from anmctl.timeline import QUARTER_MINUTES

_DIGITS = 12


def case_entries(draft: Draft, name: str, description: str, options: ImportOptions) -> Entry:
    """All but the processes and the devices."""
    base_mva = options.base_mva
    market = [float(price) for price in options.price] * (24 if len(options.price) == 1 else 1)
    draft.note(
        f"Curtailment and losses cost {min(market):g} to {max(market):g} €/MWh (--price), "
        f"and curtailed wind {options.wind_premium:g} €/MWh more (--wind-premium)"
    )
    draft.note(
        f"The base is {base_mva:g} MVA (--base-mva): in a quarter-hour, 1 MVA of overload costs {1e4 / base_mva:,g} €, "
        "and 0.01 p.u. past a bus's voltage limit 100 €"
    )
    return {
        "format": FORMAT,
        "name": name,
        "description": description,
        "base_mva": base_mva,
        **_given(step_minutes=draft.step_minutes != QUARTER_MINUTES and draft.step_minutes, timezone=draft.timezone),
        "slack": [{"bus": bus, "vm_pu": vm_pu, "va_deg": va_deg} for bus, vm_pu, va_deg in draft.slacks],
        "penalty_eur_per_pu": 10_000,
        "prices": {"market": market, "wind": [price + options.wind_premium for price in market]},
        "loss_price": "market",
        "buses": [bus_entry(name, bus, base_mva) for name, bus in draft.buses.items()],
        "branches": [_branch(branch, base_mva) for branch in (*draft.branches, *draft.ties)],
    }


def _given(**keys: Any) -> Entry:
    return {key: value for key, value in keys.items() if value}


def bus_entry(name: str, bus: Bus, base_mva: float) -> Entry:
    limits = {"vn_kv": bus.vn_kv, "vm_min_pu": bus.vm_min_pu, "vm_max_pu": bus.vm_max_pu}
    shunt = bus.shunt_pu / base_mva
    return {
        "name": name,
        **limits,
        **_given(g_pu=shunt.real, b_pu=shunt.imag, aliases=bus.aliases, xy=list(bus.xy or ())),
    }


def _branch(branch: Branch, base_mva: float) -> Entry:
    impedance, shunt = branch.impedance_pu * base_mva, branch.shunt_pu / base_mva
    return {
        "name": branch.name,
        "from_bus": branch.from_bus,
        "to_bus": branch.to_bus,
        "r_pu": impedance.real,
        "x_pu": impedance.imag,
        **_rating(branch.ratings_mva),
        **_given(g_pu=shunt.real, b_pu=shunt.imag, tap=branch.tap != 1 and branch.tap, shift_deg=branch.shift_deg),
        **_given(equivalent=impedance.real < 0, length_km=branch.length_km, open_at=branch.open_at),
        **switch_keys(branch),
    }


def switch_keys(branch: Branch) -> Entry:
    is_open = branch.if_closed is not None
    return _given(open=is_open, switchable=is_open or branch.is_switchable)


def _rating(ratings_mva: EndRatings) -> Entry:
    """The larger end's, with each end's share of it where they differ."""
    if not any(ratings_mva):
        return {"rating_mva": None}
    larger_mva = max(rating for rating in ratings_mva if rating)
    shares = [rating and round(rating / larger_mva, _DIGITS) for rating in ratings_mva]
    return {"rating_mva": larger_mva} | ({} if shares == [1, 1] else {"end_shares": shares})


def case_text(entries: Entry, notes: list[str]) -> str:
    """YAML with a line an element, under the assumptions as comments."""
    lines = [f"# {_printable(note).rstrip('.')}." for note in notes]
    for key, value in entries.items():
        if isinstance(value, dict):
            lines += [f"{key}:", *(f"  {_quoted(name)}: {_inline(inner)}" for name, inner in value.items())]
        elif isinstance(value, list) and value:
            lines += [f"{key}:", *(f"- {_inline(entry)}" for entry in value)]
        else:
            lines.append(f"{key}: {_inline(value)}")
    return "\n".join(lines) + "\n"


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _quoted(text: str) -> str:
    return json.dumps(_printable(text), ensure_ascii=False)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float):
        text = f"{value + 0.0:.{_DIGITS}g}"
        return text.replace("e", ".0e") if "." not in text else text  # YAML 1.1 readers take 1e-05 for text
    return _quoted(value) if isinstance(value, str) else json.dumps(value)


def series_text(recorded: Recorded, columns: list[str]) -> str:
    rows = np.column_stack([recorded.columns[name] for name in columns]).tolist()
    times = (shown(recorded.timeline.time_of_row(row)) for row in range(len(rows)))
    layout = "%s" + ",%.9g" * len(columns) + "\n"
    header = csv_text(["time", *columns], [])
    return header + "".join(layout % (time, *row) for time, row in zip(times, rows, strict=True))
