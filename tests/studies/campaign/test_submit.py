"""Against stand-ins for Slurm's commands. scripts/slurm-test.sh runs a real one."""

import os
import shlex
from pathlib import Path

import pytest

submitit = pytest.importorskip("submitit")

SPEC = {"name": "$(id)\n#SBATCH --qos=high", "case": "case5", "policy": ["none", "curtail"], "runs": 3, "steps": 4}


@pytest.fixture
def slurm(write, tmp_path, monkeypatch):
    """sbatch keeps the script. squeue lists the job while the file `queued` exists."""
    scripts = {
        "sbatch": 'cp "$1" script.sh; touch queued; echo >>submissions; echo Submitted batch job 41',
        "squeue": "test -e queued && echo 41_0 || { echo Invalid job id specified >&2; exit 1; }",
        "srun": "exit 1",
    }
    for name, script in scripts.items():
        write(f"bin/{name}", f"#!/bin/sh\n{script}\n").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    return write("spec.yaml", SPEC)


def test_an_array_is_submitted_once_and_its_jobs_make_the_campaign(cli, slurm, untimed, tmp_path):
    out = "my $(id) results"
    arguments = ("submit", slurm, "--out", out, "--shards", 4, "--jobs", 2, "--sbatch", "comment=a; $(id)")
    assert "Submitted Slurm job 41" in cli(*arguments, "--no-wait").out
    assert "nothing more is submitted" in cli(*arguments, "--no-wait").out

    lines = Path("script.sh").read_text().splitlines()
    options = dict(shlex.split(line)[1].partition("=")[::2] for line in lines if line.startswith("#SBATCH"))
    assert (options["--array"], options["--cpus-per-task"], options["--comment"]) == ("0-3%4", "2", "a; $(id)")
    assert "--qos" not in options
    assert lines[-1].endswith(shlex.quote(str(tmp_path / out / "slurm")))

    for message in Path(out).glob("slurm/*_submitted.pkl"):
        submitit.core.utils.DelayedSubmission.load(message).result()
    Path("queued").unlink()
    assert cli(*arguments).status == 0
    assert Path("submissions").read_text() == "\n"
    Path(out, "slurm").rename("logs")
    cli("simulate", slurm, "--out", "local")
    assert untimed(out) == untimed("local")


def test_jobs_that_end_with_runs_missing(cli, slurm, write):
    write("bin/squeue", "#!/bin/sh\n")
    finished = cli("submit", slurm)
    assert finished.status == 1
    assert "6 runs not done" in finished.err


def test_slurms_refusal_is_passed_on(cli, slurm, write):
    write("bin/sbatch", "#!/bin/sh\necho 'sbatch: error: invalid partition specified: x' >&2; exit 1")
    finished = cli("submit", slurm, "--sbatch", "partition=x")
    assert finished.status == 2
    assert "invalid partition specified: x" in finished.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--sbatch", "time=10"], "Use --minutes"),
        (["--sbatch", "comment=a\nid"], "is not an option of sbatch"),
        (["--out", "100%j"], "holds a %"),
    ],
)
def test_bad_requests(cli, slurm, arguments, words):
    finished = cli("submit", slurm, *arguments)
    assert finished.status == 2
    assert words in finished.err
    assert not Path("script.sh").exists()


def test_without_slurm(cli, write, monkeypatch):
    monkeypatch.setenv("PATH", "")
    finished = cli("submit", write("spec.yaml", SPEC))
    assert (finished.status, Path("results").exists()) == (2, False)
    assert "--shard" in finished.err
