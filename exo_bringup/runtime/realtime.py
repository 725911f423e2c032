"""Keeps the operating system and the garbage collector out of the control cycle."""

import ctypes
import gc
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# The bridge preempts every stage, so that a spinning one cannot keep it from the safe state. Then the critical path.
# No stage can starve one that it depends on, so the watchdog names the right one. Below a stage, one of the bridge's
# side threads could be starved while it holds the interpreter's lock.
_PRIORITIES = {"empty loop": 60, "bridge": 59, "side": 58, "estimator": 56, "controller": 54, "fsm": 50, "planner": 48}
_SWITCH_INTERVAL = 1e-4  # s that a side thread keeps the lock once the cycle wants it
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4
_WAKE_UP_LATENCY = "/dev/cpu_dma_latency"  # Linux keeps to the µs written there, for as long as it is open
_MOST_UNCOLLECTED = 1000  # objects


@contextmanager
def realtime_process(node: str) -> Iterator[None]:
    """Enter before ROS starts, so that DDS's threads inherit the priority and the core."""
    cores, switch_interval, libc = os.sched_getaffinity(0), sys.getswitchinterval(), ctypes.CDLL(None)
    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.collect()
    gc.freeze()
    gc.disable()
    refused = []
    # Under a limit, locking what is yet to come could make an allocation fail in mid-run.
    unlimited = os.geteuid() == 0 or resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
    if libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT | _MCL_FUTURE * unlimited):
        refused.append("memory is not locked, so paging may cost cycles. Raise `ulimit -l` to unlimited.")
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITIES[node]))
        # The critical path runs one step after another, and waking an idle core costs more than sharing one.
        last, *others = sorted(cores, reverse=True)
        os.sched_setaffinity(0, {others[0] if others and node in ("fsm", "planner") else last})
    except PermissionError:
        refused.append("no real-time priority, so cycles may be missed. Raise `ulimit -r` to 60.")
    awake = None
    if node == "bridge":
        try:  # idle cores then poll: waking one that sleeps can take a period, most of all a virtual one
            awake = os.open(_WAKE_UP_LATENCY, os.O_WRONLY)
            os.write(awake, bytes(4))
        except OSError:
            refused.append(f"idle cores may sleep, and wake too late for a cycle. Allow writing to {_WAKE_UP_LATENCY}.")
        for warning in refused:
            print(f"exo: {warning}", file=sys.stderr)
    try:
        yield
    finally:
        if awake is not None:
            os.close(awake)
        with suppress(PermissionError):
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        os.sched_setaffinity(0, cores)
        libc.munlockall()
        sys.setswitchinterval(switch_interval)
        gc.unfreeze()
        gc.enable()


def set_thread_priority(role: str = "side") -> None:
    """Call first in any other thread of the bridge's process."""
    if os.sched_getscheduler(0) == os.SCHED_FIFO:
        with suppress(PermissionError):
            os.sched_setparam(0, os.sched_param(_PRIORITIES[role]))


def leave_the_cycles_core() -> None:
    """For a process off the cycle. Linux stops real-time work for 50 ms to make room for a process that it starves."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores - {max(cores)} or cores)


def collect_garbage() -> None:
    """Call once a cycle's work is done, and before cycle 0: all that starting ROS has made takes long to look at.

    exo's own stages leave no garbage, so it then hardly ever collects. It looks only at what is new.
    """
    if gc.get_count()[0] > _MOST_UNCOLLECTED and not gc.isenabled():
        gc.collect(0)
