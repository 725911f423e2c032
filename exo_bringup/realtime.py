"""Keeps the operating system and the garbage collector out of the control cycle."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# The bridge preempts all, so that a spinning stage cannot keep it from the safe state. Then the critical path.
_PRIORITIES = {"bridge": 60, "estimator": 55, "controller": 55, "fsm": 50, "planner": 50}
_CYCLES_BETWEEN_COLLECTIONS = 100


@contextmanager
def realtime_process(node: str) -> Iterator[None]:
    """Enter before ROS starts, so that DDS's threads inherit the priority and the core."""
    cores = os.sched_getaffinity(0)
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
        gc.unfreeze()
        gc.enable()


def collect_garbage(cycle: int) -> None:
    """Call once a cycle's work is done. It looks only at what is new, which takes microseconds."""
    if cycle % _CYCLES_BETWEEN_COLLECTIONS == 0 and not gc.isenabled():
        gc.collect(0)
