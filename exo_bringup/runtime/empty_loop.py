"""A loop that does nothing, beside the cycle. What it misses is the computer's doing, not exo's."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Thread
from typing import Any

import numpy as np
from numba import types

from exo_bringup.runtime.realtime import set_thread_priority
from exo_core.kernels import kernel

_MONOTONIC = _ABSOLUTE = 1  # Linux's CLOCK_MONOTONIC and TIMER_ABSTIME
_clock_gettime: Any = types.ExternalFunction("clock_gettime", types.intc(types.intc, types.uintp))
_clock_nanosleep: Any = types.ExternalFunction("clock_nanosleep", types.intc(*[types.intc] * 2, *[types.uintp] * 2))
_PERIOD, _MISSED = range(2)


class EmptyLoop:
    """It runs compiled, above every other thread of the cycle's core, so that none of them can hold it up."""

    def __init__(self, period: float) -> None:
        self._period = round(period * 1e9)
        self._shared = np.zeros(2, np.int64)
        _tick(self._shared, 0)  # compiled now; with no period it returns at once

    @property
    def missed(self) -> int:
        return self._shared.item(_MISSED)

    @contextmanager
    def running(self, start: float) -> Iterator[None]:
        """It ticks with a cycle that began at `start` (`time.monotonic`), so that one interrupt wakes both."""

        def run() -> None:
            set_thread_priority("empty loop")
            _tick(self._shared, round(start * 1e9))

        self._shared[:] = self._period, 0
        thread = Thread(target=run, name="empty loop", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._shared[_PERIOD] = 0
            thread.join()


@kernel(nogil=True)
def _tick(shared: np.ndarray, tick: int) -> None:
    """Times are in ns."""
    time = np.zeros(2, np.int64)
    period = shared[_PERIOD]
    while shared[_PERIOD]:
        tick += period
        time[0], time[1] = tick // 1_000_000_000, tick % 1_000_000_000
        while _clock_nanosleep(_MONOTONIC, _ABSOLUTE, time.ctypes.data, 0):  # a signal came
            pass
        _clock_gettime(_MONOTONIC, time.ctypes.data)
        passed = (time[0] * 1_000_000_000 + time[1] - tick) // period
        shared[_MISSED] += passed
        tick += passed * period
