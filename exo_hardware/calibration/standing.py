"""The IMU's level, and the wearer's mass and centre of mass, from standing still on a level floor."""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.rotations import about_axis, to_rpy
from exo_dynamics.anthropometry import GRAVITY, Wearer
from exo_dynamics.description.robot_file import SIDES, Vector3
from exo_dynamics.models.passive_wearer import wearer_loads
from exo_dynamics.robot import Robot
from exo_hardware.calibration.findings import Findings
from exo_hardware.calibration.overlay import WeighedWearer
from exo_hardware.calibration.session import Trace

_UP = np.array([0.0, 0, 1])
_LARGEST_TILT = math.radians(10)
_MOST_SWAY = 0.05  # rad/s RMS
_MASS_TOLERANCE = 0.25  # of wearer.mass
_LARGEST_OFFSET = 0.1  # m


def can_stand(robot: Robot) -> bool:
    """Whether it has two whole legs, so that it stands on the floor with its wearer."""
    joints = (f"{side}_{part}_flexion" for side in SIDES for part in ("hip", "knee"))
    return len(robot.soles) == len(SIDES) and all(name in robot.segments for name in joints)


def needs_spirit_level(robot: Robot) -> bool:
    """Whether the trunk's attitude is not known from the floor and the encoders."""
    return len(robot.passive_names) > len(robot.measured_passive_names)


def is_still(trace: Trace) -> bool:
    """Whether the gyro shows no more sway than quiet standing has."""
    return bool(np.linalg.norm(trace.angular_velocity.std(axis=0)) < _MOST_SWAY)


def level_imu(robot: Robot, standing: Trace, findings: Findings) -> Vector3 | None:
    """The IMU's mounting as roll, pitch and yaw in degrees, turned as little as levels it. `standing` is a mean."""
    if not standing.linear_acceleration.any():
        findings.undetermined.append("The IMU's level: nothing is connected.")
        return None
    turn = _shortest_turn(robot.imu_rotation @ standing.linear_acceleration, _up_in_base(robot, standing))
    roll, pitch, _ = np.degrees(to_rpy(turn))
    if turn[2, 2] < math.cos(_LARGEST_TILT):
        findings.undetermined.append(
            f"The IMU's level: it is off by {roll:.0f}° of roll and {pitch:.0f}° of pitch, which is too much to trust. "
            "Check that the trunk was upright, and imu.rpy_deg in the robot file."
        )
        return None
    findings.results.append(f"The IMU's mounting is corrected by {roll:+.2f}° of roll and {pitch:+.2f}° of pitch.")
    x, y, z = (np.degrees(to_rpy(turn @ robot.imu_rotation)).round(3) + 0).tolist()
    return x, y, z


def weigh_wearer(robot: Robot, declared: Wearer, standing: Trace, findings: Findings) -> WeighedWearer | None:
    """All that the URDF's robot does not explain counts as wearer, so the two together are right."""
    wrenches = np.array([standing.left_foot_wrench, standing.right_foot_wrench])
    weight = float(wrenches[:, 2].sum())
    mass = weight / GRAVITY - robot.mass
    if abs(mass / declared.mass - 1) > _MASS_TOLERANCE:
        findings.undetermined.append(
            f"The wearer's mass: the feet say {mass:.0f} kg, and wearer.mass {declared.mass:g}. Check that, the foot "
            "sensors' scales, and that no harness or crutch carries weight."
        )
        return None
    angles, level = _angles(robot, standing), _shortest_turn(_up_in_base(robot, standing), _UP)
    soles = np.array([level @ robot.locate(robot.soles[side], angles) for side in SIDES])
    moment = (wrenches[:, 3:] + np.cross(soles, wrenches[:, :3] * _UP)).sum(axis=0)  # about the base
    centre_of_pressure = np.array([-moment[1], moment[0]]) / weight
    modelled = robot.carrying(wearer_loads(robot, declared.model_copy(update={"mass": mass})))
    centre_of_mass = level @ modelled.centre_of_mass(modelled.frames(angles))
    offset = (centre_of_pressure - centre_of_mass[:2]) * weight / (GRAVITY * mass)
    findings.results.append(f"The wearer weighs {mass:.1f} kg.")
    if not wrenches[:, 4].any():
        findings.undetermined.append("The wearer's centre of mass: the foot sensors measure no moments.")
        offset[:] = 0.0
    elif np.abs(offset).max() > _LARGEST_OFFSET:
        findings.undetermined.append(
            f"The wearer's centre of mass: it would be {np.abs(offset).max():.2f} m from the usual. Check the signs "
            "of the foot sensors' moments, and that nobody leans on anything."
        )
        offset[:] = 0.0
    else:
        ahead, aside = np.rint(1e3 * offset).astype(int)
        findings.results.append(f"Their centre of mass is {ahead:+} mm forward and {aside:+} mm left of the usual.")
    forward, left = (offset.round(4) + 0).tolist()
    plain = Wearer(mass=declared.mass, height=declared.height)
    return WeighedWearer(declared=plain, mass=round(mass, 1), com_offset=(forward, left))


def _angles(robot: Robot, standing: Trace) -> dict[str, float]:
    """rad. An ankle with no encoder is where an upright trunk and a flat foot put it."""
    measured = [*standing.position.tolist(), *standing.passive_position.tolist()]
    angles = dict(zip([*robot.names, *robot.measured_passive_names], measured, strict=True))
    for side in SIDES:
        shank_lean = angles.get(f"{side}_knee_flexion", 0.0) - angles.get(f"{side}_hip_flexion", 0.0)
        angles.setdefault(f"{side}_ankle_dorsiflexion", shank_lean)
    return angles


def _up_in_base(robot: Robot, standing: Trace) -> Array:
    if needs_spirit_level(robot):
        return _UP
    frames = robot.frames(_angles(robot, standing))
    return np.mean([frames[sole.segment][1] @ _UP for sole in robot.soles.values()], axis=0)


def _shortest_turn(start: Array, end: Array) -> Array:
    """The rotation that takes one direction onto the other."""
    axis = np.cross(start, end)
    sine = float(np.linalg.norm(axis))
    return about_axis(axis / sine if sine > 1e-12 else (1, 0, 0), math.atan2(sine, start @ end))
