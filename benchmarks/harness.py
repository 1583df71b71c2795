"""Measures CPU time and peak memory, and holds figures against their targets."""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


def reference_folder() -> Path:
    """The outside data that targets are stated on. Without it, the benchmark is skipped."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "reference"
    if not folder.is_dir():
        print("skipped: the reference data is not at ../shared/reference")
        raise SystemExit(0)
    return folder


def add_cases_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cases", type=Path, metavar="DIR", help="keep imported cases here, for the next time")


@contextmanager
def cases_folder(kept: Path | None) -> Iterator[Path]:
    """The folder that `--cases` names, or else a temporary one."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = (kept or Path(temporary)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        yield folder


def timed(function: Callable[..., T], *arguments: Any) -> tuple[float, T]:
    """CPU seconds of one call, and its result."""
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def best_time(function: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU seconds of several calls, after one that warms up."""
    function()
    return min(timed(function)[0] for _ in range(repeats))


def in_fresh_process(function: Callable[..., T], *arguments: Any) -> tuple[float, T]:
    """Peak resident MB of a new interpreter that makes this call, and the call's result."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, arguments).result()


def _with_peak(function: Callable[..., T], arguments: tuple[Any, ...]) -> tuple[float, T]:
    result = function(*arguments)
    return peak_mb(), result


def peak_mb() -> float:
    # On Linux, getrusage would count the parent's peak too.
    if (status := Path("/proc/self/status")).exists():
        return float(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


class Targets:
    """Prints each figure beside its target. `finish` exits with status 1 if any was missed."""

    def __init__(self) -> None:
        self.missed = 0

    def at_least(self, name: str, value: float, target: float) -> None:
        self._record(name, value, f"at least {target:g}", value >= target)

    def at_most(self, name: str, value: float, target: float) -> None:
        self._record(name, value, f"at most {target:g}", value <= target)

    def _record(self, name: str, value: float, target: str, met: bool) -> None:
        self.missed += not met
        print(f"{'met   ' if met else 'MISSED'} {name}: {value:.4g} ({target})", flush=True)

    def finish(self) -> None:
        raise SystemExit(1 if self.missed else 0)
