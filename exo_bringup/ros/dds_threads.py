"""The real-time priorities of Fast DDS's threads.

Only the thread that receives the cycle's messages should have the cycle's priority: otherwise a node that joins would
stall the cycle. And the resending thread spins until a publishing thread has finished with its queue, so at that
thread's priority it would spin for ever. Making a node already publishes.
"""

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# By how their names start. They hold locks that the cycle needs, so they stay real-time.
_HOUSEKEEPING_PRIORITIES = {"dds.asyn": 9, "dds.": 10}
_FIRST_RTPS_PORT = 7400  # from here on, odd ports carry the topics and even ones discovery
_NAMING_TIME = 0.005  # s: a new thread names itself when it first runs
_THREADS = Path("/proc/self/task")


@contextmanager
def starting_dds_threads() -> Iterator[None]:
    """Threads that start inside do not inherit the caller's real-time priority, but get their own afterwards."""
    if os.sched_getscheduler(0) != os.SCHED_FIFO:
        yield
        return
    own, before = os.sched_getparam(0), set(_THREADS.iterdir())
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_FIFO, own)
    started = set(_THREADS.iterdir()) - before
    for thread in started:
        with suppress(OSError):  # the thread has ended
            os.sched_setscheduler(int(thread.name), os.SCHED_FIFO, os.sched_param(_HOUSEKEEPING_PRIORITIES["dds.asyn"]))
    time.sleep(_NAMING_TIME)
    for thread in started:
        with suppress(OSError):
            priority = _priority((thread / "comm").read_text().strip(), own.sched_priority)
            os.sched_setparam(int(thread.name), os.sched_param(priority))


def _priority(name: str, of_the_cycle: int) -> int:
    port = int(found[1]) if (found := re.fullmatch(r"dds\.(?:udp|shm)\.(\d+)", name)) else 0
    if port >= _FIRST_RTPS_PORT and port % 2:
        return of_the_cycle
    return next((each for start, each in _HOUSEKEEPING_PRIORITIES.items() if name.startswith(start)), of_the_cycle)
