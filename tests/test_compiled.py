"""Machine code is kept between runs, until a file of kernels in the same folder changes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from anmctl import compiled

CALLEE = """
from typing import NamedTuple

from anmctl.compiled import inner_loop, kernel

class Order(NamedTuple):
    size: int

@inner_loop
def marked_up(size):
    return size * 2

@kernel
def price(order):
    return marked_up(order.size)

ORDER = Order(10)
"""

CALLER = """
from anmctl.compiled import kernel
from shop.callee import price

@kernel
def bill(order):
    return price(order) + 1
"""

PROGRAM = """
from shop.callee import ORDER
from shop.caller import bill

print(bill(ORDER), "loaded" if bill.stats.cache_hits else "compiled")
"""


@pytest.fixture
def shop(tmp_path):
    """A package of two kernels, one of which calls the other."""
    folder = tmp_path / "shop"
    folder.mkdir()
    (folder / "callee.py").write_text(CALLEE)
    (folder / "caller.py").write_text(CALLER)
    return folder


def run(shop, **variables):
    """What a new interpreter prints."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment["PYTHONPATH"] = str(Path(compiled.__file__).parents[1])
    environment |= {name: str(value) for name, value in variables.items()}
    command = [sys.executable, "-B", "-c", PROGRAM]  # Python's own cache misses a quick edit of the same length
    finished = subprocess.run(command, cwd=shop.parent, env=environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout.strip()


def test_a_caller_is_compiled_again_only_when_kernels_of_its_folder_change(shop):
    assert run(shop) == "21 compiled"

    (shop / "no_kernels.py").write_text("NAME = 'shop'")
    (shop / "annex").mkdir()
    (shop / "annex" / "callee.py").write_text(CALLEE)
    assert run(shop) == "21 loaded"

    (shop / "callee.py").write_text(CALLEE.replace("* 2", "* 3"))
    assert run(shop) == "31 compiled"

    (shop / "callee.py").write_text(CALLEE.replace("Order", "Purchase"))  # the cache still names the old record
    assert run(shop) == "21 compiled"


@pytest.mark.skipif(sys.platform == "win32", reason="the temporary cache needs a user id")
def test_a_read_only_install_keeps_its_code_in_a_private_temporary_folder(shop, tmp_path):
    # A file where a folder should be stops even root from writing.
    blocked = shop / "__pycache__"
    blocked.touch()
    read_only = {"HOME": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": tmp_path}
    assert run(shop, **read_only) == "21 compiled"
    assert run(shop, **read_only) == "21 loaded"

    (shop / "callee.py").write_text(CALLEE.replace("* 2", "* 3"))
    assert run(shop, **read_only) == "31 compiled"

    (tmp_path / f"anmctl-cache-{os.getuid()}").chmod(0o777)  # anyone could now put code there
    assert run(shop, **read_only) == "31 compiled"
