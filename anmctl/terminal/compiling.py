"""Shows the progress of the compiling that a first command does."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from anmctl.terminal.printing import complain

_EVERY_S = 4.0


class _Progress(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.count = 0
        self.told_at = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1
        if self.count == 1:
            complain("Compiling the inner loops that this command needs. They are kept for later commands.")
        elif time.monotonic() - self.told_at < _EVERY_S:
            return
        else:
            complain(f"  loop {self.count}, in {record.getMessage()}")
        self.told_at = time.monotonic()


@contextmanager
def compilation_shown() -> Iterator[None]:
    logger, handler = logging.getLogger("anmctl.compiled"), _Progress()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
