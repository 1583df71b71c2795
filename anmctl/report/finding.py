"""What a study found, in plain words. The same text opens its page, fills `summary.md`, and ends its command."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from anmctl.formats.output import write_atomically
from anmctl.report.wording import one_line

SUMMARY_FILE = "summary.md"

_MARKDOWN = re.compile(r"[\\`*\[\]<>&|~$]|(?<!\w)_|_(?!\w)|^[#+=-]|(?<=www)\.|:(?=//)")


@dataclass(frozen=True)
class Finding:
    paragraphs: Sequence[str]
    warnings: Sequence[str] = ()

    def markdown(self, title: str) -> str:
        warnings = (f"**Warning:** {as_markdown(warning)}" for warning in self.warnings)
        return "\n\n".join([f"# {as_markdown(title)}", *map(as_markdown, self.paragraphs), *warnings]) + "\n"

    def write(self, folder: Path, title: str) -> None:
        write_atomically(folder / SUMMARY_FILE, self.markdown(title))


def as_markdown(text: str) -> str:
    """Text that shows as it is."""
    return _MARKDOWN.sub(lambda sign: f"\\{sign.group()}", one_line(text))
