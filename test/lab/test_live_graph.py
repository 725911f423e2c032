"""Two robots in real time, with users' own nodes. A start costs seconds, so one start serves many checks."""

import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from exo_bringup.cli import main
from exo_interfaces.msg import BridgeStatus, Command

EXAMPLE = Path(__file__).parents[2] / "examples/desired_torque.py"
GAIN = "wecc.virtual_mass_scale"


def refusal(lab, name, value):
    parameters = [Parameter(name, value=value).to_parameter_msg()]
    (result,) = lab.call("/a/bridge/set_parameters", SetParameters, parameters=parameters).results
    assert result.successful == (not result.reason)
    return result.reason


def check_standard_topics(lab):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    assert "left_knee_flexion" in lab.hear("/a/robot_description", String, qos=latched).data
    assert len(lab.hear("/a/joint_states", JointState).position) == 4
    assert "wearer/base_link" in [each.child_frame_id for each in lab.hear("/a/tf", TFMessage).transforms]
    lab.hear("/a/exo/markers", MarkerArray, lambda array: any(marker.ns == "wearer" for marker in array.markers), 10)
    outside = {name for name, _ in lab.node.get_topic_names_and_types() if not name.startswith(("/a/", "/b/"))}
    assert outside <= {"/rosout", "/parameter_events"}


def check_parameters(lab):
    gain, mass = lab.call("/a/bridge/describe_parameters", DescribeParameters, names=[GAIN, "wearer.mass"]).descriptors
    assert gain.description
    assert gain.floating_point_range[0].from_value < 2 < gain.floating_point_range[0].to_value
    assert mass.read_only
    for value in (99.0, 99, float("nan"), "2", True, [2.0]):
        assert refusal(lab, GAIN, value)
    assert "read-only" in refusal(lab, "wearer.mass", 80.0)
    assert not refusal(lab, GAIN, 2)
    assert not refusal(lab, "safety.effort_share", 0.8)
    assert not refusal(lab, "safety.range_deg.left_knee_flexion.upper", 100.0)
    assert "cannot be widened" in refusal(lab, "safety.effort_share", 0.9)
    assert "cannot be widened" in refusal(lab, "safety.range_deg.left_knee_flexion.upper", 105.0)


def check_priorities(bridge):
    """DDS's resending thread spins while it waits for a publisher, so it must be below every one."""
    if os.sched_getscheduler(bridge) == os.SCHED_FIFO:
        threads = {int(each.name): (each / "comm").read_text() for each in Path(f"/proc/{bridge}/task").iterdir()}
        realtime = [thread for thread in threads if os.sched_getscheduler(thread) == os.SCHED_FIFO]
        priorities = {thread: os.sched_getparam(thread).sched_priority for thread in realtime}
        resending = [priorities.pop(thread) for thread in realtime if threads[thread].startswith("dds.asyn")]
        assert max(resending) < min(priorities.values())


def check_the_example(lab):
    script = lab.start("example", sys.executable, EXAMPLE, "--ros-args", "-r", "__ns:=/a")
    lab.hear("/a/exo/command", Command, lambda each: each.desired_interaction_torque[1] > 3)
    script.end(signal.SIGKILL)
    lab.hear("/a/exo/command", Command, lambda each: np.abs(each.desired_interaction_torque).max() < 1e-6)


def test_two_robots_with_parameters_a_users_script_and_a_kill(lab, read, capsys):
    a = lab.start("a", *lab.exo, "up", "x2_transparent", *lab.lenient, "--namespace", "a", "--out", "a")
    b = lab.start("b", *lab.exo, "up", "x2_transparent", *lab.light, "--namespace", "b", "--out", "b")
    for name in "ab":
        lab.hear(f"/{name}/exo/bridge", BridgeStatus, lambda status: status.active)
    check_priorities(a.popen.pid)
    pace = lab.hear("/a/exo/bridge", BridgeStatus, lambda status: status.stamp.cycle > 300)
    if pace.missed_cycles > pace.stamp.cycle / 2:
        pytest.skip(f"too busy for two real-time robots: {pace.missed_cycles} missed in {pace.stamp.cycle} cycles")
    check_parameters(lab)
    check_standard_topics(lab)
    check_the_example(lab)
    assert lab.call("/a/exo/stop", Trigger).success
    assert not refusal(lab, "safety.effort_share", 1.0)
    assert a.end() == 0

    last = lab.hear("/b/exo/bridge", BridgeStatus)
    b.kill()
    assert (last.active, last.rejected_commands, last.stamp.gain_names) == (True, 0, [])
    other = read(lab.folder / "b", "exo/sensors")["exo/sensors"]
    assert other[-1].stamp.cycle > last.stamp.cycle - 1 / 0.012
    assert [each.stamp.cycle for each in other] == list(range(len(other)))
    assert not any(len(each.requested_torque) for each in other)

    frames = read(lab.folder / "a", "exo/sensors")["exo/sensors"]
    asked = np.array([each.requested_torque for each in frames if len(each.requested_torque)])
    fading = np.abs(asked[-100:, 1])
    assert (np.diff(fading) < 0).all()
    assert fading[-1] < 0.02 * fading[0]
    assert dict(zip(frames[-1].stamp.gain_names, frames[-1].stamp.gain_values, strict=True))[GAIN] == 2
    assert main(["replay", str(lab.folder / "a")]) == 0, capsys.readouterr().out
