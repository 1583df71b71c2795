"""The entry point: gathers the commands, and turns errors into messages and exit statuses."""

import importlib
import pkgutil
from importlib.metadata import version
from typing import Annotated

import typer

from anmctl.cli import commands
from anmctl.cli.spelling import spell_out_on_streams
from anmctl.cli.terminal import complain
from anmctl.errors import InputError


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
    """Each module of `commands` is a command, named as the module with hyphens for underscores."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        app.command(found.name.rstrip("_").replace("_", "-"))(module.command)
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
