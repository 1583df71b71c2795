"""Ties worker processes to their parent: they leave Ctrl-C to it, and end when it does."""

import atexit
import gc
import os
import signal
import threading
import time
from multiprocessing import resource_tracker
from typing import Any

_OBJECTS_A_COLLECTION = 20_000


def prepare_for_workers() -> dict[str, Any]:
    """Make this process ready to start workers, and return the keywords that their pool needs.

    Workers inherit the command line's block on Ctrl-C, so that it cannot reach them while they start. The first worker
    would start Python's resource tracker, which lifts that block. So it is started here, and the block is put back.
    """
    if os.name == "posix":
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, ())
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
    return {"initializer": _serve, "initargs": (os.getpid(),)}


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # The libraries make a million objects that all live on. Searching them would take a sixth of a short run.
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
