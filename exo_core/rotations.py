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
    return np.array(rpy_matrix(*rpy))


def rpy_matrix(roll: float, pitch: float, yaw: float) -> Any:
    """`from_rpy` as a tuple of rows, so that kernels can use it too."""
    cr, sr = math.cos(roll), math.sin(roll)
    cp, sp = math.cos(pitch), math.sin(pitch)
    cy, sy = math.cos(yaw), math.sin(yaw)
    return (
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (0.0 - sp, cp * sr, cp * cr),
    )


def to_rpy(rotation: Array) -> Array:
    """The inverse of `from_rpy`; at a pitch of ±90° the yaw is taken as zero."""
    level = math.hypot(rotation[0, 0], rotation[1, 0])
    pitch = math.atan2(-rotation[2, 0], level)
    if level < 1e-9:
        return np.array([math.atan2(-rotation[1, 2], rotation[1, 1]), pitch, 0.0])
    return np.array([math.atan2(rotation[2, 1], rotation[2, 2]), pitch, math.atan2(rotation[1, 0], rotation[0, 0])])


def to_quaternion(rotation: Array) -> Array:
    """The unit quaternion of a rotation matrix."""
    return np.array(rpy_quaternion(*to_rpy(rotation)))


def rpy_quaternion(roll: float, pitch: float, yaw: float) -> tuple[float, float, float, float]:
    """The unit quaternion of URDF's roll, pitch and yaw (rad), as a tuple, so that kernels can use it too."""
    cr, sr = math.cos(roll / 2), math.sin(roll / 2)
    cp, sp = math.cos(pitch / 2), math.sin(pitch / 2)
    cy, sy = math.cos(yaw / 2), math.sin(yaw / 2)
    return (
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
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
