"""A robot's joint torques from joint angles alone, against statics, energy and force plates."""

import numpy as np
import pytest

from exo_analysis.sizing.drive_fit import fit, motor_load, peak
from exo_analysis.sizing.robot_duties import robot_duties, robot_workload
from exo_analysis.sizing.sampling import resampled
from exo_core.errors import InputError
from exo_core.files.resources import share_directory
from exo_dynamics.anthropometry import Wearer
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.motion import Motion
from exo_recording.motion import read_motion

ROBOTS = sorted(path.stem for path in (share_directory() / "config" / "robots").glob("*.yaml"))
TIME = np.arange(201) / 100
WEARER = Wearer(mass=70, height=1.75)
DRIVEN_ANKLES = {
    "joints": {
        f"{side}_ankle_dorsiflexion": {"passive": None, "drive": {"max_effort": 100, "max_speed": 5}}
        for side in ("left", "right")
    }
}


def weightless(height):
    """A robot that only lends the wearer its joints."""
    links = {"thigh_length": 0.245 * height, "shank_length": 0.246 * height}
    return load_robot("x2", links=links, overlays=[DRIVEN_ANKLES]).scaled(1e-6)


def both_legs(shank, thigh, trunk):
    """With flat feet. Each segment's lean is in rad from upright: shank and trunk forward, thigh backward."""
    leg = {"hip_flexion": thigh + trunk, "knee_flexion": shank + thigh, "ankle_dorsiflexion": shank}
    angles = {f"{side}_{role}": angle + 0 * TIME for side in ("left", "right") for role, angle in leg.items()}
    return Motion(TIME, angles, pelvis_pitch=trunk + 0 * TIME)


def torque(result, joint):
    return result.duties[joint].own_torque + result.duties[joint].wearer_torque


@pytest.mark.parametrize(("shank", "thigh", "trunk"), [(0.4, 0.5, 0.4), (0.6, 1.2, 0.7)])
def test_a_held_squat_needs_the_moments_of_the_weight_above_each_joint(shank, thigh, trunk):
    result = robot_duties(weightless(1.75), WEARER, both_legs(shank, thigh, trunk))
    upper, leg = WEARER.segment("trunk"), WEARER.segment("thigh")
    ahead_of_hip = upper.com_distance * np.sin(trunk)
    behind_knee = upper.mass / 2 * (leg.length * np.sin(thigh) - ahead_of_hip)
    behind_knee += leg.mass * (leg.length - leg.com_distance) * np.sin(thigh)
    assert torque(result, "left_hip_flexion") == pytest.approx(-9.81 * upper.mass / 2 * ahead_of_hip, rel=0.05)
    assert torque(result, "right_knee_flexion") == pytest.approx(-9.81 * behind_knee, rel=0.08)


def test_rising_from_a_squat_the_robots_own_torques_do_the_work_that_lifts_it():
    depth = (1 + np.cos(np.pi * TIME / 2)) / 2
    robot = load_robot("x2", 1.75, overlays=[DRIVEN_ANKLES])
    motion = both_legs(0.5 * depth, 0.7 * depth, 0.6 * depth)

    def height(index):
        angles = {name: angle[index] for name, angle in motion.angles.items()}
        frames, pitch = robot.frames(angles), motion.pelvis_pitch[index]
        bodies = {"base_link": robot.base_inertia} | {name: each.inertia for name, each in robot.segments.items()}
        com = sum(each.mass * (frames[name][0] + frames[name][1] @ each.com) for name, each in bodies.items())
        return (com / robot.mass - robot.locate(robot.soles["left"], angles)) @ [-np.sin(pitch), 0, np.cos(pitch)]

    result = robot_duties(robot, WEARER, motion)
    work = sum(
        (duty.own_torque[1:] + duty.own_torque[:-1]) / 2 @ np.diff(duty.angle) for duty in result.duties.values()
    )
    assert work == pytest.approx(robot.mass * 9.81 * (height(-1) - height(0)), rel=0.005)


def test_a_seat_takes_the_weight_that_is_behind_the_heels():
    result = robot_duties(weightless(1.75), WEARER, both_legs(0.0, np.pi / 2, 0.0))
    thigh, heel = 0.245 * 1.75, 0.07
    com_ahead = 2 * (0.1 * 0.433 * thigh + 0.0465 * thigh + 0.0145 * (thigh + 0.066))
    assert result.support.seat_force[:, 2] == pytest.approx(70 * 9.81 * (1 - com_ahead / (thigh - heel)), rel=0.05)
    assert any("seat" in note for note in result.notes)


def test_leaning_back_in_a_seat_does_not_hold_the_legs_up():
    result = robot_duties(load_robot("x2", 1.75), WEARER, both_legs(0.0, np.pi / 2, -0.3))
    assert torque(result, "left_hip_flexion") == pytest.approx(0, abs=0.1)
    assert result.duties["left_hip_flexion"].own_torque == pytest.approx(0, abs=0.1)


def test_a_missing_pitch_comes_from_flat_feet():
    motion = both_legs(0.4, 0.5, 0.4)
    known, unknown = (robot_duties(weightless(1.75), WEARER, each) for each in (motion, Motion(TIME, motion.angles)))
    assert torque(unknown, "left_hip_flexion") == pytest.approx(torque(known, "left_hip_flexion"))
    assert any("no pelvis pitch" in note for note in unknown.notes)


def test_a_pose_that_the_feet_cannot_hold_is_noted():
    result = robot_duties(weightless(1.75), WEARER, both_legs(0.5, -0.5, 0.5))
    assert any("cannot balance" in note for note in result.notes)


def test_a_motion_without_knees_is_refused():
    hips = {name: angle for name, angle in both_legs(0, 0, 0).angles.items() if "hip" in name}
    with pytest.raises(InputError, match=r"hips\.csv: it has no left_knee_flexion"):
        robot_duties(weightless(1.75), WEARER, Motion(TIME, hips, source="hips.csv"))


def table(path):
    return np.loadtxt(path.read_text().split("endheader\n")[1].splitlines()[1:])


@pytest.mark.parametrize(
    ("angles", "plates", "mass", "height", "bound"),
    [
        ("walking_opencap/walking1_manual_scaling_ik.mot", "walking_opencap/walking1_grf.mot", 62, 1.68, 0.15),
        ("walking_rajagopal/coordinates.sto", "walking_rajagopal/grf_walk.mot", 85, 1.8, 0.11),
        ("sit_to_stand_opencap/STS1_manual_scaling_ik.mot", "sit_to_stand_opencap/STS1_grf.mot", 60, 1.68, 0.09),
    ],
)
def test_the_ground_forces_are_near_those_of_force_plates(shared, angles, plates, mass, height, bound):
    motion, measured = resampled(read_motion(shared / "data" / angles)), table(shared / "data" / plates)
    time = motion.time + table(shared / "data" / angles)[0, 0]
    left_and_right = np.column_stack([np.interp(time, measured[:, 0], measured[:, column]) for column in (11, 2)])
    found = robot_duties(weightless(height), Wearer(mass=mass, height=height), motion).support.foot_wrenches[..., 2]
    error = np.sqrt(np.mean((found - left_and_right) ** 2)) / (mass * 9.81)
    print(f"RMS error {error:.1%} of body weight, peak {found.max() / left_and_right.max() - 1:+.0%}")
    assert error < bound
    assert found.max() == pytest.approx(left_and_right.max(), rel=0.15)


def test_mirads_hip_saturates_in_a_rise_mostly_from_its_own_rotor(shared):
    motion = resampled(read_motion(shared / "data" / "sit_to_stand_opencap" / "STS1_manual_scaling_ik.mot"))
    workload = robot_workload("mirad", [Wearer(mass=60)], motion)
    duties, drive = workload.duties["left_hip_flexion"], workload.drives["left_hip_flexion"]
    load = motor_load(duties[0], drive, assist=0.1)
    assert peak(load.link_torque) < drive.max_effort < peak(load.torque)
    assert not fit(duties, drive, assist=0.1).serves


@pytest.mark.parametrize("name", ROBOTS)
def test_every_shipped_robot_is_sized_and_a_heavier_wearer_needs_more(name):
    depth = (1 + np.cos(np.pi * TIME / 2)) / 2
    motion = both_legs(0.4 * depth, 0.7 * depth, 0.6 * depth)
    workload = robot_workload(name, [Wearer(mass=50), Wearer(mass=90)], motion)
    assert tuple(workload.duties) == load_robot(name).names
    drive = workload.drives["left_knee_flexion"]
    light, heavy = (peak(motor_load(duty, drive, 1.0).torque) for duty in workload.duties["left_knee_flexion"])
    assert 10 < light < heavy < 200
