"""Forward kinematics of a leg seen from the side.

A point or a force is the complex number x + iz. A link's pitch is about +y: positive when the trunk leans forward, a
leg points backward or a foot's toes point down.

Each `formula` serves the kernels, and from Python takes arrays with one value for each pose.
"""

from typing import Any, NamedTuple

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import formula, record
from exo_dynamics.description.robot_file import SAGITTAL_JOINTS
from exo_dynamics.models.vectors import store
from exo_dynamics.robot import Robot

WEARER_JOINTS = SAGITTAL_JOINTS  # the simulated wearer has these, whichever the robot has
PITCH_SIGNS = (-1.0, 1.0, -1.0)  # the pitch that the next link gains by hip flexion, knee flexion and dorsiflexion


class Turning(NamedTuple):
    """A joint's angle or a link's pitch, with its rates: rad, rad/s and rad/s²."""

    angle: Any
    rate: Any = 0.0
    acceleration: Any = 0.0


class Moving(NamedTuple):
    """A point with its rates, each as x + iz in level axes: m, m/s and m/s²."""

    position: Any
    velocity: Any
    acceleration: Any


class LegMotion(NamedTuple):
    """The pitch of each link, and the joints as seen from the hip."""

    thigh: Turning
    shank: Turning
    foot: Turning
    knee: Moving
    ankle: Moving


STRAIGHT = Turning(0.0)
ORIGIN = Moving(0j, 0j, 0j)


@formula
def turned(vector: Any, pitch: Any) -> Any:
    """A vector that is fixed in a link, in level axes, when the link has this pitch (rad)."""
    return vector * (np.cos(pitch) - 1j * np.sin(pitch))  # quicker than the complex exponential


@formula
def pitch_moment(arm: Any, force: Any) -> Any:
    """The moment about +y (Nm) of a force (N) that acts at the end of `arm` (m)."""
    return arm.imag * force.real - arm.real * force.imag


@formula
def store_planar_pose(pose: Array, point: complex, pitch: float) -> None:
    """Write the 3-D position (m) and the quaternion of a body at `point` with this pitch (rad)."""
    store(pose, (point.real, 0.0, point.imag, 0.0, np.sin(pitch / 2), 0.0, np.cos(pitch / 2)))


@formula
def turning_at(motion: Array, column: int) -> Turning:
    """One coordinate of a `motion` array, whose rows are position, velocity and acceleration."""
    return Turning(motion[0, column], motion[1, column], motion[2, column])


@formula
def carried(start: Moving, vector: Any, link: Turning) -> Moving:
    """The point of a link that is `vector` (m, in the link's axes) away from its point `start`."""
    arm = turned(vector, link.angle)
    return Moving(
        start.position + arm,
        start.velocity - 1j * link.rate * arm,
        start.acceleration - (1j * link.acceleration + link.rate**2) * arm,
    )


@formula
def leg_motion(leg: Any, base: Turning, hip: Turning, knee: Turning, ankle: Turning) -> LegMotion:
    """From the base's pitch and the joints' flexion. `leg` is a `SagittalLeg` or a `LEG` record."""
    thigh = _next_link(base, PITCH_SIGNS[0], hip)
    shank = _next_link(thigh, PITCH_SIGNS[1], knee)
    foot = _next_link(shank, PITCH_SIGNS[2], ankle)
    at_knee = carried(ORIGIN, leg.thigh, thigh)
    return LegMotion(thigh, shank, foot, at_knee, carried(at_knee, leg.shank, shank))


@formula
def both_legs(legs: np.ndarray, base: Turning, joints: Array) -> tuple[LegMotion, LegMotion]:
    """The left and the right `leg_motion`, from a `motion` array whose first columns are `WEARER_JOINTS`."""
    left = leg_motion(legs[0], base, turning_at(joints, 0), turning_at(joints, 1), turning_at(joints, 2))
    right = leg_motion(legs[1], base, turning_at(joints, 3), turning_at(joints, 4), turning_at(joints, 5))
    return left, right


@formula
def _next_link(link: Turning, sign: float, joint: Turning) -> Turning:
    return Turning(
        link.angle + sign * joint.angle, link.rate + sign * joint.rate, link.acceleration + sign * joint.acceleration
    )


class SagittalLeg(NamedTuple):
    """A leg's dimensions at the zero pose, m."""

    thigh: complex  # from the hip to the knee
    shank: complex  # from the knee to the ankle
    heel: complex = 0j  # from the ankle to the ground
    toe: complex = 0j
    hip: complex = 0j  # from the base

    @classmethod
    def of(cls, robot: Robot, side: str = "left") -> "SagittalLeg":
        """One of the robot's legs."""
        hip, knee, ankle = (complex(x, z) for x, _, z in robot.leg_points(side))
        foot = robot.file.foot
        return cls(knee - hip, ankle - knee, complex(-foot.heel, -foot.depth), complex(foot.toe, -foot.depth), hip)

    def posed(self, base_pitch: Array, angles: Array) -> LegMotion:
        """`leg_motion` at rest, for many poses. The last axis of `angles` (rad) has hip, knee and ankle."""
        return leg_motion(self, Turning(base_pitch), *map(Turning, np.moveaxis(angles, -1, 0)))

    def ankle(self, thigh_pitch: Array, shank_pitch: Array) -> Any:
        """From the hip (m), given the links' pitches (rad) and not the joints' angles."""
        return turned(self.thigh, thigh_pitch) + turned(self.shank, shank_pitch)

    def contact(self, foot_pitch: Array) -> Any:
        """From the ankle, m. The real part is constant while the foot rolls over heel or toe without slipping; the
        imaginary part is the sole's lowest point.
        """
        heel, toe = (turned(point, foot_pitch) - point.real for point in (self.heel, self.toe))
        return np.where(foot_pitch > 0, toe, heel)


LEG = record(**dict.fromkeys(SagittalLeg._fields, complex))  # a `SagittalLeg`, for kernels


def segment_pitches(trunk_pitch: Array, angles: Array) -> Array:
    """By sample, the pitch of thigh, shank and foot of each leg, from a column for each of `WEARER_JOINTS`; rad."""
    legs = angles.reshape(-1, 2, 3) * PITCH_SIGNS
    return (trunk_pitch[:, None, None] + np.cumsum(legs, axis=2)).reshape(-1, 6)


def joint_angles(trunk_pitch: Array, pitches: Array) -> Array:
    """The inverse of `segment_pitches`."""
    legs = pitches.reshape(-1, 2, 3) - trunk_pitch[:, None, None]
    return (np.diff(legs, axis=2, prepend=0) * PITCH_SIGNS).reshape(-1, 6)
