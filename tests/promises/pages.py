"""Reads a page of the manual: what it lists as public, and its examples."""

import inspect
import re
import sys
from pathlib import Path

import pytest


def listed_attributes(page):
    """The attributes of each object in the page's tables, such as `Case.loads`."""
    listed = {}
    for path, cell in re.findall(r"^\| `([A-Z][\w.]+)` \| (.*?) \|", page.read_text(encoding="utf-8"), re.MULTILINE):
        listed.setdefault(path, []).extend(re.findall(r"`(\w+)[^`]*`", cell))
    return listed


def listed_signatures(page):
    return dict(re.findall(r"^\| `(\w+)(\(.*?\))` \|", page.read_text(encoding="utf-8"), re.MULTILINE))


def signature(function):
    """As a page writes it, with no annotations."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def run_examples(page, folder):
    """Runs a page's Python blocks in order, and saves those that open with a file's name. Returns their variables."""
    variables = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.syspath_prepend(folder)
        for block in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
            if file := re.match(r"# (\w+)\.py\n", block):
                Path(f"{file[1]}.py").write_text(block, encoding="utf-8")
                sys.modules.pop(file[1], None)  # another page may have had a file of this name
            exec(compile(block, page.name, "exec"), variables)
    return variables
