"""Prints pip constraints that hold each dependency in pyproject.toml, and each extra's, at its lower bound."""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
TOOL_EXTRAS = ("dev", "bench")  # users do not install these, so they need no bounds

_LOWER_BOUND = re.compile(r"(?P<name>[\w.-]+)[^;]*?>=\s*(?P<version>[\w.]+)")


def pins(project: dict[str, Any]) -> Iterator[str]:
    """A `name==version` for each requirement of the `project` table that a user can install."""
    requirements = list(project["dependencies"])
    for extra, listed in project["optional-dependencies"].items():
        if extra not in TOOL_EXTRAS:
            requirements += listed
    for requirement in requirements:
        bound = _LOWER_BOUND.match(requirement)
        if bound is None:
            sys.exit(f"pyproject.toml: {requirement!r} has no lower bound. Add the oldest version that works, with >=.")
        yield f"{bound['name']}=={bound['version']}"


if __name__ == "__main__":
    pyproject = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))
    print("\n".join(pins(pyproject["project"])))
