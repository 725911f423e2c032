"""The dynamics of the five-link model of `stance_model` as compiled kernels, for the control cycle.

A `motion` has a column for the base's pitch and for each of `LEG_JOINTS`. Its rows are their angles, rates and
accelerations. Points and forces are x + iz in level axes, as in `sagittal_leg`.
"""

from typing import NamedTuple

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.kernels import Record, formula, in_place_kernel, kernel, record
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.inertia import Inertia
from exo_dynamics.models.sagittal_leg import (
    ORIGIN,
    STRAIGHT,
    LegMotion,
    Moving,
    SagittalLeg,
    Turning,
    carried,
    leg_motion,
    pitch_moment,
    turning_at,
)
from exo_dynamics.robot import Robot

LEG_JOINTS = ("left_hip_flexion", "left_knee_flexion", "right_hip_flexion", "right_knee_flexion")
PITCH, LEFT_HIP, LEFT_KNEE, RIGHT_HIP, RIGHT_KNEE = range(5)  # the columns of a `motion`, and the link behind each
Shares = tuple[float, float]  # left and right
_Legs = tuple[LegMotion, LegMotion]

# kg, and kg·m² about the centre of mass; then that centre and the next joint, m from the link's own joint.
LINK = record(mass=float, inertia=float, centre=complex, end=complex)


class _Load(NamedTuple):
    force: complex  # N
    moment: float  # Nm about the hips


def leg_indices(robot: Robot) -> np.ndarray:
    """Where `LEG_JOINTS` are in the robot's joint arrays."""
    for name in LEG_JOINTS:
        if name not in robot.names or robot.drives[name].mode != "effort":
            raise InputError(f"{robot.path}: interaction-torque control needs a drive in effort mode at {name}.")
    return np.array([robot.names.index(name) for name in LEG_JOINTS])


def chain_links(robot: Robot) -> np.ndarray:
    """A `LINK` for the base, then for thigh and shank of each leg. Any other segment is lumped into the one above."""
    frames = robot.frames()
    base = robot.base_inertia
    links = []
    for side in SIDES:
        parts = [base]
        for name, segment in robot.segments.items():
            if name in (f"{side}_hip_flexion", f"{side}_knee_flexion"):
                parts.append(segment.inertia.moved(frames[name].origin))
            elif name.startswith(side):
                parts[-1] += segment.inertia.moved(frames[name].origin)
        base, thigh, shank = parts
        hip, knee, ankle = robot.leg_points(side)
        links += [_link(thigh.moved(-hip), knee - hip), _link(shank.moved(-knee), ankle - knee)]
    return np.array([_link(base, np.zeros(3)), *links], LINK)


def _link(body: Inertia, end: Array) -> tuple[float, float, complex, complex]:
    return body.mass, body.tensor[1, 1], complex(*body.com[::2]), complex(*end[::2])


@in_place_kernel
def leg_motions(links: np.ndarray, motion: Array) -> _Legs:
    """The left leg's and the right leg's."""
    return _leg(links, motion, LEFT_HIP, LEFT_KNEE), _leg(links, motion, RIGHT_HIP, RIGHT_KNEE)


@formula
def _leg(links: np.ndarray, motion: Array, hip: int, knee: int) -> LegMotion:
    leg = SagittalLeg(links[hip].end, links[knee].end)
    return leg_motion(leg, turning_at(motion, PITCH), turning_at(motion, hip), turning_at(motion, knee), STRAIGHT)


@kernel
def inverse_dynamics(links: np.ndarray, motion: Array, hip_force: complex, shares: Shares, squeeze: complex) -> Array:
    """The five torques (Nm) behind a motion whose hip has the acceleration less gravity `hip_force` (m/s²).

    The ground carries `shares` of the robot through its ankles; what is left hangs from the hip. `squeeze` (N) is
    taken from the right ankle's force and added to the left's.
    """
    return np.array(_torques(links, turning_at(motion, PITCH), leg_motions(links, motion), hip_force, shares, squeeze))


@kernel
def blended_dynamics(links: np.ndarray, motion: Array, share: float, squeeze: float, gravity: float = GRAVITY) -> Array:
    """M_ds q̈ + b_ds + g_ds (Küçüktabak 2024, eq. 4), plus f·J_xᵀ for a fore-aft `squeeze` force f (N); Nm."""
    base = turning_at(motion, PITCH)
    left, right = legs = leg_motions(links, motion)
    on_left = _torques(links, base, legs, 1j * gravity - left.ankle.acceleration, (1.0, 0.0), complex(squeeze))
    on_right = _torques(links, base, legs, 1j * gravity - right.ankle.acceleration, (0.0, 1.0), complex(squeeze))
    torque = np.empty(len(on_left))
    for coordinate in range(len(torque)):
        torque[coordinate] = share * on_left[coordinate] + (1 - share) * on_right[coordinate]
    return torque


@in_place_kernel
def _torques(
    links: np.ndarray, base: Turning, legs: _Legs, hip_force: complex, shares: Shares, squeeze: complex
) -> tuple[float, float, float, float, float]:
    left, right = legs
    trunk = _needed(links[PITCH], ORIGIN, base, hip_force)
    left_thigh = _needed(links[LEFT_HIP], ORIGIN, left.thigh, hip_force)
    left_shank = _needed(links[LEFT_KNEE], left.knee, left.shank, hip_force)
    right_thigh = _needed(links[RIGHT_HIP], ORIGIN, right.thigh, hip_force)
    right_shank = _needed(links[RIGHT_KNEE], right.knee, right.shank, hip_force)
    total = trunk.force + left_thigh.force + left_shank.force + right_thigh.force + right_shank.force
    left_hip, left_knee = _leg_torques(left, left_thigh, left_shank, shares[0] * total + squeeze)
    right_hip, right_knee = _leg_torques(right, right_thigh, right_shank, shares[1] * total - squeeze)
    return trunk.moment - left_hip - right_hip, left_hip, left_knee, right_hip, right_knee


@formula
def _needed(body: Record, joint: Moving, link: Turning, hip_force: complex) -> _Load:
    """Newton's and Euler's equations for one link."""
    centre = carried(joint, body.centre, link)
    force = body.mass * (hip_force + centre.acceleration)
    return _Load(force, body.inertia * link.acceleration + pitch_moment(centre.position, force))


@formula
def _leg_torques(leg: LegMotion, thigh: _Load, shank: _Load, ground: complex) -> tuple[float, float]:
    """Hip and knee each give what the links below them need, less what the `ground` (N) gives at the ankle."""
    below_knee = shank.moment - pitch_moment(leg.ankle.position, ground)
    return -(thigh.moment + below_knee), below_knee - pitch_moment(leg.knee.position, shank.force - ground)
