"""Gathers the commands into one application, whose help groups them by the question that they answer."""

from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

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
from anmctl.tools.check import command as check
from anmctl.tools.examples import command as examples
from anmctl.tools.import_ import command as import_grid
from anmctl.tools.init import command as init
from anmctl.tools.powerflow import command as powerflow

_BY_QUESTION: dict[str, dict[str, Any]] = {
    "How do I start, and bring my grid and data?": {
        "init": init,
        "examples": examples,
        "import": import_grid,
        "check": check,
        "powerflow": powerflow,
        "fit-models": fit_models,
    },
    "What can connect, and when should I build?": {"connect": connect, "headroom": headroom, "reinforce": reinforce},
    "Which policy runs the grid best?": {"simulate": simulate, "bench": bench, "plot": plot, "submit": submit},
    "What should be ordered now, or for tomorrow?": {"decide": decide, "day-ahead": day_ahead},
    "What else does the dissertation ask?": {
        "bounds": bounds,
        "size-microgrid": size_microgrid,
        "build-tree": build_tree,
    },
}


class _GroupedByQuestion(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for question, commands in _BY_QUESTION.items():
            with formatter.section(question.removesuffix("?")):
                formatter.write_dl(
                    [(name.ljust(width), self.commands[name].get_short_help_str(200)) for name in commands]
                )


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"anmctl {version('anmctl')}")
        raise typer.Exit


def _root(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Keep a distribution grid within its limits, under uncertain wind, sun and demand.

    Start with: anmctl bench tour
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_GroupedByQuestion,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for commands in _BY_QUESTION.values():
        for name, command in commands.items():
            app.command(name)(command)
    return app
