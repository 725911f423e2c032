"""The `tf` tree: world, odom, the robot's links as in `robot_description`, and the wearer's.

As REP-105 has it, the estimator places `base_link` in `odom`, and `world` to `odom` takes up its drift. That is
known only in simulation; on a robot the two frames are one.
"""

from typing import Any

import numpy as np

from exo_core.arrays import Array
from exo_core.rotations import from_quaternion, to_quaternion
from exo_dynamics.description.robot_file import SAGITTAL_JOINTS
from exo_dynamics.robot import BASE, Robot
from exo_recording.topics import TF
from exo_recording.wire.stencil import Messages, Stencil, header

WEARER = "wearer/"  # before a link's name: the part of the wearer that is strapped to that link
_UPRIGHT = (0.0, 0.0, 0.0, 1.0)


def link_of(robot: Robot, joint: str) -> str:
    """The `tf` frame of the segment behind a joint, or of the base."""
    return BASE if joint == BASE else robot.segments[joint].link


def rotations_of(poses: Array) -> Array:
    """A matrix for each row."""
    return np.moveaxis(from_quaternion(poses[:, 3:].T), -1, 0)


class Transforms:
    """Makes the `tf` messages for many cycles at once."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self._joints = robot, list(robot.segments)
        self._axes = np.array([segment.axis for segment in robot.segments.values()])
        joints = (len(self._joints), 4)
        self._stencil = Stencil("tf2_msgs/msg/TFMessage", [(7,), (7,), (7,), joints, joints], self._tree)

    def joint_angles(self, state: Any, truth: Any) -> Array:
        """A column for each of the robot's segments, rad. A joint with no encoder is at zero, unless simulated."""
        robot, angles = self._robot, np.zeros((len(state.cycle), len(self._joints)))
        if truth:
            self._fill(angles, robot.passive_names, truth.passive_position)
        self._fill(angles, robot.measured_passive_names, state.passive_position)
        self._fill(angles, robot.names, state.position)
        return angles

    def messages(self, state: Any, truth: Any, angles: Array) -> Messages:
        """One for each row of `state`. `truth` is None on a robot, and `angles` are from `joint_angles`."""
        base = _valid(state.base_pose)
        in_world = _valid(truth.base_pose) if truth else base
        wearer, wearer_angles = in_world, angles.copy()
        if truth and truth.wearer_position.shape[1]:
            wearer = _valid(truth.wearer_pose)
            self._fill(wearer_angles, SAGITTAL_JOINTS, truth.wearer_position)
        turns = self._turns(angles), self._turns(wearer_angles)
        return self._stencil.fill(TF, state.nanoseconds, _between(in_world, base), base, wearer, *turns)

    def _fill(self, angles: Array, names: Any, values: Array) -> None:
        for name, column in zip(names, np.where(np.isfinite(values), values, 0).T, strict=False):
            if name in self._joints:
                angles[:, self._joints.index(name)] = column

    def _turns(self, angles: Array) -> Array:
        half = angles[:, :, None] / 2
        return np.concatenate([np.sin(half) * self._axes, np.cos(half)], axis=2)

    def _tree(self, stamp: Any, odom: Array, base: Array, wearer: Array, turns: Array, wearer_turns: Array) -> Any:
        robot = self._robot
        edges: list[tuple[str, str, Any, Any]] = [
            ("world", "odom", odom[:3], odom[3:]),
            ("odom", BASE, base[:3], base[3:]),
            ("world", WEARER + BASE, wearer[:3], wearer[3:]),
        ]
        if "imu" in robot.sensors:
            edges.append((BASE, "imu_link", robot.file.imu.position, to_quaternion(robot.imu_rotation)))
        for prefix, quaternions in (("", turns), (WEARER, wearer_turns)):
            for segment, turn in zip(robot.segments.values(), quaternions, strict=True):
                edges.append((prefix + link_of(robot, segment.parent), prefix + segment.link, segment.offset, turn))
        for kind, points in (("ankle", robot.ankles), ("sole", robot.soles)):
            edges += [
                (link_of(robot, at.segment), f"{side}_{kind}", at.offset, _UPRIGHT) for side, at in points.items()
            ]
        return {
            "transforms": [
                {"header": header(stamp, parent), "child_frame_id": child, "transform": (offset, turn)}
                for parent, child, offset, turn in edges
            ]
        }


def _valid(poses: Array) -> Array:
    """tf refuses a whole message for one NaN."""
    return np.where(np.isfinite(poses).all(axis=1, keepdims=True), poses, (0, 0, 0, *_UPRIGHT))


def _between(in_world: Array, in_odom: Array) -> Array:
    """odom's pose in the world, from one body's pose in each."""
    (x, y, z, w), (a, b, c, d) = in_world[:, 3:].T, in_odom[:, 3:].T * [[-1], [-1], [-1], [1]]
    poses = np.zeros_like(in_world)
    poses[:, 3], poses[:, 4] = w * a + x * d + y * c - z * b, w * b + y * d + z * a - x * c
    poses[:, 5], poses[:, 6] = w * c + z * d + x * b - y * a, w * d - x * a - y * b - z * c
    poses[:, :3] = in_world[:, :3] - (rotations_of(poses) @ in_odom[:, :3, None])[:, :, 0]
    return poses
