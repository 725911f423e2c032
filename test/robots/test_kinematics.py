"""The two hand-written forward kinematics, in every form that they serve, against Pinocchio."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pinocchio as pin
import pytest

from exo_dynamics.description.robot_file import SAGITTAL_JOINTS, SIDES
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.models.kinematics import Frame, place_tree
from exo_dynamics.models.rigid_body import build_model
from exo_dynamics.models.sagittal_leg import SagittalLeg, Turning, joint_angles, leg_motion, segment_pitches
from exo_dynamics.robot import BASE

POSES = 5


@pytest.fixture(scope="module", params=["x2", "symbitron", "skewed"])
def posed(request):
    """A robot, some rows of joint angles, and by row Pinocchio's frames and centre of mass."""
    random = np.random.default_rng(0)
    robot = load_robot("x2" if request.param == "x2" else "symbitron")
    if request.param == "skewed":
        axes = {name: segment.axis + random.uniform(-0.3, 0.3, 3) for name, segment in robot.segments.items()}
        skewed = {name: replace(robot.segments[name], axis=axis / np.linalg.norm(axis)) for name, axis in axes.items()}
        robot = replace(robot, segments=skewed)
    model = build_model(robot, "free")
    data, angles, expected = model.createData(), random.uniform(-2, 2, (POSES, len(robot.segments))), []
    joints = {BASE: 1} | {name: model.getJointId(name) for name in robot.segments}
    for row in angles:
        com = pin.centerOfMass(model, data, np.r_[pin.SE3ToXYZQUAT(pin.exp6(random.normal(size=6))), row]).copy()
        frames = {
            name: Frame(data.oMi[i].translation.copy(), data.oMi[i].rotation.copy()) for name, i in joints.items()
        }
        expected.append((frames, com))
    return robot, angles, expected


def assert_same(frames, expected):
    assert frames.keys() == expected.keys()
    for name, frame in frames.items():
        np.testing.assert_allclose(np.ravel(frame.origin), expected[name].origin, atol=1e-7)
        np.testing.assert_allclose(frame.rotation, expected[name].rotation, atol=1e-7)


def test_one_pose_from_any_segment(posed):
    robot, angles, expected = posed
    wanted, com = expected[0]
    for root, frame in wanted.items():
        frames = robot.frames(dict(zip(robot.segments, angles[0], strict=True)), frame, root)
        assert_same(frames, wanted)
        np.testing.assert_allclose(robot.centre_of_mass(frames), com, atol=1e-7)


def test_many_poses_at_once(posed):
    robot, angles, expected = posed
    base = Frame(*map(np.array, zip(*(frames[BASE] for frames, _ in expected), strict=True)))
    batch = robot.frames(dict(zip(robot.segments, angles.T, strict=True)), base)
    for row, (wanted, com) in enumerate(expected):
        assert_same({name: Frame(each.origin[row], each.rotation[row]) for name, each in batch.items()}, wanted)
        np.testing.assert_allclose(robot.centre_of_mass(batch)[row], com, atol=1e-7)


def test_casadi_expressions_from_a_foot(posed):
    robot, angles, ((wanted, _), *_) = posed
    symbols, foot = ca.SX.sym("angles", len(robot.segments)), robot.soles["left"].segment
    named = dict(zip(robot.segments, ca.vertsplit(symbols), strict=True))
    frames = robot.frames(named, Frame(*map(ca.SX, wanted[foot])), foot)
    values = {name: ca.Function("f", [symbols], list(frame))(angles[0]) for name, frame in frames.items()}
    assert_same({name: Frame(*map(np.array, parts)) for name, parts in values.items()}, wanted)


def test_a_tree_may_be_part_of_one_leg(posed):
    robot, angles, ((wanted, _), *_) = posed
    hips = {name: segment for name, segment in robot.segments.items() if name.startswith("right_hip")}
    frames = place_tree(hips, dict(zip(robot.segments, angles[0], strict=True)), BASE, wanted[BASE])
    assert_same(frames, {name: wanted[name] for name in (BASE, *hips)})


@pytest.mark.parametrize("side", range(2))
def test_the_sagittal_leg_with_its_rates(side):
    robot = load_robot("mirad")
    model, leg = build_model(robot, "planar", SAGITTAL_JOINTS), SagittalLeg.of(robot, SIDES[side])
    data, motions = model.createData(), np.random.default_rng(side).uniform(-2, 2, (POSES, 3, 7))
    batch = leg_motion(leg, *(Turning(*motions[:, :, column].T) for column in (0, *range(1 + 3 * side, 4 + 3 * side))))
    pitches = segment_pitches(motions[:, 0, 0], motions[:, 0, 1:])
    np.testing.assert_allclose(joint_angles(motions[:, 0, 0], pitches), motions[:, 0, 1:], atol=1e-12)
    np.testing.assert_allclose(leg.ankle(*pitches.T[3 * side :][:2]), batch.ankle.position, atol=1e-12)
    for row, motion in enumerate(motions):
        pin.forwardKinematics(model, data, *np.pad(motion, ((0, 0), (2, 0))))
        for point, link, role in ((batch.knee, batch.shank, 1), (batch.ankle, batch.foot, 2)):
            joint = model.getJointId(SAGITTAL_JOINTS[3 * side + role])
            speed = pin.getVelocity(model, data, joint, pin.LOCAL_WORLD_ALIGNED)
            change = pin.getClassicalAcceleration(model, data, joint, pin.LOCAL_WORLD_ALIGNED)
            expected = np.array([data.oMi[joint].translation, speed.linear, change.linear]) @ (1, 0, 1j)
            np.testing.assert_allclose(np.array(point)[:, row], expected, atol=1e-9)
            angle, *rates = np.array(link)[:, row]
            np.testing.assert_allclose(pin.exp3(np.array([0, angle, 0])), data.oMi[joint].rotation, atol=1e-9)
            np.testing.assert_allclose(rates, [speed.angular[1], change.angular[1]], atol=1e-9)
