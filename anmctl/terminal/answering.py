"""The course that the commands of the planner's studies share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeVar

from anmctl.formats.output import safe_filename
from anmctl.terminal.counter import counter
from anmctl.terminal.printing import print_finding, print_tables, say

if TYPE_CHECKING:
    from anmctl.report.answer import Answer


class Described(Protocol):
    @property
    def name(self) -> str: ...

    def describe(self) -> list[str]: ...


S = TypeVar("S", bound=Described)


def answer_aloud(
    study: S,
    answer_of: Callable[[S, Path, int | None, Callable[[int, int], None]], "Answer"],
    out: Path | None,
    jobs: int | None,
) -> None:
    for line in study.describe():
        say(line)
    with counter("Working") as progress:
        answer = answer_of(study, out or Path("results") / safe_filename(study.name), jobs, progress)
    print_tables(answer.shown)
    print_finding(answer.finding)
    say(f"\nWrote {answer.folder / next(iter(answer.tables))}.csv and {answer.report}")
