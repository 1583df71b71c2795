"""Terminals and locales that lack € and other signs."""

import io
import json
import os
import subprocess
import sys

import pytest

from anmctl.cli.app import main
from anmctl.cli.commands import build_app
from anmctl.terminal.printing import print_table, say

COMMANDS = [command.name for command in build_app().registered_commands]


def terminal(monkeypatch, encoding):
    screen = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", screen)
    return screen.buffer


@pytest.mark.parametrize("encoding", ["latin-1", "cp437"])
def test_every_help_is_printed(monkeypatch, encoding):
    for command in COMMANDS:
        shown = terminal(monkeypatch, encoding)
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
        assert f"Usage: anmctl {command}".encode() in shown.getvalue()


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "Liège Ж: −4 € ± 1"),
        ("latin-1", r"Liège \u0416: -4 EUR ± 1"),
        ("ascii", r"Liege \u0416: -4 EUR +/- 1"),
    ],
)
def test_only_what_the_terminal_lacks_is_spelt_out(monkeypatch, encoding, expected):
    shown = terminal(monkeypatch, encoding)
    with pytest.raises(SystemExit):
        main(["--version"])
    say("Liège Ж: −4 € ± 1")
    assert shown.getvalue().decode(encoding).splitlines()[-1] == expected


def test_columns_stay_aligned(monkeypatch):
    shown = terminal(monkeypatch, "latin-1")
    print_table(["policy", "cost €"], [["none", "12"]])
    header, _, row = shown.getvalue().decode("latin-1").splitlines()
    assert header.index("EUR") + len("EUR") == row.index("12") + len("12")


def test_an_ascii_locale_runs_a_study_and_writes_utf_8(tmp_path):
    spec = "name: Liège\ncase: case5\npolicy: none\nruns: 1\nsteps: 2\n"
    (tmp_path / "spec.yaml").write_text(spec, encoding="cp1252")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    command = [sys.executable, "-m", "anmctl", "bench", "spec.yaml", "--jobs", "1", "--set", "description=in €"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | locale, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"Returns, EUR" in done.stdout
    assert b"was read as cp1252" in done.stderr
    (folder,) = (tmp_path / "results").iterdir()
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    assert (manifest["name"], manifest["spec"]["description"]) == ("Liège", "in €")
    assert "€" in next(folder.rglob("*.html")).read_text(encoding="utf-8")
