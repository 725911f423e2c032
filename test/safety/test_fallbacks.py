"""An rclpy without the private wait set, or one that names no senders, as before Kilted."""

from contextlib import ExitStack

import numpy as np
import pytest

from exo_bringup.ros.network import claim_domain, loopback_profile
from exo_bringup.runtime.run_options import RunOptions
from exo_bringup.runtime.runner import Run
from exo_bringup.scenario.loading import load_system
from exo_core.signals import Command
from exo_recording.topics import COMMAND
from exo_recording.wire.signal_codec import Stamp, Stamped


@pytest.fixture
def graph(monkeypatch, tmp_path):
    """A graph on the stock executor with its bridge in this process, and an intruder's publisher."""
    from exo_bringup.ros.nodes import bridge_node

    for variable, value in {**loopback_profile(), "ROS_DOMAIN_ID": str(claim_domain())}.items():
        monkeypatch.setenv(variable, value)
    system = load_system("x2_transparent", ["duration=0.3"])
    run = Run(system, RunOptions(record=False, loop="executor"))
    folder = run.make_folder(tmp_path, "")
    with ExitStack() as stack:
        link = bridge_node.open_ros_link(stack, system, run.options, run.cycle, folder, True, run.stages)
        intruder = link._session.node("intruder")
        publish = link._session.publisher(intruder, COMMAND)
        run.cycle.bridge.configure()
        yield run, link, publish


@pytest.mark.parametrize("names_senders", [True, False])
def test_a_second_answer_to_a_frame_is_rejected_and_where_its_sender_is_unknown_a_fault(
    graph, monkeypatch, names_senders
):
    run, link, publish = graph
    if not names_senders:
        nothing = property(lambda self: {}, lambda self, info: None)
        monkeypatch.setattr(type(link._session.loop), "info", nothing, raising=False)

    def intrude():
        if run.cycle.cycle == 20:
            publish(Stamped(Stamp(0, run.options.run_id, 20, activation=1), Command(effort=np.full(4, 77.0))))
            assert link._wait(link._answers, lambda: link.rejected_commands, [])

    status = run.cycle.run(link, intrude)
    assert status.rejected_commands == 1 and "a second controller" in status.warning
    assert status.fault == ("" if names_senders else "two controllers answer on exo/command")
