"""Tables as Markdown and LaTeX, in which users' names stay text."""

import re
import unicodedata
from collections.abc import Sequence

from anmctl.report.table import Table
from anmctl.report.wording import one_line

# An underscore within a word is no emphasis. The dot of "www." and the colon of "://" would make links.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$#@]|(?<![^\W_])_|_(?![^\W_])|(?<=www)\.|:(?=\S)", re.IGNORECASE)
_NEGATIVE = re.compile(r"([<>]?)-([\d,.]+)")
_LATEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # after \\, [ and * would be read as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "€": r"\texteuro{}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "–": "--",
    "…": r"\dots{}",
}


def markdown(tables: Sequence[Table]) -> str:
    blocks = []
    for table in tables:
        rows = [[_markdown_text(cell) for cell in row] for row in (table.header, *table.rows)]
        columns = []
        for index, (heading, *cells) in enumerate(zip(*rows, strict=True)):
            width = max(3, len(heading), *map(len, cells))
            pad, rule = (str.ljust, "-") if index < table.text_columns else (str.rjust, ":")
            columns.append([pad(cell, width) for cell in (heading, rule.rjust(width, "-"), *cells)])
        lines = [f"| {' | '.join(row)} |" for row in zip(*columns, strict=True)]
        blocks += [f"### {_markdown_text(table.title)}", "\n".join(lines), _markdown_text(table.note)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def latex(tables: Sequence[Table]) -> str:
    """Floats to \\input, which need the packages booktabs and graphicx. One too wide for the page is scaled down."""
    lines = [r"% Needs \usepackage{booktabs,graphicx}."]
    for table in tables:
        alignment = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
        header, *rows = (" & ".join(map(_latex_text, row)) + r" \\" for row in (table.header, *table.rows))
        lines += [r"\begin{table}[htbp]", r"\centering\footnotesize\setlength{\tabcolsep}{4pt}"]
        lines += [rf"\caption{{{_latex_text(table.title)}}}"]
        lines += [
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignment}}}",
        ]
        lines += [r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}}"]
        if table.note:
            lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{{_latex_text(table.note)}}}")
        lines += [r"\end{table}", ""]
    return "\n".join(lines)


def _markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", one_line(text))


def _latex_text(text: str) -> str:
    if negative := _NEGATIVE.fullmatch(text):
        return f"{_latex_text(negative[1])}$-${negative[2]}"
    escaped = "".join(_LATEX.get(character, character) for character in unicodedata.normalize("NFC", one_line(text)))
    return re.sub("-(?=-)", "-{}", escaped) if "--" in text else escaped
