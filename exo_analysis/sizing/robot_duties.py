"""The duties of a robot's drives while it follows a motion on level ground, with a wearer in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

from exo_analysis.sizing.drive_fit import Duty, Workload
from exo_analysis.sizing.sampling import low_pass, rates
from exo_analysis.sizing.support import Support, find_support
from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_dynamics.anthropometry import GRAVITY, Wearer
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.description.robot_loader import load_robot
from exo_dynamics.models.passive_wearer import wearer_loads
from exo_dynamics.models.rigid_body import build_model
from exo_dynamics.motion import Motion
from exo_dynamics.robot import BASE, Robot

_TOGETHER = 0.3  # rad between the hips, within which the legs count as not stepping
_WAIST = 0.09  # of body height, above the hips; assumed
_SHORTEST_LEVER = 0.2  # m from hip to sole, for feet tucked under the seat
_NOTABLE_LEAN = 0.08  # m of lever arm for the whole weight; recordings of unaided people stay below it


@dataclass(frozen=True)
class RobotDuties:
    """What one wearer's motion asks of each drive."""

    duties: dict[str, Duty]  # by driven joint
    support: Support
    notes: list[str]


def robot_workload(
    name: str | Path,
    wearers: Sequence[Wearer],
    motion: Motion,
    stretch: float = 1.0,
    links: Mapping[str, float] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Workload:
    """The robot is fitted to each wearer in turn, but for the `links` whose lengths (m) are given."""
    robots = [load_robot(name, wearer.height, links, [overrides or {}]) for wearer in wearers]
    results = [robot_duties(robot, wearer, motion, stretch) for robot, wearer in zip(robots, wearers, strict=True)]
    duties = {joint: [each.duties[joint] for each in results] for joint in robots[0].names}
    notes = dict.fromkeys([*motion.notes, *(note for each in results for note in each.notes)])
    return Workload(duties, robots[0].drives, list(notes))


def robot_duties(robot: Robot, wearer: Wearer, motion: Motion, stretch: float = 1.0) -> RobotDuties:
    """Inverse dynamics of the floating robot, alone and with the wearer, along a resampled motion."""
    robot.require_legs("sizing the drives")
    notes, label = _compare_joints(robot, motion), f"{wearer.mass:g} kg, {wearer.height:g} m"
    step, zero = motion.time[1], 0 * motion.time
    angles = {name: motion.angles.get(name, zero) for name in robot.segments}
    pitch = _pelvis_pitch(motion, notes)
    lean = zero if motion.trunk_pitch is None else motion.trunk_pitch - pitch
    alone, worn = build_model(robot, "free"), _worn_model(robot, wearer)
    joints = np.column_stack([*(angles[name] for name in list(alone.names)[2:]), lean])

    speed, acceleration = rates(np.column_stack([pitch, joints]), step)
    q = np.column_stack([zero, zero, zero, zero, np.sin(pitch / 2), zero, np.cos(pitch / 2), joints])
    dq, ddq = (
        np.column_stack([zero, zero, zero, zero, each[:, 0], zero, each[:, 1:]]) for each in (speed, acceleration)
    )

    foot, feet = robot.file.foot, [worn.getJointId(robot.soles[side].segment) for side in SIDES]
    outline = np.array([[x * (foot.heel + foot.toe) / 2, y * foot.width / 2, 0] for x in (-1, 1) for y in (-1, 1)])
    data, count = worn.createData(), len(q)
    corners, com, needed = np.empty((count, 2, 4, 3)), np.empty((count, 3)), np.empty((count, 6))
    to_level, jacobians = np.empty((count, 3, 3)), np.empty((count, 2, 6, worn.nv))
    for index in range(count):
        needed[index] = pin.rnea(worn, data, q[index], dq[index], ddq[index])[:6]
        com[index] = pin.centerOfMass(worn, data, q[index])
        pin.computeJointJacobians(worn, data, q[index])
        to_level[index] = data.oMi[1].rotation
        for leg, (side, joint) in enumerate(zip(SIDES, feet, strict=True)):
            frame = data.oMi[joint]
            corners[index, leg] = frame.translation + (robot.soles[side].offset + outline) @ frame.rotation.T
            jacobians[index, leg] = pin.getJointJacobian(worn, data, joint, pin.WORLD)
    needed = _base_wrench(needed, to_level)
    needed[:, 3:] -= np.cross(com, needed[:, :3])
    mass = pin.computeTotalMass(worn)
    thighs = np.column_stack([angles[f"{side}_hip_flexion"] - pitch for side in SIDES])
    support = find_support(step, corners, thighs, mass, com, needed, stretch)

    def through_legs(wrenches: Array) -> Array:
        return np.einsum("tfwj,tfw->tfj", jacobians, wrenches)[..., :-1]

    ddq[:, :3] = np.einsum("tji,tj->ti", to_level, support.hips_acceleration)
    total = _torques(worn, q, dq, ddq)[:, :-1] - through_legs(support.foot_wrenches).sum(axis=1)
    own = _torques(alone, q[:, :-1], dq[:, :-1], ddq[:, :-1])
    own -= through_legs(_robots_part(support, robot.mass / mass, _base_wrench(own, to_level))).sum(axis=1)
    lift = through_legs(_upward_at(corners.mean(axis=2)))
    hips = [alone.joints[alone.getJointId(f"{side}_hip_flexion")].idx_v for side in SIDES]
    # Contacts switch abruptly, so the torques get the same band as the angles.
    total, own = (low_pass(_with_legs_resting(each, lift, hips, support.seated)) for each in (total, own))

    if np.percentile(support.unbalanced_moment, 95) > _NOTABLE_LEAN * mass * GRAVITY:
        notes.append(
            f"With {label}, the feet cannot balance this motion: up to {support.unbalanced_moment.max():.0f} Nm is "
            "left to crutches or a rail."
        )
    if support.seat_force[:, 2].max() > 0.2 * mass * GRAVITY:
        notes.append("A seat is taken to carry what the feet cannot while the thighs are near level.")
    duties = {}
    for name in robot.names:
        column = alone.joints[alone.getJointId(name)].idx_v
        duties[name] = Duty(label, motion.time, angles[name], own[:, column], total[:, column] - own[:, column])
    return RobotDuties(duties, support, notes)


def _worn_model(robot: Robot, wearer: Wearer) -> pin.Model:
    """The wearer's legs move with the robot's. The trunk has a last joint of its own, since it leans on the pelvis."""
    loads = dict(wearer_loads(robot, wearer))
    trunk = loads.pop(BASE)
    model = build_model(robot.carrying(loads), "free")
    waist = np.array([0, 0, _WAIST * wearer.height])
    spine = model.addJoint(1, pin.JointModelRY(), pin.SE3(np.eye(3), waist), "spine")
    model.appendBodyToJoint(spine, pin.Inertia(trunk.mass, trunk.com - waist, trunk.tensor), pin.SE3.Identity())
    return model


def _torques(model: pin.Model, q: Array, dq: Array, ddq: Array) -> Array:
    data = model.createData()
    return np.array([pin.rnea(model, data, *state).copy() for state in zip(q, dq, ddq, strict=True)])


def _base_wrench(efforts: Array, to_level: Array) -> Array:
    """The force and moment on the base, in level axes."""
    return np.einsum("tij,tkj->tki", to_level, efforts[:, :6].reshape(-1, 2, 3)).reshape(-1, 6)


def _robots_part(support: Support, mass_share: float, needed: Array) -> Array:
    """The foot wrenches that carry the robot alone, so that it puts no load on the wearer.

    They are its share of the common ones. What that leaves of `needed` goes to the feet as each is loaded.
    """
    wrenches = mass_share * support.foot_wrenches
    left_over = needed - wrenches.sum(axis=1) - mass_share * np.pad(support.seat_force, ((0, 0), (0, 3)))
    loads = support.foot_wrenches[..., 2]
    shares = loads / np.maximum(loads.sum(axis=1) + support.seat_force[:, 2], 1e-9)[:, None]
    return wrenches + shares[..., None] * left_over[:, None]


def _upward_at(points: Array) -> Array:
    """The wrench of 1 N upward at each point."""
    up = np.broadcast_to([0.0, 0, 1], points.shape)
    return np.concatenate([up, np.cross(points, up)], axis=-1)


def _with_legs_resting(torques: Array, lift: Array, hips: Sequence[int], seated: Array) -> Array:
    """Nobody sits with the legs held up: the floor takes over what the hips would lift. `lift` is Nm per N, by foot."""
    for leg, hip in enumerate(hips):
        lever = np.maximum(lift[:, leg, hip], _SHORTEST_LEVER)
        torques = torques - (seated * np.maximum(torques[:, hip], 0) / lever)[:, None] * lift[:, leg]
    return torques


def _compare_joints(robot: Robot, motion: Motion) -> list[str]:
    absent = [name for name in robot.segments if name not in motion.angles]
    if essential := [name for name in absent if name.endswith(("hip_flexion", "knee_flexion"))]:
        raise InputError(f"{motion.source}: it has no {', '.join(essential)}. Name the columns with motion.columns.")
    notes = [f"The motion has no {', '.join(absent)}: held at zero."] if absent else []
    beyond = [
        f"{name} by {np.degrees(excess):.0f}°"
        for name, segment in robot.segments.items()
        if name not in absent
        and (excess := max(segment.lower - motion.angles[name].min(), motion.angles[name].max() - segment.upper)) > 0.01
    ]
    if beyond:
        notes.append(f"The motion goes beyond the robot's range ({', '.join(beyond)}). It is sized as recorded.")
    return notes


def _pelvis_pitch(motion: Motion, notes: list[str]) -> Array:
    if motion.pelvis_pitch is not None:
        return motion.pelvis_pitch
    if motion.trunk_pitch is not None:
        return motion.trunk_pitch
    hip, knee, ankle = (
        [motion.angles.get(f"{side}_{role}") for side in SIDES]
        for role in ("hip_flexion", "knee_flexion", "ankle_dorsiflexion")
    )
    if any(each is None for each in ankle):
        notes.append("The motion has no pelvis pitch: the trunk is taken as upright.")
        return 0 * motion.time
    with_flat_foot = np.array(hip) - np.array(knee) + np.array(ankle)
    if np.ptp(np.array(hip), axis=0).max() < _TOGETHER:
        notes.append("The motion has no pelvis pitch: it is worked out from feet flat on the ground.")
        return with_flat_foot.mean(axis=0)
    steady = float(np.median(with_flat_foot))
    notes.append(
        f"The motion has no pelvis pitch: a steady {np.degrees(steady):.1f}° keeps its feet flat on the whole."
    )
    return np.full(len(motion.time), steady)
