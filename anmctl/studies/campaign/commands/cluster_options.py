"""The flags that spread an experiment beyond one machine."""

from typing import Annotated

import typer

ShardOption = Annotated[
    str | None,
    typer.Option("--shard", metavar="I/N", help="Do only share I of N. All N may write to one folder at once."),
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
