"""Keeps freed memory for the next batch."""

import ctypes
from contextlib import suppress
from functools import cache

_TRIM_THRESHOLD = -1  # glibc's numbers for its settings
_MMAP_THRESHOLD = -3
_KEPT_BYTES = 256 << 20
_LARGEST_KEPT_ARRAY_BYTES = 32 << 20


@cache
def keep_freed_memory() -> None:
    """glibc hands a batch's arrays back to the system, and to fetch them again takes as long as its power flows."""
    with suppress(OSError, AttributeError, TypeError):  # another C library
        configure = ctypes.CDLL(None).mallopt
        configure(_TRIM_THRESHOLD, _KEPT_BYTES)
        configure(_MMAP_THRESHOLD, _LARGEST_KEPT_ARRAY_BYTES)
