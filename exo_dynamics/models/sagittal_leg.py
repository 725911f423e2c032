"""A robot's leg seen from the side, for many poses at once.

A point is the complex number x + iz. A segment's pitch is about +y: positive when a leg points backward or a foot's
toes point down.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.description.robot_file import SAGITTAL_JOINTS
from exo_dynamics.robot import Robot

WEARER_JOINTS = SAGITTAL_JOINTS  # the simulated wearer has these, whichever the robot has


def turned(point: complex, pitch: Array) -> Any:
    return point * np.exp(-1j * pitch)


@dataclass(frozen=True)
class SagittalLeg:
    thigh: complex  # m from hip to knee, standing
    shank: complex
    heel: complex  # m from the ankle to the ground
    toe: complex

    @classmethod
    def of(cls, robot: Robot) -> "SagittalLeg":
        hip, knee, ankle = (complex(x, z) for x, _, z in robot.leg_points("left"))
        foot = robot.file.foot
        return cls(knee - hip, ankle - knee, complex(-foot.heel, -foot.depth), complex(foot.toe, -foot.depth))

    def ankle(self, thigh_pitch: Array, shank_pitch: Array) -> Any:
        """From the hip."""
        return turned(self.thigh, thigh_pitch) + turned(self.shank, shank_pitch)

    def contact(self, foot_pitch: Array) -> Any:
        """From the ankle. The real part is constant while the foot rolls over heel or toe without slipping; the
        imaginary part is the sole's lowest point.
        """
        heel, toe = (turned(point, foot_pitch) - point.real for point in (self.heel, self.toe))
        return np.where(foot_pitch > 0, toe, heel)


def segment_pitches(trunk_pitch: Array, angles: Array) -> Array:
    """Thigh, shank and foot of each leg, from `WEARER_JOINTS` in the last axis."""
    legs = angles.reshape(-1, 2, 3) * (-1, 1, -1)
    return (trunk_pitch[:, None, None] + np.cumsum(legs, axis=2)).reshape(-1, 6)


def joint_angles(trunk_pitch: Array, pitches: Array) -> Array:
    """The inverse of `segment_pitches`."""
    legs = pitches.reshape(-1, 2, 3) - trunk_pitch[:, None, None]
    return (np.diff(legs, axis=2, prepend=0) * (-1, 1, -1)).reshape(-1, 6)
