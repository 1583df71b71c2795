from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from anmctl.errors import InputError
from anmctl.terminal.printing import print_table, say

if TYPE_CHECKING:
    from anmctl.formats.importing.powers.tally import Matched

_MATCHES_SHOWN = 40


class Taps(StrEnum):
    fixed = "fixed"
    ordered = "ordered"
    automatic = "automatic"


class Unmatched(StrEnum):
    constant = "constant"
    alike = "alike"
    zero = "zero"


def command(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A .m, .mat, .json, .xlsx or .dss, or simbench:CODE.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for case.yaml.")],
    profiles: Annotated[
        str | None,
        typer.Option(
            metavar="snapshot|builtin|simbench|FILE",
            help="What the powers follow over time. [default: simbench for a SimBench code, else snapshot]",
        ),
    ] = None,
    powers: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Measured series: a column for each load or generator."),
    ] = None,
    mapping: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="FILE|COLUMN=DEVICE",
            help="The device of a column of --powers, where its name does not tell. Repeatable.",
        ),
    ] = None,
    meter_column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The column of --powers that names each row's meter. Repeatable."),
    ] = None,
    unmatched: Annotated[
        Unmatched, typer.Option(help="What a device with no column in --powers follows.")
    ] = Unmatched.constant,
    trust_powers: Annotated[
        bool, typer.Option("--trust-powers", help="Accept measured powers that are far from the grid's own.")
    ] = False,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The local clock, such as Europe/Brussels.")
    ] = None,
    step_minutes: Annotated[
        int | None, typer.Option(metavar="N", help="The case's step. [default: that of --powers, else 15]")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="read.KEY=VALUE", help="How to read the file of powers or profiles. Repeatable."),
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
    uptake: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Give this share of the homes PV, chargers and heat pumps.")
    ] = None,
    add: Annotated[
        list[str] | None,
        typer.Option(metavar="pv|chargers|heat-pumps", help="What --uptake adds. Repeatable. [default: all three]"),
    ] = None,
    curves: Annotated[
        str | None, typer.Option(metavar="NAME", help="The volt-var and volt-watt curves of added PV.")
    ] = None,
    outdoor: Annotated[
        str, typer.Option(metavar="winter|summer|CELSIUS", help="The weather of added heat pumps.")
    ] = "winter",
    seed: Annotated[int, typer.Option(help="Chooses the homes that come first.")] = 0,
    taps: Annotated[
        Taps | None, typer.Option(help="How on-load tap changers move. [default: fixed, or as a .dss has them]")
    ] = None,
    phases: Annotated[
        bool, typer.Option("--phases", help="Give a pandapower grid three phases, from its zero-sequence data.")
    ] = False,
    fixed_q: Annotated[
        bool, typer.Option("--fixed-q", help="Let generators that hold their voltage inject a fixed Q instead.")
    ] = False,
    q_limits: Annotated[
        bool, typer.Option(help="Whether generators that hold their voltage keep to the file's reactive limits.")
    ] = True,
    price: Annotated[
        str | None,
        typer.Option(metavar="EUR_PER_MWH", help="Of curtailment and losses: one value, or 24, 48 or 96 with commas."),
    ] = None,
    wind_premium: Annotated[float, typer.Option(help="€/MWh more for curtailed wind.")] = 60.0,
    flex_price: Annotated[float, typer.Option(help="€/MWh of demand shifted.")] = 5.0,
    slack_vm: Annotated[float | None, typer.Option(help="The slack voltage in p.u. [default: the file's]")] = None,
    vm_min: Annotated[float | None, typer.Option(help="Every bus's lower limit in p.u. [default: the file's]")] = None,
    vm_max: Annotated[float | None, typer.Option(help="Every bus's upper limit in p.u. [default: the file's]")] = None,
    base_mva: Annotated[float, typer.Option(help="The case's base, which sets the penalty on overloads.")] = 1.0,
) -> None:
    """Make a case of a MATPOWER, pandapower, OpenDSS or SimBench grid."""
    from anmctl.formats.importing import ImportOptions, import_grid
    from anmctl.formats.importing.options import read_options
    from anmctl.formats.importing.powers.tally import TALLY_FILE
    from anmctl.tools.snapshot import Snapshot

    options = ImportOptions(
        profiles=profiles,
        kind=tuple(kind or ()),
        control=tuple(control) if control else None,
        flexible_loads=flexible_loads,
        batteries=batteries,
        battery_hours=battery_hours,
        taps=taps.value if taps else None,
        q_limits=q_limits,
        phases=phases,
        fixed_q=fixed_q,
        price=ImportOptions.price if price is None else _prices(price),
        wind_premium=wind_premium,
        flex_price=flex_price,
        slack_vm=slack_vm,
        vm_min=vm_min,
        vm_max=vm_max,
        base_mva=base_mva,
        step_minutes=step_minutes,
        timezone=timezone,
        read=read_options(powers or Path(profiles or source), settings or ()),
        powers=powers,
        map=tuple(mapping or ()),
        meter_column=tuple(meter_column or ()),
        unmatched=unmatched.value,
        trust_powers=trust_powers,
        uptake=uptake,
        add=tuple(dict.fromkeys(add)) if add else ImportOptions.add,
        curves=curves,
        outdoor=outdoor,
        seed=seed,
    )
    try:
        imported = import_grid(source, out, options)
    except InputError as error:
        raise _in_this_commands_words(error) from None
    if imported.matched:
        _print_matched(imported.matched, imported.path.with_name(TALLY_FILE))
    say("Assumptions (the head of the case file has every name):")
    for assumption in imported.assumptions:
        say(f"- {assumption.rstrip('.')}.")
    case = imported.file.build("high")
    counts = {
        "buses": len(imported.file.entries.buses),
        "branches": case.network.branches,
        "loads": len(case.loads),
        "flexible": len(case.services),
        "generators": len(case.fixed_generators) + len(case.generators),
        "controllable": len(case.generators),
        "batteries": len(case.batteries),
        "tap changers": len(case.taps),
        "capacitors": len(case.capacitors),
        "chargers": len(case.chargers),
        "heat pumps": len(case.heat_pumps),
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


def _in_this_commands_words(error: InputError) -> InputError:
    """The reader of series speaks of a spec's keys."""
    mend = error.mend.replace("`timezone`", "--timezone")
    if "read." in mend and "--set" not in mend:
        mend += " Here, that is --set read.KEY=VALUE."
    return InputError(error.cause, mend, error.file, error.place)


def _print_matched(matched: Sequence["Matched"], path: Path) -> None:
    rows = [
        (
            each.column,
            each.device + " (Q)" * (each.quantity == "Q") + ("" if each.scale is None else f" × {each.scale:g}"),
            each.bus,
            *map(_figure, (each.mean_kw, each.peak_kw, each.grid_file_kw)),
        )
        for each in matched[:_MATCHES_SHOWN]
    ]
    header = ("Column", "Device", "Bus", "Mean", "Peak", "In the grid's file")
    print_table(header, rows, "Matched, in kW or kvar:", text_columns=3)
    if len(matched) > _MATCHES_SHOWN:
        say(f"and {len(matched) - _MATCHES_SHOWN:,} more, which {path} lists.")
    say()


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def _prices(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(value) for value in text.split(","))
    except ValueError:
        raise InputError(f"{text!r} is not numbers parted by commas", "Write it as in 50.", "--price") from None
