"""In the plant."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exo_bringup.cli import main
from exo_bringup.scenario.loading import load_system
from exo_control.stones.elastic_torque_loop import ElasticTorqueLoop, TorqueLoopSettings
from exo_core.errors import InputError
from exo_core.rotations import from_rpy
from exo_core.signals import State
from exo_dynamics.models.crutches import Crutches
from exo_recording.bags.bag_reader import BagReader
from exo_recording.recording import Recording
from exo_sim.scenes.stones.course import PilotSettings
from exo_sim.scenes.stones.support import CrutchSupport


def run(folder, *changes):
    words = [word for change in changes for word in ("--set", change)]
    assert main(["run", "symbitron_stones", "--graph", "inline", "--out", str(folder), *words]) == 0
    return json.loads((folder / "metrics.json").read_text()), Recording(BagReader(folder)).beginning(("truth",)).truth


def test_the_longest_steps_land_on_their_stones(tmp_path):
    metrics, truth = run(tmp_path / "run", "course=[[0.525, 0.525], [0.525, 0.375]]", "pilot.first_leg=left")
    first = truth.right_foot_pose[0, :2] + [0.525, 0.525]
    assert metrics["completed"]
    assert np.array(metrics["footfalls"])[:, :2] == pytest.approx(
        np.array([first, first + np.array([0.525, -0.375])]), abs=0.015
    )
    assert truth.right_foot_pose[-1, :2] == pytest.approx(metrics["footfalls"][1][:2], abs=0.003)  # it has not slid
    assert (truth.left_foot_pose - truth.right_foot_pose)[-1, :3] == pytest.approx([0, 0.47, 0], abs=0.02)
    assert max(metrics["transition_times"]) < 6
    support = metrics["crutch_support"]
    assert support["lift"]["peak"] == pytest.approx(truth.support_wrench[:, 2].max())
    assert support["lift"]["mean"] < 0.25 * support["weight"]
    page = (tmp_path / "run/report.html").read_text()
    assert all(
        title in page for title in ("from above", "Footfall errors", "and times", "and saturation", "Crutch support")
    )


def test_the_joints_place_the_foot_and_not_the_crutches(tmp_path):
    """The stone is elsewhere and the pilot's arms are softer, yet the fixed step lands where it was planned."""
    changes = ("library=fixed", "course=[[0.45, 0.40]]", "pilot.arm_stiffness=15000", "duration=4.5")
    metrics, truth = run(tmp_path / "run", *changes)
    assert (truth.right_foot_pose - truth.left_foot_pose)[-1, :2] == pytest.approx([0.35, -0.47], abs=0.015)
    assert metrics["missed_stones"] == 1
    assert [metrics[f"{key}_error"]["mean"] for key in ("length", "width")] == pytest.approx([-0.1, 0.07], abs=0.015)


def test_before_a_stone_out_of_reach_the_robot_keeps_standing(tmp_path):
    metrics, truth = run(tmp_path / "run", "course=[[1.0, 0.47]]")
    assert "nearest reachable step" in metrics["refusals"][0]
    assert (metrics["steps"], metrics["completed"]) == (0, False)
    assert np.ptp(truth.right_foot_pose[:, :3], axis=0).max() < 0.002
    assert np.ptp(truth.base_pose[:, 2]) < 0.01


def test_a_planned_step_is_the_same_over_ros_and_in_replay(tmp_path):
    pytest.importorskip("rclpy")
    words = ["run", "symbitron_stones", "--graph", "composed", "--duration", "1.5", "--out", str(tmp_path / "run")]
    subprocess.run([sys.executable, "-m", "exo_bringup", *words], check=True, capture_output=True)
    assert np.ptp(Recording(BagReader(tmp_path / "run")).beginning(("command",)).command.position, axis=0).max() > 0.005
    assert main(["replay", str(tmp_path / "run")]) == 0


@given(st.lists(st.floats(-0.4, 0.4), min_size=3, max_size=3), st.lists(st.floats(-5, 5), min_size=3, max_size=3))
def test_the_crutches_only_push_and_are_bounded(angles, rates):
    support = CrutchSupport(Crutches(), PilotSettings(), 0.05)
    fx, fy, lift, *_ = support.wrench(from_rpy(angles).ravel(), np.array(rates), 0.95, 1000.0)
    assert 0 <= lift <= 450
    assert np.hypot(fx, fy) <= 0.65 * lift + 1e-9


def test_the_observer_cancels_what_the_motors_model_lacks(stones):
    """A blocked link, and 8 Nm of drag that the loop does not know."""

    def error(cutoff):
        loop, still = ElasticTorqueLoop(stones.robot, TorqueLoopSettings(observer_cutoff=cutoff)), np.zeros(8)
        angle, speed = np.zeros(8), np.zeros(8)
        for _ in range(700):
            state = State(position=still, velocity=still, link_torque=1500 * angle, motor_velocity=speed)
            speed = speed + 1e-3 * (loop.step(state, still + 30, still, still, still) - 1500 * angle - 5 * speed - 8)
            angle = angle + 1e-3 * speed
        return np.abs(1500 * angle - 30).max()

    assert error(4.0) < 0.05
    assert error(0.0) > 2


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("course=[[0.3]]", "course.0 is"),
        ("course=[]", "course is"),
        ("course=[[0.3, .nan]]", "course.0.1 is"),
        ("course=[[0.3, 0.47, 0.1], [0.3, 0.47, -0.2]]", "stone 2 is 0.100 m below the floor"),
        ("library=adjustible", "'adjustable'"),
        ("buttons.far=1", "same index"),
        ("sizes.adjustable=[[0.2, 0.3]]", "no partly adjustable twin"),
    ],
)
def test_bad_keys_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        load_system("symbitron_stones", [change])
