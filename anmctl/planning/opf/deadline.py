"""A time limit on the wall clock."""

import math
import time


class Deadline:
    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds, self._start = seconds, time.monotonic()
        self._cpu_start = time.process_time()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def cpu_seconds(self) -> float:
        """The work done so far, which depends little on what else the machine is doing."""
        return time.process_time() - self._cpu_start

    @property
    def left(self) -> float:
        return max(self.seconds - self.elapsed, 0.0)

    @property
    def passed(self) -> bool:
        return self.left == 0
