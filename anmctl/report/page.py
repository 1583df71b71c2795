"""One self-contained HTML page. It fetches nothing, all text is escaped, and it may run no script but ours."""

import base64
import hashlib
import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from anmctl.formats.output import write_atomically
from anmctl.report.finding import Finding
from anmctl.report.style import render, save_figure
from anmctl.report.table import Table
from anmctl.report.traces import Traces

_LARGEST_SVG_BYTES = 600_000


@dataclass(frozen=True)
class Picture:
    """A figure as an image, in which a browser runs nothing."""

    source: str
    caption: str

    @classmethod
    def of(cls, figure: Figure, caption: str, saved: Mapping[str, bytes] | None = None) -> "Picture":
        """SVG, or PNG for a figure so dense that it would slow the page. `saved` is what `save_figure` returned."""
        saved = saved or {}
        kind, content = "svg+xml", saved.get("svg") or render(figure, "svg")
        if len(content) > _LARGEST_SVG_BYTES:
            kind, content = "png", saved.get("png") or render(figure, "png")
        return cls(f"data:image/{kind};base64,{base64.b64encode(content).decode()}", caption)


@dataclass(frozen=True)
class Notice:
    """A paragraph that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Folded:
    """Blocks that the reader opens with a click."""

    title: str
    blocks: Sequence["Block"]


Block = str | Finding | Notice | Table | Picture | Traces | Folded


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def page_html(title: str, sections: Sequence[Section], lead: Sequence[Block] = ()) -> str:
    """`lead` comes under the title, before the sections. A section with no block is left out."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("anmctl.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["quoted"] = _for_single_quotes
    filled = [section for section in sections if section.blocks]
    has_traces = any(_has_traces(section.blocks) for section in filled)
    script = (files("anmctl.report") / "templates" / "traces.js").read_text(encoding="utf-8") if has_traces else ""
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = environment.get_template("page.html")
    return page.render(title=title, lead=lead, sections=filled, script=script, script_hash=script_hash)


def _for_single_quotes(text: str) -> Markup:
    """The usual escaping would make each of JSON's double quotes five letters long."""
    return Markup(html.escape(text, quote=False).replace("'", "&#39;"))


def _has_traces(blocks: Sequence[Block]) -> bool:
    return any(
        isinstance(block, Traces) or (isinstance(block, Folded) and _has_traces(block.blocks)) for block in blocks
    )


def is_own_page(path: Path) -> bool:
    """Whether `write_page` wrote this file, so that it may be replaced."""
    return path.is_file() and b'<meta name="generator" content="anmctl">' in path.read_bytes()


def write_page(path: Path, title: str, sections: Sequence[Section], lead: Sequence[Block] = ()) -> None:
    write_atomically(path, page_html(title, sections, lead))


def publish(
    folder: Path, title: str, finding: Finding, sections: Sequence[Section], lead: Sequence[Block] = ()
) -> Path:
    """Write a study's `summary.md` and `report.html`, and give the page's path."""
    finding.write(folder, title)
    write_page(page := folder / "report.html", title, sections, [finding, *lead])
    return page


def saved_picture(figure: Figure, caption: str, folder: Path, name: str) -> Picture:
    """For the page. It is also saved in the study's `figures/`."""
    return Picture.of(figure, caption, save_figure(figure, folder / "figures", name))
