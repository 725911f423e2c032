"""The drives' figures as records for kernels, and the torques that a drive can be asked for."""

import math

import numpy as np

from exo_core.kernels import formula, record
from exo_dynamics.robot import Robot

_SLOWEST = 1e-3  # rad/s; the power limit is infinite at rest
_KEYS = ("rotor_inertia", "coulomb_friction", "viscous_friction", "max_effort", "max_power", "max_speed")

DRIVE = record(
    **dict.fromkeys(_KEYS, float),  # as in the robot file
    effort_step=float,  # Nm by which the torque may change in one period
    lower=float,  # rad
    upper=float,
)


def drive_table(robot: Robot, rate_share: float = 1.0, stop_margin: float = 0.0) -> np.ndarray:
    """A `DRIVE` for each joint, with a share of its fastest change of torque, and a margin (rad) to its hard stops."""
    drives = np.zeros(len(robot.names), DRIVE)
    for key in _KEYS:
        drives[key] = robot.per_drive(key)
    drives["effort_step"] = rate_share * robot.period * robot.per_drive("max_effort_rate")
    drives["lower"] = robot.lower + stop_margin
    drives["upper"] = robot.upper - stop_margin
    return drives


@formula
def effort_limit(max_effort: float, max_power: float, speed: float) -> float:
    """The most torque (Nm) within both ratings (Nm, W) at `speed` (rad/s): Küçüktabak 2024, eqs. 25 and 26."""
    return min(max_effort, max_power / max(abs(speed), _SLOWEST))


@formula
def effort_range(previous: float, step: float, limit: float) -> tuple[float, float]:
    """The least and most torque within `step` of the `previous` one (NaN for none), and always within ±`limit`; Nm."""
    if math.isnan(previous):
        return -limit, limit
    return min(max(previous - step, -limit), limit), min(max(previous + step, -limit), limit)
