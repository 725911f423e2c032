"""The simulated wearer: the gait they follow, and the ground truth they give."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from exo_bringup.scenario.loading import load_system
from exo_core.errors import InputError
from exo_core.rotations import pitch_of
from exo_core.signals import Command
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.models.sagittal_chain import chain_links, inverse_dynamics
from exo_dynamics.models.sagittal_leg import WEARER_JOINTS
from exo_dynamics.motion import Motion
from exo_recording.motion import read_motion
from exo_sim.plant.plant import Plant
from exo_sim.wearer.gait import ground_fit
from exo_sim.wearer.gait.settings import GaitParameters
from exo_sim.wearer.gait.walk import parametric_walk, recorded_walk

ROBOT = load_robot("x2")


def soles(walk):
    """By sample and side, heel and toe in the world, through the robot's own 3-D kinematics."""
    points = []
    for hip, pitch, angles in zip(walk.hip, walk.trunk_pitch, walk.angles, strict=True):
        frames = ROBOT.frames(dict(zip(WEARER_JOINTS, angles, strict=True)))
        ends = np.array(
            [
                [origin + turn @ (x, 0, -0.09) for x in (-0.07, 0.18)]
                for origin, turn in map(frames.get, WEARER_JOINTS[2::3])
            ]
        )
        points.append(complex(*hip) + (ends[..., 0] + 1j * ends[..., 2]) * np.exp(-1j * pitch))
    return np.array(points)


def assert_walkable(walk):
    points = soles(walk)
    loads = np.column_stack([walk.left_share, 1 - walk.left_share])
    lowest, loaded = points.imag.min(axis=2) + ground_fit.SAG * loads, loads > 0
    assert np.abs(lowest[loaded]).max() < 0.006
    assert lowest.min() > -0.006
    pivot = points.imag.argmin(axis=2)[:-1, :, None]
    slip = np.take_along_axis(np.diff(points.real, axis=0), pivot, axis=2)[..., 0]
    assert np.abs(slip[loaded[1:] & loaded[:-1]]).max() < 0.002
    assert np.percentile(lowest[~loaded], 70) > 0.02  # it rises and lands in the rest
    assert walk.angles[:, [1, 4]].min() > 0


@settings(max_examples=6, phases=[Phase.generate])
@given(st.floats(0.27, 0.33), st.floats(36, 44), st.floats(-0.1, 0.1))
def test_a_parametric_gait_has_its_speed_and_cadence_and_can_be_walked(speed, cadence, asymmetry):
    walk = parametric_walk(ROBOT, GaitParameters(speed=speed, cadence=cadence, asymmetry=asymmetry), 1.5)
    duration = walk.interval * len(walk.angles) / 1.5
    assert duration == pytest.approx(120 / cadence)
    assert walk.stride_length / duration == pytest.approx(speed, rel=0.03)
    assert_walkable(walk)


def test_asymmetry_lengthens_the_left_step():
    walk = parametric_walk(ROBOT, GaitParameters(asymmetry=0.2), 1.5)
    left, right = soles(walk).real.mean(axis=2).T
    left_step = left[walk.left_share == 1].mean() - right[0]
    assert 2 * left_step / walk.stride_length - 1 == pytest.approx(0.2, abs=0.1)


def test_a_measured_walk_is_made_walkable_by_small_changes_also_across_blocks(recording, monkeypatch):
    monkeypatch.setattr(ground_fit, "_BLOCK", 1000)
    whole = read_motion(recording)
    early = (whole.time > 3) & (whole.time < 23)  # past the first step, which is too short to clear the ground
    motion = Motion(
        whole.time[early] - whole.time[early][0], {name: angle[early] for name, angle in whole.angles.items()}
    )
    walk = recorded_walk(ROBOT, motion, 2.4, equalise_legs=True)
    assert_walkable(walk)
    time = np.arange(len(walk.angles)) * walk.interval / 2.4
    for column in (0, 1, 3, 4):
        change = walk.angles[:, column] - np.interp(time, motion.time, motion.angles[WEARER_JOINTS[column]])
        assert np.degrees(change.std()) < 3


def stride_motion(change=lambda name, angle: angle, strides=4):
    walk = parametric_walk(ROBOT, GaitParameters(), 1)
    angles = np.tile(walk.angles, (strides, 1)).T
    changed = {name: change(name, angle) for name, angle in zip(WEARER_JOINTS, angles, strict=True)}
    time = 0.012 * np.arange(angles.shape[1])
    return Motion(time, {name: angle for name, angle in changed.items() if angle is not None}, source="walk.csv")


def test_one_stride_with_no_ankles_repeats():
    walk = recorded_walk(ROBOT, stride_motion(lambda name, angle: None if "ankle" in name else angle, 1), 2.5, True)
    assert walk.stride_length == pytest.approx(0.918, rel=0.1)
    assert_walkable(walk)


@pytest.mark.parametrize(
    ("change", "stretch", "message"),
    [
        (lambda name, angle: angle, 1, r"knee_flexion moves at .* top speed of 3.2 rad/s. Set motion.time_stretch=\d"),
        (lambda name, angle: -angle if "knee" in name else angle, 3, "left_knee_flexion is at -.* outside .* the sign"),
        (lambda name, angle: None if name == "right_knee_flexion" else angle, 3, "no column for right_knee_flexion"),
    ],
)
def test_a_motion_that_the_robot_cannot_follow_is_refused(change, stretch, message):
    with pytest.raises(InputError, match=f"walk.csv: .*{message}"):
        recorded_walk(ROBOT, stride_motion(change), stretch, True)


def test_ground_truth_from_the_cuffs_balances_the_robots_own_dynamics():
    """The cuffs' side of the balance is the ground truth; the other side is made here, from motion and link torque."""
    system = load_system("x2_transparent", ["controller=no_drive", "plant.mass_scale=1"])
    plant, rows = Plant(system.robot, system.scene(), system.scenario.plant), []
    while plant.time < 4.5:
        plant.step(Command(effort=np.zeros(4)))
        rows.append(plant.truth)
    rows = rows[500:]
    position = np.array([[*row.base_pose[[0, 2]], pitch_of(row.base_pose[3:]), *row.position] for row in rows])
    velocity = np.gradient(position, 0.003, axis=0)
    motions = np.stack([position, velocity, np.gradient(velocity, 0.003, axis=0)], axis=1)
    errors, links = [], chain_links(system.robot)
    for row, motion in zip(rows, motions, strict=True):
        share = row.left_foot_wrench[2] / (row.left_foot_wrench[2] + row.right_foot_wrench[2])
        needed = inverse_dynamics(links, motion[:, 2:].copy(), complex(*motion[2, :2]) + 9.81j, (share, 1 - share), 0j)
        errors.append(needed[1:] - row.link_torque - row.interaction_torque)
    assert np.mean([np.abs(row.interaction_torque) for row in rows]) > 8
    assert np.mean(np.abs(errors)) < 0.7  # the foot plates turn, where the model has them fixed
