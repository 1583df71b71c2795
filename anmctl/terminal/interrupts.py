"""Ends a command on Ctrl-C with one line and status 130, whatever it is doing.

Python would raise `KeyboardInterrupt` anywhere, in this process and in each worker. Inside an import or a callback of
the compiler, that turns into another error, is swallowed, or crashes the process. So SIGINT is blocked, which every
later thread and child process inherits, and one thread waits for it. That thread has the exception raised where the
command can unwind, and ends the process itself if this takes too long. Results are written atomically, so neither way
loses any.

This module is loaded before the rest of the command line, and imports only what is quick to load.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn

_STATUS = 130
_PATIENCE_S = 2.0  # for the command to unwind
_RETRY_S = 0.01
_FRAGILE_MODULES = (
    "importlib._bootstrap",
    "joblib.externals.loky",
    "llvmlite",
    "numba.core.caching",
    "numba.core.serialize",
    "namedtuple_",  # a compiled kernel builds its named tuples through Python, and cannot take an exception from that
)
_QUIET_TRACKERS = "ignore:resource_tracker"  # they free what killed workers leave, and would warn that they do
_CLEAR_PROGRESS_BAR = "\r\x1b[2K\x1b[?25h"  # this also shows the cursor again
_STDERR = 2

_partings = ["Stopped."]


@contextmanager
def parting_with(line: str) -> Iterator[None]:
    """Make this the line that is printed if Ctrl-C ends the block."""
    _partings.append(line)
    yield
    _partings.pop()  # not reached on an exception, since the line is printed after the command has unwound


def run_interruptibly(command: Callable[[], None]) -> None:
    """Run a command that has this process to itself. After Ctrl-C the process ends here."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # as for a script's background job
        command()
        return
    stop = _Stop()
    try:
        stop.listen()
        command()
    except KeyboardInterrupt:
        stop.is_asked = True
    finally:
        stop.may_raise = False
        if stop.is_asked:
            with suppress(OSError, ValueError, AttributeError):
                sys.stdout.flush()
            stop.leave()


class _Stop:
    """The state that the main thread shares with the thread that waits for Ctrl-C."""

    def __init__(self) -> None:
        self.is_asked = False
        self.may_raise = True
        self._terminal = _STDERR
        self._leaving = threading.Lock()

    def listen(self) -> None:
        """Start the waiting thread. On Windows, which cannot block a signal, Python's own exception has to do."""
        if sys.platform == "win32":
            return
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        os.environ["PYTHONWARNINGS"] = ",".join(filter(None, [os.environ.get("PYTHONWARNINGS"), _QUIET_TRACKERS]))
        listener = threading.Thread(target=self._wait, name="Ctrl-C", daemon=True)
        listener.start()
        signal.signal(signal.SIGURG, self._raise_if_safe)  # a signal that otherwise does nothing
        # A library may unblock SIGINT in a thread of its own, or in this one.
        signal.signal(signal.SIGINT, lambda number, _: signal.pthread_kill(listener.ident or 0, number))

    def _wait(self) -> None:
        signal.sigwait({signal.SIGINT})
        self.is_asked = True
        self._silence()
        deadline = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline:
            if self.may_raise:
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGURG)
            time.sleep(_RETRY_S)
        self.leave()

    def _silence(self) -> None:
        """Keep standard error for the parting line, since libraries complain as they are cut short."""
        with suppress(OSError):
            self._terminal = os.dup(_STDERR)
            os.dup2(os.open(os.devnull, os.O_WRONLY), _STDERR)

    def _raise_if_safe(self, _number: int, frame: FrameType | None) -> None:
        if self.is_asked and self.may_raise and not _is_fragile(frame):
            self.may_raise = False
            raise KeyboardInterrupt

    def leave(self) -> NoReturn:
        """Kill the workers that are left, print the parting line and exit. Only the first thread to come does so."""
        self._leaving.acquire()
        try:
            if children := getattr(sys.modules.get("multiprocessing.process"), "active_children", None):
                for worker in children():
                    with suppress(OSError):  # loky's workers have no working `kill`
                        os.kill(worker.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            clearing = _CLEAR_PROGRESS_BAR if sys.platform != "win32" and os.isatty(self._terminal) else ""
            os.write(self._terminal, f"{clearing}{_partings[-1]}\n".encode(errors="replace"))
        finally:
            os._exit(_STATUS)


def _is_fragile(frame: FrameType | None) -> bool:
    """Return whether an exception from this frame would pass through code that cannot take one."""
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(_FRAGILE_MODULES):
            return True
        frame = frame.f_back
    return False
