"""The arguments that every command with a spec shares."""

from pathlib import Path
from typing import Annotated

import typer

SpecArgument = Annotated[str, typer.Argument(metavar="SPEC", help="A YAML file, or the name of a built-in config.")]
OutOption = Annotated[Path | None, typer.Option("--out", help="Where results go. [default: results/<name>]")]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", min=1, help="Worker processes. [default: the CPUs allotted to this process]")
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the spec; may be repeated.")
]
