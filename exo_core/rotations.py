"""Rotation matrices and ROS-ordered quaternions (x, y, z, w), without SciPy's import time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from exo_core.arrays import Array

_IDENTITY = np.eye(3)


def about_axis(axis: Array | Sequence[float], angle: Any) -> Any:
    """The rotation matrix for `angle` (rad) about a constant unit axis, by Rodrigues' formula.

    An array of angles gives a matrix for each, and a CasADi expression gives an expression.
    """
    cos: Any
    sin: Any
    if isinstance(angle, np.ndarray):
        cos, sin = (function(angle)[..., None, None] for function in (np.cos, np.sin))
    else:
        cos, sin = (angle.cos(), angle.sin()) if hasattr(angle, "cos") else (math.cos(angle), math.sin(angle))
    x, y, z = map(float, axis)
    along = np.array([[x * x, x * y, x * z], [x * y, y * y, y * z], [x * z, y * z, z * z]])
    return cos * (_IDENTITY - along) + along + sin * np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def from_rpy(rpy: Array | Sequence[float]) -> Array:
    """URDF's roll, pitch and yaw (rad) about fixed axes."""
    return about_axis((0, 0, 1), rpy[2]) @ about_axis((0, 1, 0), rpy[1]) @ about_axis((1, 0, 0), rpy[0])


def to_rpy(rotation: Array) -> Array:
    """The inverse of `from_rpy`; at a pitch of ±90° the yaw is taken as zero."""
    level = math.hypot(rotation[0, 0], rotation[1, 0])
    pitch = math.atan2(-rotation[2, 0], level)
    if level < 1e-9:
        return np.array([math.atan2(-rotation[1, 2], rotation[1, 1]), pitch, 0.0])
    return np.array([math.atan2(rotation[2, 1], rotation[2, 2]), pitch, math.atan2(rotation[1, 0], rotation[0, 0])])


def to_quaternion(rotation: Array) -> Array:
    """The unit quaternion of a rotation matrix."""
    roll, pitch, yaw = to_rpy(rotation) / 2
    cr, sr, cp, sp, cy, sy = (f(angle) for angle in (roll, pitch, yaw) for f in (math.cos, math.sin))
    return np.array(
        [
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
            cr * cp * cy + sr * sp * sy,
        ]
    )


def from_quaternion(quaternion: Array) -> Array:
    """The rotation matrix of a unit quaternion. One in each column gives a matrix at each place of the last axis."""
    quaternion = np.asarray(quaternion)
    x, y, z, w = quaternion.tolist() if quaternion.ndim == 1 else quaternion  # NumPy scalars are slow
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    )


def pitch_of(quaternions: Array) -> Array:
    """Forward lean (rad) of one orientation or of each row."""
    x, y, z, w = np.moveaxis(quaternions, -1, 0)
    return np.arctan2(2 * (w * y - x * z), 1 - 2 * (x * x + y * y))


def planar_pose(x: float, z: float, pitch: float) -> Array:
    """The pose (x, y, z, qx, qy, qz, qw) of a body in the sagittal plane, from m and rad."""
    return np.array((x, 0.0, z, 0.0, math.sin(pitch / 2), 0.0, math.cos(pitch / 2)))
