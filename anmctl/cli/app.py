"""The entry point: gathers the commands, and turns errors into messages and exit statuses."""

from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from anmctl.errors import InputError
from anmctl.studies.bounds.command import command as bounds
from anmctl.studies.campaign.commands.bench import command as bench
from anmctl.studies.campaign.commands.plot import command as plot
from anmctl.studies.campaign.commands.simulate import command as simulate
from anmctl.studies.campaign.commands.submit import command as submit
from anmctl.studies.connection.commands import connect, headroom
from anmctl.studies.day_ahead.command import command as day_ahead
from anmctl.studies.decide.command import command as decide
from anmctl.studies.fit.command import command as fit_models
from anmctl.studies.microgrid.command import command as size_microgrid
from anmctl.studies.reinforcement.command import command as reinforce
from anmctl.studies.tree.command import command as build_tree
from anmctl.terminal.printing import complain
from anmctl.terminal.spelling import spell_out_on_streams
from anmctl.tools.check import command as check
from anmctl.tools.examples import command as examples
from anmctl.tools.import_ import command as import_grid
from anmctl.tools.powerflow import command as powerflow

_COMMANDS: dict[str, Callable[..., None]] = {
    "bench": bench,
    "bounds": bounds,
    "build-tree": build_tree,
    "check": check,
    "connect": connect,
    "headroom": headroom,
    "day-ahead": day_ahead,
    "decide": decide,
    "examples": examples,
    "fit-models": fit_models,
    "import": import_grid,
    "plot": plot,
    "powerflow": powerflow,
    "reinforce": reinforce,
    "simulate": simulate,
    "size-microgrid": size_microgrid,
    "submit": submit,
}


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"anmctl {version('anmctl')}")
        raise typer.Exit


def _root(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Keep a distribution grid within its limits, under uncertain wind, sun and demand.

    Start with: anmctl simulate quickstart
    """


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for name, command in _COMMANDS.items():
        app.command(name)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    spell_out_on_streams()
    try:
        build_app()(arguments, prog_name="anmctl")
    except InputError as error:
        complain(f"error: {error}")
        raise SystemExit(2) from None
    except OSError as error:
        if error.strerror is None:
            raise
        complain(
            f"error: {error.filename or 'output'}: {error.strerror}. Check the path, its rights and the free space."
        )
        raise SystemExit(2) from None
