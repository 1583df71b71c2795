"""Has Linux refuse this process every write outside one folder, and every program, through Landlock."""

import ctypes
import os
import struct
import sys
from pathlib import Path

_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_ASK_VERSION = 1
_PATH_BENEATH = 1
_NO_NEW_PRIVILEGES = 38

_EXECUTE = 1 << 0
_WRITE = 1 << 1
_REMOVE_AND_MAKE = sum(1 << bit for bit in range(4, 13))
_TRUNCATE = 1 << 14
_FIRST_WITH_TRUNCATE = 3


def confine_to(folder: Path) -> bool:
    """For the rest of the process's life. False where the system cannot."""
    if sys.platform != "linux":
        return False
    libc = ctypes.CDLL(None)
    version = libc.syscall(_CREATE_RULESET, None, ctypes.c_size_t(0), _ASK_VERSION)
    if version < 1:
        return False
    writes = _WRITE | _REMOVE_AND_MAKE | (_TRUNCATE if version >= _FIRST_WITH_TRUNCATE else 0)
    handled = struct.pack("=Q", writes | _EXECUTE)
    ruleset = libc.syscall(_CREATE_RULESET, handled, ctypes.c_size_t(len(handled)), 0)
    beneath = struct.pack("=Qi", writes, os.open(folder, os.O_PATH))
    return (
        libc.syscall(_ADD_RULE, ruleset, _PATH_BENEATH, beneath, 0) == 0
        and libc.prctl(_NO_NEW_PRIVILEGES, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0
        and libc.syscall(_RESTRICT_SELF, ruleset, 0) == 0
    )
