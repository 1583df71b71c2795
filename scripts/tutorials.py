"""Follows a tutorial as a reader would."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path

PAGES = sorted((Path(__file__).resolve().parents[1] / "docs" / "tutorials").glob("*.md"))


def commands_of(page: Path, folder: Path) -> Iterator[list[str]]:
    """Its commands in turn. A block that opens with a file's name is saved in the folder on the way."""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        if language == "sh":
            yield from map(shlex.split, block.replace("\\\n", " ").splitlines())
        else:
            (folder / block.splitlines()[0].removeprefix("# ")).write_text(block, encoding="utf-8")
