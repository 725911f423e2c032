"""Keeps the operating system and the garbage collector out of the control cycle."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# The bridge preempts all, so that a spinning stage cannot keep it from the safe state. Then the critical path.
# No stage can starve one that it depends on, so the watchdog names the right one.
_PRIORITIES = {"bridge": 60, "estimator": 56, "controller": 54, "fsm": 50, "planner": 48}
# The bridge's other threads. Below a stage, one of them could be starved while it holds the interpreter's lock.
_SIDE_THREAD_PRIORITY = 58
_SWITCH_INTERVAL = 1e-4  # s that such a thread keeps the lock once the cycle wants it
_MCL_CURRENT, _MCL_ONFAULT = 1, 4
_CYCLES_BETWEEN_COLLECTIONS = 100


@contextmanager
def realtime_process(node: str) -> Iterator[None]:
    """Enter before ROS starts, so that DDS's threads inherit the priority and the core."""
    cores, switch_interval, libc = os.sched_getaffinity(0), sys.getswitchinterval(), ctypes.CDLL(None)
    sys.setswitchinterval(_SWITCH_INTERVAL)
    libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT)  # against paging, where `ulimit -l` allows it
    gc.collect()
    gc.freeze()
    gc.disable()
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITIES[node]))
        # The stages run one after another, and waking an idle core costs more than sharing one.
        os.sched_setaffinity(0, {max(cores)})
    except PermissionError:
        if node == "bridge":
            print("exo: no real-time priority, so cycles may be missed. Raise `ulimit -r` to 60.", file=sys.stderr)
    try:
        yield
    finally:
        with suppress(PermissionError):
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        os.sched_setaffinity(0, cores)
        libc.munlockall()
        sys.setswitchinterval(switch_interval)
        gc.unfreeze()
        gc.enable()


def yield_to_the_cycle() -> None:
    """Call first in any other thread of the bridge's process."""
    if os.sched_getscheduler(0) == os.SCHED_FIFO:
        os.sched_setparam(0, os.sched_param(min(_SIDE_THREAD_PRIORITY, os.sched_getparam(0).sched_priority)))


def collect_garbage(cycle: int) -> None:
    """Call once a cycle's work is done. It looks only at what is new, which takes microseconds.

    Call it before cycle 0 too: all that starting ROS has made is new, and takes several periods to look at.
    """
    if (cycle < 0 or cycle % _CYCLES_BETWEEN_COLLECTIONS == 0) and not gc.isenabled():
        gc.collect(0)
