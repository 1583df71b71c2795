"""A progress bar for work that counts its own steps."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from anmctl.terminal.printing import console


@contextmanager
def counter(title: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the steps done and their total. The bar shows on a terminal only."""
    screen = console(stderr=True)
    columns = title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
