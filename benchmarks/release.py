"""Takes an earlier anmctl from the git history, and runs Python with it."""

import os
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path
from typing import Any

RELEASE = "44e296b"
ROOT = Path(__file__).resolve().parents[1]


def release_tree(folder: Path, commit: str = RELEASE) -> Path:
    """That commit's source. Without the history, the benchmark is skipped."""
    tree = folder / f"release-{commit}"
    if not tree.is_dir():
        try:
            archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            print(f"skipped: the git history, with commit {commit}, is not here")
            raise SystemExit(0) from None
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(tree, filter="data")
    return tree


def python_in(tree: Path, *arguments: object, given: str = "") -> str:
    """What Python prints, with this tree's anmctl."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, input=given, check=True, **_options(tree)).stdout


def start_in(tree: Path, script: Path) -> subprocess.Popen[str]:
    """The same, to be talked to line by line."""
    return subprocess.Popen([sys.executable, "-u", script], stdin=subprocess.PIPE, **_options(tree))


def _options(tree: Path) -> dict[str, Any]:
    return {"stdout": subprocess.PIPE, "text": True, "cwd": tree, "env": os.environ | {"PYTHONPATH": str(tree)}}
