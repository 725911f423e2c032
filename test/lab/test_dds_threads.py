"""A DDS thread that ran at the cycle's priority for even a moment could spin there for ever."""

import os
from pathlib import Path
from threading import Event, Thread, get_native_id

import pytest

from exo_bringup.ros.dds_threads import starting_dds_threads


@pytest.mark.parametrize(("name", "priority"), [("dds.asyn.1.0", 9), ("dds.udp.7410", 10), ("dds.udp.7411", 59)])
def test_a_new_thread_never_inherits_the_cycle_s_priority_and_then_gets_its_own(name, priority):
    named, done, policies = Event(), Event(), []

    def work():
        Path(f"/proc/self/task/{get_native_id()}/comm").write_text(name)
        policies.append(os.sched_getscheduler(0))
        named.set()
        done.wait()

    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(59))
    except PermissionError:
        pytest.skip("real-time priorities are not allowed")
    thread = Thread(target=work)
    try:
        with starting_dds_threads():
            thread.start()
            named.wait()
        found = [os.sched_getparam(each).sched_priority for each in (0, thread.native_id)]
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        done.set()
        thread.join()
    assert policies == [os.SCHED_OTHER] and found == [59, priority]
