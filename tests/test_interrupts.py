"""Ctrl-C ends a command with one line and status 130. Each test sends it from the very moment that it is about."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="signals a process group")

PRESS = """
import os, signal, sys, time

def press(then_wait_s=0):
    os.killpg(0, signal.SIGINT)
    time.sleep(then_wait_s)
"""
AT_IMPORT = """
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                press(60)
            except BaseException as error:  # as the set-up of a compiled module does
                raise ImportError("initialization failed") from error

sys.meta_path.insert(0, Finder())
"""
IN_A_STARTING_WORKER = """
if any("popen_loky" in word for word in sys.orig_argv):
    press(60)
"""
IN_THE_SECOND_RUN = """
def watch(event, details):
    if event == "os.mkdir" and str(details[0]).endswith("0001"):
        press(60)

sys.addaudithook(watch)
"""
IN_THE_COMPILERS_CALLBACK = """
import numba.core.codegen as codegen

codegen.JITCodeLibrary._object_compiled_hook = classmethod(lambda *_: press(0.1))
"""
IN_A_FINALISER = """
class Doomed:
    def __del__(self):
        press(60)

def watch(event, details):
    if event == "open" and str(details[0]).endswith("case5.yaml"):
        Doomed()
        time.sleep(60)

sys.addaudithook(watch)
"""
WITH_IDLE_WORKERS = """
def watch(event, details):
    if event == "os.rename" and str(details[1]).endswith("speed.json"):
        press(60)

sys.addaudithook(watch)
"""
IN_THE_REPORT = """
def watch(event, details):
    if event == "os.rename" and "out/report/" in str(details[1]):
        press(60)

sys.addaudithook(watch)
"""
PROGRESS = ("Compiling", "  loop", "1 of 2 runs", "2 of 2 runs")
CAMPAIGN = ("quickstart", "--out", "out", "--jobs", "1", "--set", "policy=none", "--set", "runs=2", "--set", "steps=4")


@pytest.fixture
def interrupted(tmp_path):
    """Return a function that runs a command with a hook in every Python process, and gives what it complained of."""

    def run(hook, *arguments, **variables):
        (tmp_path / "sitecustomize.py").write_text(PRESS + hook)
        paths = os.pathsep.join([str(tmp_path), str(Path(__file__).parents[1])])
        # Every process that the command starts holds its pipes, so this returns only once none is left.
        finished = subprocess.run(
            [sys.executable, "-m", "anmctl", *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": paths} | variables,
            start_new_session=True,
            capture_output=True,
            text=True,
            timeout=240,
        )
        assert finished.returncode == 130, finished.stderr
        return [line for line in finished.stderr.splitlines() if not line.startswith(PROGRESS)]

    return run


@pytest.mark.parametrize("module", ["typer", "numpy"])
def test_during_imports(interrupted, module):
    assert interrupted(AT_IMPORT.format(module=module), "check", "case5") == ["Stopped."]


def test_while_numba_compiles(interrupted, tmp_path):
    cold = str(tmp_path / "cache")
    assert interrupted(IN_THE_COMPILERS_CALLBACK, "powerflow", "case5", NUMBA_CACHE_DIR=cold) == ["Stopped."]


def test_where_python_swallows_the_exception(interrupted):
    assert interrupted(IN_A_FINALISER, "check", "case5") == ["Stopped."]


@pytest.mark.parametrize(("hook", "kept"), [(IN_A_STARTING_WORKER, 0), (IN_THE_SECOND_RUN, 1)], ids=["start", "run"])
def test_in_a_campaigns_worker(interrupted, tmp_path, hook, kept):
    lines = interrupted(hook, "simulate", *CAMPAIGN)
    assert lines == ["Stopped. Finished runs are kept, and the same command does the rest."]
    assert len(list(tmp_path.rglob("run.json"))) == kept


@pytest.mark.parametrize("hook", [IN_A_STARTING_WORKER, WITH_IDLE_WORKERS], ids=["starting", "idle"])
def test_with_the_workers_of_a_fit(interrupted, tmp_path, hook):
    times = pd.date_range("2030-01-01", periods=96 * 30, freq="15min", name="time")
    pd.Series(np.random.default_rng(0).uniform(1, 9, len(times)), times, name="speed").to_csv(tmp_path / "wind.csv")
    flags = ("--select", "cv", "--order", "1,2", "--components", "1", "--jobs", "2")
    assert interrupted(hook, "fit-models", "wind.csv", *flags) == ["Stopped."]


def test_while_a_report_is_written(interrupted, cli, tmp_path):
    assert interrupted(IN_THE_REPORT, "bench", *CAMPAIGN) == ["Stopped."]
    assert "already holds 2 finished runs" in cli("bench", *CAMPAIGN).out
    assert (tmp_path / "out" / "report" / "index.html").is_file()


def test_the_workers_of_a_fit_do_not_outlive_a_parent_that_could_not_stop_them():
    """Ctrl-C may end the parent just as a worker starts. One that is left would hold the pipes for five minutes."""
    program = """
import os
from anmctl.processes.selection import workers

with workers(2, 2) as spread:
    print(os.getpid() in spread(os.getpid, [(), ()]), flush=True)
    os._exit(0)
"""
    finished = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert finished.stdout == "False\n"
