"""`tf` and the markers, decoded by rclpy and put together by SciPy, against the simulator and Pinocchio."""

from collections import defaultdict
from xml.etree import ElementTree

import numpy as np
import pinocchio
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message
from rosbags.rosbag2 import Reader
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from exo_core.files.resources import share_directory
from exo_core.signals import State
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.description.urdf_export import to_urdf
from exo_fsm.stones.step_signals import StepPlan
from exo_planner.rehabilitation.balance_plan import BalancePlan
from exo_recording.mirrors.props import Prop
from exo_recording.mirrors.standard_topics import StandardTopics
from exo_recording.wire.blocks import to_blocks
from exo_recording.wire.signal_codec import SignalCodec, Stamp

KINDS = {"tf": TFMessage, "exo/markers": MarkerArray}
STONES = np.array([[0.3, 0.2, 0.0], [0.7, -0.2, 0.1]])


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def in_world(tree):
    """Every frame's origin and rotation. Each has one parent, which comes before it."""
    frames = {"world": (np.zeros(3), Rotation.identity())}
    for each in tree.transforms:
        assert each.child_frame_id not in frames
        (origin, rotation), turn = frames[each.header.frame_id], each.transform.rotation
        assert np.linalg.norm([*xyz(turn), turn.w]) == pytest.approx(1)
        step = Rotation.from_quat([*xyz(turn), turn.w])
        frames[each.child_frame_id] = origin + rotation.apply(xyz(each.transform.translation)), rotation * step
    return frames


def grouped(array):
    groups = defaultdict(list)
    for marker in array.markers:
        groups[marker.ns] += [marker] * (marker.action == Marker.ADD)
    return groups


def points(marker):
    return np.array([xyz(point) for point in marker.points])


def test_the_walks_frames_and_markers_are_where_the_simulator_has_them(walk, read):
    with Reader(walk / "bag") as reader:
        shown = defaultdict(dict)
        for each, time, data in reader.messages([each for each in reader.connections if each.topic[1:] in KINDS]):
            shown[time // 3_000_000][each.topic[1:]] = deserialize_message(bytes(data), KINDS[each.topic[1:]])
    bag = read(walk, "sim/truth", "robot_description")
    links = {link.get("name") for link in ElementTree.fromstring(bag["robot_description"][0].data).iter("link")}
    assert len(shown) == pytest.approx(25 * 2.43, abs=3)
    supports = set()
    for cycle, messages in list(shown.items())[5:]:
        frames, markers, truth = in_world(messages["tf"]), grouped(messages["exo/markers"]), bag["sim/truth"][cycle]
        assert links | {marker.header.frame_id for marker in messages["exo/markers"].markers} <= set(frames)
        for frame, pose in (
            ("base_link", truth.base_pose),
            ("wearer/base_link", truth.wearer_pose),
            ("left_sole", truth.left_foot_pose),
        ):
            np.testing.assert_allclose(frames[frame][0], xyz(pose.position), atol=0.005)
        bend = frames["wearer/left_hip_flexion_link"][1].inv() * frames["wearer/left_knee_flexion_link"][1]
        assert bend.as_rotvec()[1] == pytest.approx(truth.wearer_position[1])
        origin, rotation = frames["odom"]
        np.testing.assert_allclose(
            origin + rotation.apply(xyz(markers["com"][0].pose.position)), xyz(truth.com), atol=0.02
        )
        for arrow in markers["ground_force"]:
            force = (truth.left_foot_wrench, truth.right_foot_wrench)[arrow.id].force
            assert 1000 * np.diff(points(arrow)[:, 2]) == pytest.approx(force.z, abs=80)
        supports.add(tuple(arrow.id for arrow in markers["ground_force"]))
    assert supports >= {(0,), (0, 1)}
    assert sum(bool(grouped(each["exo/markers"])["wearer"]) for each in shown.values()) == 3


def display(robot, state, plan):
    signals = {
        topic: to_blocks([SignalCodec(type(signal), robot.names).encode(Stamp(0, 1, 0), signal)])
        for topic, signal in (("exo/state", state), ("exo/plan", plan))
    }
    mirrored = StandardTopics(robot, False, type(plan), [Prop("stones", top, 0.25) for top in STONES]).mirror(
        signals, KINDS
    )
    tree, array = (deserialize_message(block[0].tobytes(), KINDS[topic]) for topic, _, block in mirrored)
    return in_world(tree), grouped(array)


@pytest.fixture(scope="module", params=["atalante", "symbitron", "mirad"])
def robot(request):
    return load_robot(request.param)


@settings(max_examples=5)
@given(seed=st.integers(0, 2**32))
def test_any_pose_agrees_with_pinocchio_and_the_cop_balances_the_wrenches(robot, seed):
    random = np.random.default_rng(seed)
    angles, torques = random.uniform(-0.3, 0.3, (2, len(robot.names)))
    wrenches = random.uniform([-30, -30, 200, -8, -15, 0], [30, 30, 500, 8, 15, 0], (2, 6))
    state = State(position=angles, velocity=angles, interaction_torque=30 * torques)
    state.left_foot_wrench, state.right_foot_wrench = wrenches
    frames, markers = display(robot, state, StepPlan())

    model = pinocchio.buildModelFromXML(to_urdf(robot), pinocchio.JointModelFreeFlyer())
    data, pose = model.createData(), pinocchio.neutral(model)
    pose[[model.joints[model.getJointId(name)].idx_q for name in robot.names]] = angles
    pinocchio.framesForwardKinematics(model, data, pose)
    for name in (name for name in frames if model.existFrame(name)):
        np.testing.assert_allclose(frames[name][0], data.oMf[model.getFrameId(name)].translation, atol=1e-12)
        np.testing.assert_allclose(frames[name][1].as_matrix(), data.oMf[model.getFrameId(name)].rotation, atol=1e-12)
    np.testing.assert_allclose(
        xyz(markers["com"][0].pose.position), pinocchio.centerOfMass(model, data, pose), atol=1e-12
    )

    soles, cop = [frames["left_sole"], frames["right_sole"]], xyz(markers["cop"][0].pose.position)
    moment = sum(
        np.cross(sole - cop, [0, 0, wrench[2]]) + wrench[3:] for (sole, _), wrench in zip(soles, wrenches, strict=True)
    )
    np.testing.assert_allclose(moment, 0, atol=1e-9)
    foot = robot.file.foot
    half = np.array([foot.heel + foot.toe, foot.width, 0]) / 2
    corners = np.array([sole + turn.apply(half * [x, y, 0]) for sole, turn in soles for x in (-1, 1) for y in (-1, 1)])
    x, y, _ = points(markers["support_polygon"][0]).T
    assert (x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2 == pytest.approx(ConvexHull(corners[:, :2]).volume)
    for arrow, name, torque in zip(markers["interaction_torque"], robot.names, 30 * torques, strict=True):
        assert arrow.header.frame_id == f"{name}_link"
        np.testing.assert_allclose(points(arrow)[1], 0.02 * torque * robot.segments[name].axis)
    assert not markers["planned_path"]


@pytest.mark.parametrize("kind", [(StepPlan, "swing_path"), (BalancePlan, "planned_path")])
def test_plans_and_stones_are_drawn_and_a_broken_estimate_draws_no_nan(kind):
    robot, path = load_robot("symbitron"), np.linspace([0, 0, 0], [0.5, 0.1, 0.2], 33)
    broken = np.full(len(robot.names), np.nan)
    state = State(position=broken, velocity=broken, interaction_torque=broken, base_pose=np.full(7, np.nan))
    frames, markers = display(robot, state, kind[0](**{kind[1]: path}))
    np.testing.assert_array_equal(points(markers["planned_path"][0])[[0, -1]], path[[0, -1]])
    tops = [xyz(stone.pose.position) + np.array([0, 0, stone.scale.z / 2]) for stone in markers["stones"]]
    np.testing.assert_allclose(tops, STONES, atol=0.003)
    assert not markers["ground_force"] + markers["cop"] + markers["support_polygon"]
    assert np.isfinite([origin for origin, _ in frames.values()]).all()
    assert np.isfinite([points(arrow) for arrow in markers["interaction_torque"]]).all()


def test_the_rviz_file_names_topics_and_frames_that_exist(walk, read):
    manager = yaml.safe_load((share_directory() / "config/rviz/exo.rviz").read_text())["Visualization Manager"]
    displays = {each["Class"].split("/")[1]: each for each in manager["Displays"]}
    model, array = displays["RobotModel"]["Description Topic"], displays["MarkerArray"]["Topic"]
    bag = read(walk, model["Value"], array["Value"], "tf")
    assert bag[model["Value"]][0].data.startswith("<robot")
    assert model["Durability Policy"] == "Transient Local"
    assert bag[array["Value"]][0].markers
    parents = {each.header.frame_id for each in bag["tf"][0].transforms}
    assert {manager["Global Options"]["Fixed Frame"], manager["Views"]["Current"]["Target Frame"]} <= parents
