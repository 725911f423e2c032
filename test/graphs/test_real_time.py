"""The parts that keep a real-time run lean."""

import gc
import os
import subprocess
import sys
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message
from std_msgs.msg import UInt8MultiArray

from exo_bringup.ros.links.bundles import Bundler, unbundle
from exo_bringup.runtime.empty_loop import EmptyLoop
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.scenario.loading import load_system

TOPICS = ("a", "b", "c")


@given(st.lists(st.tuples(st.sampled_from(TOPICS), st.binary(max_size=40)), min_size=1, max_size=30))
def test_bundles_are_valid_messages_and_keep_every_part_in_order(parts):
    sent = []
    bundler = Bundler(TOPICS, sent.append)
    for cycle, (topic, data) in enumerate(parts):
        bundler.add(topic, cycle, data)
        bundler.send_if_due(cycle)
    bundler.send()
    assert len(sent) == -(-len(parts) // 8)
    assert [part for bundle in sent for part in unbundle(TOPICS, bundle)] == parts
    assert bytes(deserialize_message(sent[0], UInt8MultiArray).data) == sent[0][16:]
    assert list(unbundle(TOPICS, sent[0][:-1])) == list(unbundle(TOPICS, sent[0]))[:-1]


def test_the_empty_loop_counts_the_periods_that_have_passed():
    loop = EmptyLoop(0.01)
    with loop.running(time.monotonic() - 5):
        while not loop.missed:
            time.sleep(0.01)
    assert loop.missed >= 499


@pytest.mark.parametrize("scenario", ["x2_transparent", "mirad_sit_to_stand", "atalante_rehab"])
def test_the_cycle_leaves_the_collector_nothing_to_do(scenario):
    run, garbage = Run(load_system(scenario, ["duration=3"]), RunOptions("inline")), []

    class Collector:
        problem = ""

        def record(self, topic, stamped):
            if topic == "exo/bridge" and stamped.stamp.cycle in (50, 950):
                garbage.append(gc.collect())

    gc.disable()
    try:
        run.simulate(Collector())
    finally:
        gc.enable()
    assert garbage[1] == 0


def test_without_the_privileges_it_warns_and_goes_on():
    script = (
        "import os, resource; from exo_bringup.runtime.realtime import realtime_process\n"
        "for limit in (resource.RLIMIT_RTPRIO, resource.RLIMIT_MEMLOCK): resource.setrlimit(limit, (0, 0))\n"
        f"os.setuid({os.getuid() or 65534})\n"
        "with realtime_process('bridge'): print('ran')"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "ran\n" and "ulimit -l" in result.stderr and "ulimit -r" in result.stderr
    allowed = os.getuid() != 0 and os.access("/dev/cpu_dma_latency", os.W_OK)  # root's child has become nobody
    assert ("cpu_dma_latency" in result.stderr) != allowed
