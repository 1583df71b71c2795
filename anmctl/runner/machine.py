"""What a result was computed on: the CPUs allotted, the machine, and the versions of the packages."""

import os
import platform
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

_PACKAGES = ("anmctl", "numpy", "scipy", "numba", "scikit-learn", "highspy", "clarabel", "pyomo", "pyscipopt")
# Batch systems that do not confine a job to its CPUs still say how many it has: Slurm, PBS, Grid Engine and LSF.
_ALLOCATIONS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PBS_NUM_PPN", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")


def default_jobs() -> int:
    """The CPUs that this process may use, by its affinity, its container's quota and its batch allocation."""
    from joblib import cpu_count

    stated = (os.environ.get(name, "") for name in _ALLOCATIONS)
    return max(1, min([cpu_count(), *(int(count) for count in stated if count.isdecimal())]))


def provenance() -> dict[str, Any]:
    """The `created`, `versions` and `machine` keys of a manifest."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions,
        "machine": {"system": platform.platform(), "processor": _processor(), "cpus": default_jobs()},
    }


def _processor() -> str:
    with suppress(OSError, IndexError):
        return Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip(" \t:")
    return platform.processor() or platform.machine()
