from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from anmctl.errors import InputError
from anmctl.terminal.printing import say


class Taps(StrEnum):
    fixed = "fixed"
    ordered = "ordered"
    automatic = "automatic"


def command(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A .m, .mat, .json or .xlsx file, or simbench:CODE.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for case.yaml.")],
    profiles: Annotated[
        str | None,
        typer.Option(
            metavar="snapshot|builtin|simbench|FILE",
            help="What the powers follow over time. [default: simbench for a SimBench code, else snapshot]",
        ),
    ] = None,
    kind: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN=KIND", help="Make the generators so named wind, sun, chp or other. Repeatable."),
    ] = None,
    control: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN",
            help="Controllable generators: a kind, a name, all or none. Repeatable. [default: wind and chp]",
        ),
    ] = None,
    flexible_loads: Annotated[int, typer.Option(metavar="N", help="Make the N largest loads flexible.")] = 0,
    batteries: Annotated[bool, typer.Option("--batteries", help="Put the storage at the policy's orders.")] = False,
    battery_hours: Annotated[
        float | None, typer.Option(metavar="H", help="Give storage with no capacity in the file H hours of its power.")
    ] = None,
    taps: Annotated[Taps, typer.Option(help="How on-load tap changers move.")] = Taps.fixed,
    fixed_q: Annotated[
        bool, typer.Option("--fixed-q", help="Let generators that hold their voltage inject a fixed Q instead.")
    ] = False,
    price: Annotated[
        str | None,
        typer.Option(metavar="EUR_PER_MWH", help="Of curtailment and losses: one value, or 24 or 96 parted by commas."),
    ] = None,
    wind_premium: Annotated[float, typer.Option(help="€/MWh more for curtailed wind.")] = 60.0,
    flex_price: Annotated[float, typer.Option(help="€/MWh of demand shifted.")] = 5.0,
    slack_vm: Annotated[float | None, typer.Option(help="The slack voltage in p.u. [default: the file's]")] = None,
    vm_min: Annotated[float | None, typer.Option(help="Every bus's lower limit in p.u. [default: the file's]")] = None,
    vm_max: Annotated[float | None, typer.Option(help="Every bus's upper limit in p.u. [default: the file's]")] = None,
    base_mva: Annotated[float, typer.Option(help="The case's base, which sets the penalty on overloads.")] = 1.0,
) -> None:
    """Make a case of a MATPOWER, pandapower or SimBench grid."""
    from anmctl.formats.importing import ImportOptions, import_grid
    from anmctl.tools.snapshot import Snapshot

    options = ImportOptions(
        profiles=profiles,
        kind=tuple(kind or ()),
        control=tuple(control) if control else None,
        flexible_loads=flexible_loads,
        batteries=batteries,
        battery_hours=battery_hours,
        taps=taps.value,
        fixed_q=fixed_q,
        price=ImportOptions.price if price is None else _prices(price),
        wind_premium=wind_premium,
        flex_price=flex_price,
        slack_vm=slack_vm,
        vm_min=vm_min,
        vm_max=vm_max,
        base_mva=base_mva,
    )
    imported = import_grid(source, out, options)
    say("Assumptions (the head of the case file has every name):")
    for assumption in imported.assumptions:
        say(f"- {assumption.rstrip('.')}.")
    case = imported.file.build("high")
    counts = {
        "buses": case.network.buses,
        "branches": case.network.branches,
        "loads": len(case.loads),
        "flexible": len(case.services),
        "generators": len(case.fixed_generators) + len(case.generators),
        "controllable": len(case.generators),
        "batteries": len(case.batteries),
        "tap changers": len(case.taps),
    }
    say(f"\nWrote {imported.path}: " + ", ".join(f"{what} {count:,}" for what, count in counts.items() if count) + ".")
    snapshot = Snapshot.of(case)
    if snapshot.converged:
        first = snapshot.outcome
        voltages = f"{first.vm_min_pu:.4f} to {first.vm_max_pu:.4f} p.u."
        loading = f"highest loading {first.loading_max_pct:.0f}%" if snapshot.is_rated else "and no branch has a rating"
        say(f"At the start, with no control: voltages {voltages}, {loading}.")
    else:
        say(f"Warning: {snapshot.describe()[0]}")


def _prices(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(value) for value in text.split(","))
    except ValueError:
        raise InputError(f"{text!r} is not numbers parted by commas", "Write it as in 50.", "--price") from None
