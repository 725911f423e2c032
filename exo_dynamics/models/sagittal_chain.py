"""The five-link model of `stance_model` as compiled kernels, for the control cycle.

A point or vector is the complex number x + iz, in world axes; a turn by a pitch θ multiplies it by exp(−iθ).
"""

import cmath

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.kernels import kernel
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.robot import Robot

LEG_JOINTS = ("left_hip_flexion", "left_knee_flexion", "right_hip_flexion", "right_knee_flexion")
Shares = tuple[float, float]  # left and right
# The columns of `chain_links`. Vectors are from the link's own joint, at the zero pose.
_MASS, _INERTIA, _CENTRE, _END = range(4)


def leg_indices(robot: Robot) -> np.ndarray:
    """Where `LEG_JOINTS` are in the robot's joint arrays."""
    for name in LEG_JOINTS:
        if name not in robot.names or robot.drives[name].mode != "effort":
            raise InputError(f"{robot.path}: interaction-torque control needs a drive in effort mode at {name}.")
    return np.array([robot.names.index(name) for name in LEG_JOINTS])


def chain_links(robot: Robot) -> np.ndarray:
    """A row for the base, then for thigh and shank of each leg. Other segments are lumped into those."""
    origins = {name: origin for name, (origin, _) in robot.frames().items()}
    base, rows = robot.base_inertia, []
    for side in SIDES:
        hip, knee, ankle = robot.leg_points(side)
        parts = [base]
        for name, segment in robot.segments.items():
            if name in (f"{side}_hip_flexion", f"{side}_knee_flexion"):
                parts.append(segment.inertia.moved(origins[name]))
            elif name.startswith(side):
                parts[-1] += segment.inertia.moved(origins[name])
        base = parts[0]
        rows += [(parts[1].moved(-hip), knee - hip), (parts[2].moved(-knee), ankle - knee)]
    return np.array(
        [
            [body.mass, body.tensor[1, 1], complex(body.com[0], body.com[2]), complex(end[0], end[2])]
            for body, end in [(base, np.zeros(3)), *rows]
        ]
    )


@kernel
def _arm(vector: complex, motion: Array, link: int) -> tuple[complex, complex, complex]:
    """A vector that is fixed in a link, with its rate and acceleration."""
    angle, rate, acceleration = motion[0, 0], motion[1, 0], motion[2, 0]
    if link > 0:
        hip = 1 if link < 3 else 3
        angle, rate, acceleration = angle - motion[0, hip], rate - motion[1, hip], acceleration - motion[2, hip]
        if link != hip:
            angle, rate, acceleration = angle + motion[0, link], rate + motion[1, link], acceleration + motion[2, link]
    turned = vector * cmath.exp(-1j * angle)
    return turned, -1j * rate * turned, -(1j * acceleration + rate**2) * turned


@kernel
def _moment(arm: complex, force: complex) -> float:
    return arm.imag * force.real - arm.real * force.imag


@kernel
def ankle(links: np.ndarray, motion: Array, side: int) -> tuple[complex, complex, complex]:
    """Its position, velocity and acceleration from the hip. `motion` has the five coordinates in its first row, then
    their rates and accelerations.
    """
    thigh, shank = (
        _arm(links[1 + 2 * side, _END], motion, 1 + 2 * side),
        _arm(links[2 + 2 * side, _END], motion, 2 + 2 * side),
    )
    return thigh[0] + shank[0], thigh[1] + shank[1], thigh[2] + shank[2]


@kernel
def inverse_dynamics(links: np.ndarray, motion: Array, hip_force: complex, shares: Shares, squeeze: complex) -> Array:
    """The five torques (Nm) behind a motion whose hip has the acceleration less gravity `hip_force` (m/s²).

    The ground carries `shares` of the robot through its ankles; what is left hangs from the hip. `squeeze` (N) is
    taken from the right ankle's force and added to the left's.
    """
    centre, _, swing = _arm(links[0, _CENTRE], motion, 0)
    total = links[0, _MASS].real * (hip_force + swing)
    torque = np.zeros(5)
    torque[0] = links[0, _INERTIA].real * motion[2, 0] + _moment(centre, total)
    for hip in (1, 3):
        knee = hip + 1
        to_knee, _, knee_swing = _arm(links[hip, _END], motion, hip)
        thigh, _, thigh_swing = _arm(links[hip, _CENTRE], motion, hip)
        shank, _, shank_swing = _arm(links[knee, _CENTRE], motion, knee)
        on_thigh = links[hip, _MASS].real * (hip_force + thigh_swing)
        on_shank = links[knee, _MASS].real * (hip_force + knee_swing + shank_swing)
        thigh_turn = motion[2, 0] - motion[2, hip]
        torque[knee] = links[knee, _INERTIA].real * (thigh_turn + motion[2, knee]) + _moment(shank, on_shank)
        own = links[hip, _INERTIA].real * thigh_turn + _moment(thigh, on_thigh)
        torque[hip] = -(torque[knee] + own + _moment(to_knee, on_shank))
        total += on_thigh + on_shank
    for hip, ground in ((1, shares[0] * total + squeeze), (3, shares[1] * total - squeeze)):
        to_ankle = _arm(links[hip + 1, _END], motion, hip + 1)[0]
        torque[hip + 1] -= _moment(to_ankle, ground)
        torque[hip] += _moment(to_ankle + _arm(links[hip, _END], motion, hip)[0], ground)
        torque[0] -= torque[hip]
    return torque


@kernel
def blended_dynamics(links: np.ndarray, motion: Array, share: float, squeeze: float, gravity: float = GRAVITY) -> Array:
    """M_ds q̈ + b_ds + g_ds (Küçüktabak 2024, eq. 4), plus f·J_xᵀ for a fore-aft `squeeze` force f (N)."""
    left = inverse_dynamics(links, motion, 1j * gravity - ankle(links, motion, 0)[2], (1.0, 0.0), complex(squeeze))
    right = inverse_dynamics(links, motion, 1j * gravity - ankle(links, motion, 1)[2], (0.0, 1.0), complex(squeeze))
    for coordinate in range(5):
        left[coordinate] = share * left[coordinate] + (1 - share) * right[coordinate]
    return left
