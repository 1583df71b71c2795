"""`anmctl init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from anmctl.errors import InputError
from anmctl.terminal.printing import say


def command(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where they go. [default: this folder]")
    ] = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="The same.")] = None,
) -> None:
    """Write a commented case and specs to start from, and the schemas that editors check them by."""
    from anmctl.formats.output import write_atomically
    from anmctl.formats.shipped import shipped_folder
    from anmctl.tools.json_schemas import schema_files

    if folder and out:
        raise InputError("the folder is given twice", "Leave --out out.")
    folder = folder or out or Path()
    templates = sorted((shipped_folder("examples") / "start").glob("*.yaml"))
    files = {folder / path.name: path.read_text(encoding="utf-8") for path in templates}
    files |= {folder / "schemas" / name: text for name, text in schema_files().items()}
    for path in (path for path in files if path.exists()):
        raise InputError("already exists, and would be overwritten", "Remove it, or give another folder.", path)
    for path, text in files.items():
        write_atomically(path, text)
    say(f"Wrote {', '.join(path.name for path in templates)} and schemas/ in {folder.resolve()}. Try:")
    for name, file in (("check", "case"), ("bench", "spec"), ("connect", "connect")):
        say(f"  anmctl {name} {shlex.quote(str(folder / f'{file}.yaml'))}")
