"""The tasks of Brunet 2023, appendix A. A task is some `ROW`s, each a linear equation in the robot's acceleration.

A `model` is the model robot's `TERMS`, in the coordinates of `WholeBody`. Everything else is in odom. Pairs are left,
right.
"""

import math
from typing import Any

import numpy as np

from exo_control.task_hierarchy import dot
from exo_core.arrays import Array
from exo_core.kernels import Record, in_place_kernel, record
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.vectors import ANGULAR, TRANSLATION, Vector, X, Y, Z, cross, minus, plus, scaled, vector
from exo_dynamics.models.whole_body import BASE, JOINTS, LEG, SIZE
from exo_planner.rehabilitation.footholds import Horizontal

ORIENTATION, ANGLES = slice(3, 7), slice(7, None)  # of a configuration
ROLL, PITCH = ANGULAR + X, ANGULAR + Y  # of a velocity or a wrench
# The critically damped bandwidth with which each task closes its error, rad/s.
FEET, _SWING, _HEIGHT, _PELVIS, POSTURE = 30.0, 30.0, 15.0, 20.0, 10.0
_STRAIGHTEST_KNEE = 0.1  # rad

# jacobian · acceleration = `planned` in the stack that gives the torques, and = `admitted` in the one that moves the
# model robot. Only the latter has the admittance.
ROW = record(jacobian=(float, SIZE), planned=float, admitted=float)
# What the `BalancePlan` asks for, under its names.
GOAL = record(
    swing=int,  # the leg; -1 for none
    **dict.fromkeys(("left_foot_pose", "right_foot_pose"), (float, 7)),
    **dict.fromkeys(("swing_position", "swing_velocity", "swing_acceleration"), (float, LEG)),
    **dict.fromkeys(("com", "com_velocity"), (float, 3)),
    **dict.fromkeys(("pelvis_roll", "pelvis_pitch"), float),
    posture=(float, JOINTS),
)


@in_place_kernel
def hold_foot(task: np.ndarray, model: Record, side: int, pose: Array) -> None:
    """The sole rests at `pose`, which is level. Six rows."""
    sole = model.soles[side]
    _, _, half_sine, half_cosine = pose[ORIENTATION]
    yaw = 2 * math.atan2(half_sine, half_cosine)
    shift = minus(pose, sole[:, TRANSLATION])
    turn = sole[Y, Z], -sole[X, Z], math.sin(yaw) * sole[X, X] - math.cos(yaw) * sole[Y, X]
    for axis, error in enumerate(shift + turn):
        row = task[axis]
        speed = 0.0
        for column in range(SIZE):
            row.jacobian[column] = model.jacobians[side, axis, column]
            speed += row.jacobian[column] * model.velocity[column]
        _track(row, -model.drifts[side, axis], error, -speed, FEET)


@in_place_kernel
def follow_guide(task: np.ndarray, model: Record, goal: Record) -> None:
    """The swing leg's joints follow their path. Six rows."""
    for index in range(LEG):
        joint = LEG * goal.swing + index
        task[index].jacobian[BASE + joint] = 1.0
        error = goal.swing_position[index] - model.configuration[ANGLES][joint]
        speed_error = goal.swing_velocity[index] - model.velocity[BASE + joint]
        _track(task[index], goal.swing_acceleration[index], error, speed_error, _SWING)


@in_place_kernel
def place_cop(task: np.ndarray, model: Record, cop: Array, admittance: Horizontal) -> None:
    """The ground's wrench has no tipping moment about `cop` (m). Two rows, in m/s² of the CoM as `admittance` is.

    Unlike the pendulum, this counts the limbs' swinging.
    """
    forward = task[X]
    sideways = task[Y]
    tipping = model.mass[X, X] * (model.com[Z] - cop[Z])
    for column in range(SIZE):
        wrench = wrench_about(model, cop, model.mass[column])
        forward.jacobian[column] = wrench[PITCH] / tipping
        sideways.jacobian[column] = -wrench[ROLL] / tipping
    drift = wrench_about(model, cop, model.bias)
    forward.planned = -drift[PITCH] / tipping
    forward.admitted = forward.planned + admittance.real
    sideways.planned = drift[ROLL] / tipping
    sideways.admitted = sideways.planned + admittance.imag


@in_place_kernel
def keep_height(row: Record, model: Record, goal: Record) -> None:
    """The CoM follows its planned height."""
    total = model.mass[X, X]
    for column in range(SIZE):
        row.jacobian[column] = _in_world(model, model.mass[column])[Z] / total
    falling = GRAVITY - _in_world(model, model.bias)[Z] / total
    _track(row, falling, goal.com[Z] - model.com[Z], goal.com_velocity[Z] - dot(row.jacobian, model.velocity), _HEIGHT)


@in_place_kernel
def brake_knee(row: Record, model: Record, swing: int, knee: int, acceleration: Array) -> bool:
    """If `acceleration` would straighten a standing knee, which makes the stack singular, `row` brakes it instead.

    `knee` is its place in a leg. Returns whether the row has changed.
    """
    worst = 0.0
    for side in range(2):
        joint = LEG * side + knee
        least = FEET * (
            FEET * (_STRAIGHTEST_KNEE - model.configuration[ANGLES][joint]) - 2 * model.velocity[BASE + joint]
        )
        if side != swing and least - acceleration[BASE + joint] > worst:
            worst = least - acceleration[BASE + joint]
            row.jacobian[:] = 0.0
            row.jacobian[BASE + joint] = 1.0
            row.planned = row.admitted = least
    return worst > 0


@in_place_kernel
def tilt_pelvis(task: np.ndarray, model: Record, goal: Record) -> None:
    """The pelvis keeps its planned roll and pitch. Two rows."""
    x, y, z, w = model.configuration[ORIENTATION]
    up = 2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)
    task[X].jacobian[ROLL] = task[Y].jacobian[PITCH] = 1.0
    _track(task[X], 0.0, goal.pelvis_roll - math.atan2(up[Y], up[Z]), -model.velocity[ROLL], _PELVIS)
    _track(task[Y], 0.0, goal.pelvis_pitch + math.asin(up[X]), -model.velocity[PITCH], _PELVIS)


@in_place_kernel
def keep_posture(task: np.ndarray, model: Record, goal: Record, weights: Array) -> None:
    """Each joint is drawn to its planned angle, with its weight. A row for each."""
    for joint, weight in enumerate(weights):
        task[joint].jacobian[BASE + joint] = weight
        error = goal.posture[joint] - model.configuration[ANGLES][joint]
        _track(task[joint], 0.0, weight * error, -weight * model.velocity[BASE + joint], POSTURE)


@in_place_kernel
def wrench_about(model: Record, point: Array, wrench: Any) -> tuple[float, ...]:
    """From a wrench about the base, in its axes, to one about `point` (m), in the world's."""
    force = _in_world(model, vector(wrench))
    return force + plus(_in_world(model, vector(wrench, ANGULAR)), cross(minus(model.configuration, point), force))


@in_place_kernel
def _in_world(model: Record, in_base: Any) -> Vector:
    """A vector in the base's axes, turned by its quaternion."""
    orientation = model.configuration[ORIENTATION]
    twice = scaled(cross(orientation, in_base), 2.0)
    return plus(plus(in_base, twice, orientation[-1]), cross(orientation, twice))


@in_place_kernel
def _track(row: Record, acceleration: float, error: float, rate_error: float, bandwidth: float) -> None:
    row.planned = row.admitted = acceleration + bandwidth * (bandwidth * error + 2 * rate_error)
