"""With real processes. scripts/stress-test.py goes further: ten kills, four shards at once, a lost Dask worker."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from anmctl.runner import dask_cluster
from anmctl.runner.machine import default_jobs
from anmctl.runner.parallel import parallel_map
from anmctl.studies.campaign.campaign import run_experiment

SPEC = {"case": "case5", "policy": ["curtail", "lookahead"], "scale": {"wind": 1.5}, "runs": 3, "steps": 24}
IDLE = """
import os, sys, time
from pathlib import Path
from anmctl.simulation.state import Action

class Idle:
    def __init__(self, case, then):
        self.case, self.then = case, then

    def act(self, state, forecaster):
        exec(self.then)
        return Action.idle(self.case)
"""


def own_policy(*statements):
    return {
        "case": "case5",
        "policy": "idle.py:Idle",
        "policy_options": {"then": list(statements)},
        "runs": 1,
        "steps": 1,
    }


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def serial(write, untimed, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(
            "anmctl.studies.campaign.campaign.each_finished", lambda call, items, _: ((i, call(i)) for i in items)
        )
        run_experiment(SPEC, "serial")
    return untimed("serial")


def test_the_same_seed_gives_the_same_results_for_any_jobs(real_workers, serial, untimed):
    run_experiment(SPEC, "out", jobs=2)
    assert untimed("out") == serial


def test_a_dead_worker_fails_its_own_run_alone_and_a_worker_stays_lean(real_workers, cli, write, rows):
    write("idle.py", IDLE)
    lean = "assert not {'pandas', 'sklearn', 'pyomo', 'matplotlib'} & set(sys.modules)"
    one_thread = "assert {p['num_threads'] for p in __import__('threadpoolctl').threadpool_info()} <= {1}"
    spec = write("spec.yaml", own_policy("os._exit(7)", lean, one_thread))
    assert cli("simulate", spec, "--out", "out", "--jobs", 1).status == 1
    runs = rows("out/runs.csv")
    assert [run["status"] for run in runs] == ["failed", "ok", "ok"]
    assert "died with EXIT(7)" in runs[0]["error"]


@pytest.mark.skipif(sys.platform != "linux", reason="looks for the worker in /proc")
@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signal_to_the_parent_ends_its_workers_and_keeps_what_is_done(write, number, status):
    write("idle.py", IDLE)
    spec = write("spec.yaml", own_policy("pass", "Path(f'pid-{os.getpid()}').touch(); time.sleep(120)"))
    command = [sys.executable, "-m", "anmctl", "simulate", spec, "--out", "out", "--jobs", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as parent:
        wait_until(lambda: any(Path().glob("pid-*")))
        parent.send_signal(number)
        assert parent.wait(60) == status
        worker = Path("/proc", next(Path().glob("pid-*")).name.removeprefix("pid-"), "exe")
        wait_until(lambda: not worker.exists())
        assert "Traceback" not in parent.stderr.read()
    assert len(list(Path("out").rglob("run.json"))) == 1


def test_dask_gives_the_same_results(cli, write, serial, untimed):
    distributed = pytest.importorskip("distributed")
    settings = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **settings) as cluster:
        finished = cli("simulate", write("spec.yaml", SPEC), "--out", "out", "--scheduler", cluster.scheduler_address)
    assert finished.status == 0
    assert untimed("out") == serial


def test_a_scheduler_that_does_not_answer(cli, write, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_cluster, "_CONNECT_S", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        finished = cli("simulate", write("spec.yaml", SPEC), "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}")
    assert finished.status == 2
    assert "no Dask scheduler answers" in finished.err


def test_parallel_map_keeps_the_order_and_raises_what_a_call_raises():
    assert parallel_map(lambda x: (-x, os.environ["OMP_NUM_THREADS"]), [1, 2, 3], 2) == [
        (-1, "1"),
        (-2, "1"),
        (-3, "1"),
    ]
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda x: 1 / x, [1, 0], 2)


def test_default_jobs_respects_the_allocation(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    monkeypatch.setattr(os, "environ", {"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "12"})
    assert default_jobs() == 3


def test_help_loads_no_numerical_library():
    code = (
        "import sys\nfrom anmctl.cli.app import main\ntry:\n main(['--help'])\nexcept SystemExit:\n pass\n"
        "sys.exit(str({'numpy', 'scipy', 'numba', 'pandas', 'pydantic'} & set(sys.modules) or '') or 0)"
    )
    finished = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (0, "")
    assert "simulate" in finished.stdout
