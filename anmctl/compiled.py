"""Compiles inner loops with numba, and keeps the machine code between runs.

A kernel's machine code holds the kernels that it calls, and the constants and records that it reads. Numba compiles it
again only when the kernel's own file changes. Here it is also compiled again when any other file of kernels in the same
folder changes. So a kernel may use what those files define; a change anywhere else goes unnoticed.
"""

import functools
import hashlib
import inspect
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: it gains little here, and freshly compiled code would round differently from the cached code.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
# `_nrt` is numba's memory management. An option that is left out would be inherited from the caller.
_KERNEL_OPTIONS: dict[str, Any] = _OPTIONS | {"_nrt": True, "forceinline": False, "no_cfunc_wrapper": True}
_INNER_LOOP_OPTIONS = _OPTIONS | {"_nrt": False, "forceinline": True}

_MARK_OF_KERNELS = b"anmctl.compiled"  # a file that holds kernels imports this module


def kernel(function: F) -> F:
    """Compile on first call. The cache is beside the code, in the user's cache folder, or in a temporary folder."""
    compiled: Any = numba.njit(**_KERNEL_OPTIONS)(function)
    cache = _open_cache(function)
    if cache is not None:
        compiled._cache = cache  # as `cache=True` does; numba has no public way to say what a kernel depends on
    return cast(F, compiled)


def inner_loop(function: F) -> F:
    """A part of a kernel that costs nothing to call. It may slice arrays, but neither makes nor returns one.

    A kernel counts references to each array in the records that it is passed, which can cost more than a short loop.
    An inner loop does not. It is compiled into its callers, and cached with them; from Python, it runs as Python.
    """
    return register_jitable(**_INNER_LOOP_OPTIONS)(function)


class _CompilationLog(event.Listener):
    """Logs each kernel that is compiled, so that a command can show why it is slow."""

    def on_start(self, started: event.Event) -> None:
        function = started.data["dispatcher"].py_func
        if function.__module__.startswith("anmctl."):
            logging.getLogger(__name__).info("%s", function.__module__.removeprefix("anmctl."))

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationLog())


class _FolderCache(FunctionCache):
    """Numba's cache of one kernel, which goes stale with any file of kernels in its folder."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        own_stamp = self._impl.locator.get_source_stamp()
        folder_stamp = _digest_of_kernels(Path(inspect.getfile(function)).parent)
        self._cache_file = _CacheFile(self.cache_path, self._impl.filename_base, (own_stamp, folder_stamp))


class _CacheFile(IndexDataCacheFile):
    """Numba unpickles an index before it checks the stamp, and a stale index may name a record that is gone."""

    def _load_index(self) -> dict[Any, str]:
        try:
            return super()._load_index()
        except (AttributeError, ImportError):
            return {}


@functools.cache
def _digest_of_kernels(folder: Path) -> str:
    """A hash of the source of the folder's files that hold kernels."""
    digest = hashlib.sha256()
    for path in sorted(folder.glob("[!.]*.py")):  # not editors' hidden lock files
        source = path.read_bytes()
        if _MARK_OF_KERNELS in source:
            digest.update(source)
    return digest.hexdigest()


def _open_cache(function: Callable[..., Any]) -> _FolderCache | None:
    """None if there is nowhere to keep one."""
    try:
        return _FolderCache(function)
    except RuntimeError:  # neither the install nor the home folder can be written
        folder = _private_temporary_folder()
        if folder is None or str(folder) == os.environ.get("NUMBA_CACHE_DIR"):
            return None
        os.environ["NUMBA_CACHE_DIR"] = str(folder)
        numba.config.reload_config()
        return _open_cache(function)


def _private_temporary_folder() -> Path | None:
    """A folder that only this user can write to: numba executes what it finds there."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"anmctl-cache-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
