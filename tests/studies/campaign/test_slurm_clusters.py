"""Other clusters and pre-emption, against stand-ins for Slurm's commands that answer as Slurm 22.05 does."""

import os
import signal
from pathlib import Path

import pytest

from anmctl.studies.campaign.campaign import Campaign

submitit = pytest.importorskip("submitit")

SPEC = {"case": "case5", "policy": "none", "runs": 2, "steps": 2}
SQUEUE = """echo "$*" >asked
case "$*" in
*--clusters=*north*) echo 'CLUSTER: north'; test -e queued && test -z "$SQUEUE_STATES" && echo 41_0; exit 0;;
*) echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1;;
esac"""


@pytest.fixture
def submit(cli, write, tmp_path, monkeypatch):
    """The array goes to the cluster `north`, and stays there while the file `queued` exists."""
    scripts = {
        "sbatch": 'cp "$1" script.sh; touch queued; echo Submitted batch job 41 on cluster north',
        "squeue": SQUEUE,
        "scontrol": 'test "$1" = show && cat job.txt || echo "$*" >>orders',
        "srun": "exit 1",
    }
    for name, script in scripts.items():
        write(f"bin/{name}", f"#!/bin/sh\n{script}\n").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    spec = write("spec.yaml", SPEC)
    return lambda *arguments: cli("submit", spec, "--out", "out", "--no-wait", *arguments).out


def directives():
    return [line.split()[1] for line in Path("script.sh").read_text().splitlines() if line.startswith("#SBATCH")]


@pytest.mark.parametrize("option", ["clusters=north", "cluster=north", "clusters=south,north"])
def test_the_array_is_followed_on_its_own_cluster(submit, option):
    assert "Submitted Slurm job 41" in submit("--sbatch", option)
    assert "nothing more is submitted" in submit()
    assert (f"--user={os.getuid()}" in Path("asked").read_text()) == ("," in option)
    Path("queued").unlink()
    assert "Submitted Slurm job 41" in submit("--sbatch", option)


def test_slurms_variables(submit, monkeypatch):
    monkeypatch.setenv("SBATCH_CLUSTERS", "north")
    submit()
    monkeypatch.delenv("SBATCH_CLUSTERS")
    monkeypatch.setenv("SQUEUE_STATES", "RUNNING")
    assert "nothing more is submitted" in submit()


def test_the_advice_on_cancelling_names_the_cluster(submit, cli, monkeypatch):
    def interrupt(array):
        raise KeyboardInterrupt

    monkeypatch.setattr("anmctl.runner.slurm.Array.watch", interrupt)
    finished = cli("submit", "spec.yaml", "--sbatch", "clusters=north")
    assert "`scancel --clusters=north 41`" in finished.out + finished.err


def test_jobs_may_be_requeued_unless_the_user_forbids_it(submit):
    submit()
    assert "--requeue" in directives()
    submit("--sbatch", "no-requeue", "--sbatch", "job-name=mine")
    chosen = {line for line in directives() if line.startswith(("--requeue", "--no-requeue", "--job-name"))}
    assert chosen == {"--no-requeue", "--job-name=mine"}


@pytest.mark.parametrize(
    ("shown", "orders"),
    [
        ("JobState=RUNNING PreemptEligibleTime=2024-05-01T09:00:00 PreemptTime=2024-05-01T10:00:00", "requeue 41_0\n"),
        ("JobState=PREEMPTED PreemptTime=None", "requeue 41_0\n"),
        ("JobState=COMPLETING PreemptEligibleTime=2024-05-01T09:00:00 PreemptTime=None", ""),
    ],
    ids=["grace time", "no grace time", "cancelled"],
)
def test_a_job_that_is_told_to_end_is_requeued_only_if_preempted(submit, monkeypatch, shown, orders):
    def run_until_told(*_):
        signal.raise_signal(signal.SIGTERM)
        return []

    submit()
    Path("job.txt").write_text(shown)
    Path("orders").touch()
    node = {"SUBMITIT_EXECUTOR": "slurm", "SLURM_JOB_ID": "42", "SLURM_ARRAY_JOB_ID": "41", "SLURM_ARRAY_TASK_ID": "0"}
    for name, value in node.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(Campaign, "run", run_until_told)
    job = submitit.core.utils.DelayedSubmission.load("out/slurm/41_0_submitted.pkl")
    before = signal.signal(signal.SIGTERM, signal.SIG_IGN)  # as submitit does
    try:
        with pytest.raises(SystemExit):
            job.result()
    finally:
        signal.signal(signal.SIGTERM, before)
    assert Path("orders").read_text() == orders
