"""Prints messages and tables. Users' text is shown as it is: never as markup or control codes."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from anmctl.report.finding import Finding
from anmctl.report.table import Table as ReportTable
from anmctl.terminal.spelling import spelt_for

WIDTH = 100
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], text)


def console(stderr: bool = False) -> Console:
    """As wide as the terminal, or `WIDTH` columns in a pipe or a log."""
    screen = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not screen.is_terminal:
        screen.width = WIDTH
    return screen


def say(text: str = "") -> None:
    console().print(printable(text), soft_wrap=True)


def complain(text: str) -> None:
    console(stderr=True).print(printable(text), soft_wrap=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str = "", text_columns: int = 1) -> None:
    """The first `text_columns` are aligned left, and the figures after them right."""
    screen = console()

    def shown(text: str) -> Text:
        """Spelt before the columns are measured, since EUR is wider than €."""
        return Text(spelt_for(screen.encoding, printable(text)))

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, name in enumerate(header):
        table.add_column(shown(name), justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(shown, row))
    if title:
        say(title)
    screen.print(table)


def print_tables(tables: Iterable[ReportTable]) -> None:
    """Each after a blank line, with its title and its note."""
    for table in tables:
        say()
        print_table(table.header, table.rows, table.title, table.text_columns)
        if table.note:
            say(table.note)


def print_finding(finding: Finding) -> None:
    """After a blank line. Its warnings go to standard error."""
    for paragraph in finding.paragraphs:
        say(f"\n{paragraph}")
    for warning in finding.warnings:
        complain(f"warning: {warning}")
