"""Where the feet stand, as measured at the last footfall."""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.convex_hull import convex_hull
from exo_dynamics.description.robot_file import Foot

# A smaller difference in height is the tilt estimate's error; planning for it would set the legs against each other.
_LEVEL = 0.004  # m

Horizontal = complex  # a vector along the ground, x + iy. Dividing by a unit one turns it into that one's axes


class Footholds:
    """Level soles, left and right. `soles` has their placements in odom; `stance` indexes the one that bore the load.

    A frame for planning has its origin at one sole and is mirrored for the left one, so that +y is always inward.
    """

    def __init__(self, soles: Array, stance: int, foot: Foot) -> None:
        self.positions = soles[:, :3, 3].copy()
        if abs(self.positions[0, 2] - self.positions[1, 2]) < _LEVEL:
            self.positions[:, 2] = self.positions[stance, 2]
        yaws = [math.atan2(sole[1, 0], sole[0, 0]) for sole in soles]
        self.poses = np.column_stack((self.positions, [[0, 0, math.sin(yaw / 2), math.cos(yaw / 2)] for yaw in yaws]))
        self._axes = [
            np.array([[math.cos(yaw), math.sin(yaw), 0], [-inward * math.sin(yaw), inward * math.cos(yaw), 0]])
            for yaw, inward in zip(yaws, (-1, 1), strict=True)
        ]
        # Rows: a CoM, a velocity and a CoP.
        self._origins = [np.array([position, np.zeros(3), position]) for position in self.positions]
        corners = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * [(foot.heel + foot.toe) / 2, foot.width / 2]
        self.outlines = [
            self.positions[side] + (corners if side else corners[::-1]) @ self._axes[side] for side in range(2)
        ]
        self.hull = np.array(convex_hull(np.vstack(self.outlines).tolist()))

    def to_odom(self, side: int, references: Array) -> Array:
        """[..., (CoM, its velocity, CoP), axis] from the frame of a sole, onto its plane."""
        return references @ self._axes[side] + self._origins[side]

    def from_odom(self, side: int, references: Array) -> Array:
        """The inverse of `to_odom`."""
        return (references - self._origins[side]) @ self._axes[side].T

    def other_point(self, side: int, point: Array) -> Array:
        """A point of the other sole's frame, in this one's."""
        return self._axes[side] @ (self.positions[1 - side] + point @ self._axes[1 - side] - self.positions[side])


def flat(point: Array) -> Horizontal:
    """A point or a vector, without its height."""
    return complex(point.item(0), point.item(1))


def distance_from_feet(point: Horizontal, left: Array, right: Array) -> float:
    """m along the ground, from the line that joins the two soles' midpoints."""
    start = flat(left)
    span = flat(right) - start
    share = min(max(((point - start) / span).real, 0.0), 1.0) if span else 0.0
    return abs(point - start - share * span)
