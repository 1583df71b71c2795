"""Names that HTML, spreadsheets, terminals, shells, Markdown, mathtext or LaTeX would act on stay text."""

import base64
import csv
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from anmctl.report.style import new_figure, plain, render, styled
from anmctl.report.table import Table
from anmctl.studies.campaign.report.export import latex, markdown
from anmctl.studies.campaign.report.write import write_report

NAMES = ["<script>", "=1+1", "[red]", "../x", "_$\\frac{$", "$(id)"]
CASE = "../<script>$x^$|\\input{y}"


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def page(campaign):
    results = campaign(CASE, NAMES, name="</title><script>", policy="p.py:Flaky", scale={"wind": 2}, runs=2)
    return write_report(results)


def test_the_page_has_them_as_text_and_fetches_nothing(page):
    parsed = Parsed(page.read_text())
    assert page.read_text().count("<script") == 1  # our own, which draws the traces
    assert {"</title><script>", "=1+1", "[red]", "$(id)", f"Returns, €: {CASE}"} <= set(parsed.texts)
    assert any("<script>alert(1)</script>" in text for text in parsed.texts)
    assert all(link.startswith(("data:image/", "#")) for link in parsed.links)


def test_figures_have_them_as_text(page):
    drawings = [
        base64.b64decode(link.partition(",")[2]) for link in Parsed(page.read_text()).links if "svg" in link[:20]
    ]
    elements = [element for drawing in drawings for element in ElementTree.fromstring(drawing).iter()]
    texts = {(element.text or "").lstrip("\N{ZERO WIDTH SPACE}") for element in elements}
    assert {CASE, *NAMES, "_$\\frac{$ (2 MWh)"} <= texts
    assert not any(element.tag.endswith("script") for element in elements)


def test_files_stay_in_the_folder_under_harmless_names(page):
    files = [path.relative_to(page.parent).as_posix() for path in page.parent.rglob("*") if path.is_file()]
    assert len(files) == 2 + 3 * 3 + 3 * 8
    assert all(re.fullmatch(r"index\.html|summary\.md|(figures|tables)/\w[\w.-]*", name) for name in files)


def test_csv_holds_no_formula(page):
    with (page.parent / "tables" / "generators.csv").open() as file:
        assert [row["generator"] for row in csv.DictReader(file)] == ["'=1+1", "[red]"]


@given(st.lists(st.sampled_from([*"\\`*_[]()<>|&~#!:a1 ", "&lt;", "<b>", "![a](b)"]), min_size=1).map("".join))
def test_markdown_reads_back_as_the_same_text(name):
    name = name.strip() or "a"
    html = MarkdownIt().enable(["table", "strikethrough"]).render(markdown([Table(name, ["x", "y"], [[name, "1"]])]))
    parsed = Parsed(html)
    assert parsed.tags == {"h3", "table", "thead", "tbody", "tr", "th", "td"}
    assert [text for text in parsed.texts if text != "\n"] == [name, "x", "y", name, "1"]


def test_control_characters_and_other_scripts_leave_a_valid_drawing():
    @styled
    def draw():
        figure, axes = new_figure()
        axes.set(title=plain("a\x00\x1b[31m\n風"), xticks=[], yticks=[])
        return figure

    assert "a\\x00\\x1b[31m\\n風" in ElementTree.fromstring(render(draw(), "svg")).itertext()


def test_latex_escapes_every_special_character():
    text = latex([Table("t", ["name", "x"], [["[a]\\input{b}$%&#_^~--", "-1,234.5"]])])
    assert r"{[}a{]}\textbackslash{}input\{b\}\$\%\&\#\_\textasciicircum{}\textasciitilde{}-{}- & $-$1,234.5 \\" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(page, tmp_path):
    tables = "".join(path.read_text() for path in page.parent.glob("tables/*.tex"))
    tables += latex([Table(CASE, ["name"], [[name] for name in [*NAMES, "*%&#^~\"'`|Liège"]])])
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{preamble}\n{tables}\\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-draftmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL, timeout=60)
    assert done.returncode == 0, done.stdout[-1000:]
