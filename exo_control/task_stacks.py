"""The two stacks of tasks (Brunet 2023, appendix A), on a model robot that the real one follows.

Level 0 holds the feet that stand, and in single support the swing leg's joints. Level 1 is the CoM's acceleration,
level 2 the pelvis's roll and pitch, level 3 the posture.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from exo_control.task_hierarchy import solve_hierarchy
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.arrays import Array
from exo_dynamics.robot import Robot
from exo_dynamics.whole_body import WholeBody
from exo_fsm.gait import Support
from exo_planner.rehabilitation.balance_plan import BalancePlan

_LEVEL_ENDS = np.array([12, 15, 17, 29])
# The critically damped bandwidth with which each task closes its error, rad/s.
_FEET, _SWING, _HEIGHT, _PELVIS, _POSTURE = 30.0, 30.0, 15.0, 20.0, 10.0
# Only the heading is left for the posture. It should follow the hips' rotation, not help other joints to their angles.
_OTHER_JOINTS_WEIGHT = 0.03
_STRAIGHTEST_KNEE = 0.1  # rad
_NO_SWING = (np.zeros(0),) * 3
_SWING_LEG = {Support.DOUBLE_STANCE: -1, Support.RIGHT_STANCE: 0, Support.LEFT_STANCE: 1}


class Loading(NamedTuple):
    """How the ground is to carry the robot."""

    cop: Array  # m in odom
    cops: Array  # a row for each foot
    right_share: float


class StackSolution(NamedTuple):
    torque: Array  # Nm that the links need for `acceleration`
    acceleration: Array  # rad/s² of the joints, before the admittance
    mass_matrix: Array


def swing_leg(support: int) -> int:
    """0 for the left, 1 for the right, -1 for none."""
    return _SWING_LEG[support]  # type: ignore[index]


class TaskStacks:
    def __init__(self, robot: Robot) -> None:
        self._body, self._period = WholeBody(robot), robot.period
        self._weights = np.array([1.0 if "rotation" in name else _OTHER_JOINTS_WEIGHT for name in robot.names])
        self._knee = robot.names.index("left_knee_flexion")
        self.start(np.array([0.0, 0, 0, 0, 0, 0, 1]), np.zeros(len(robot.names)))

    def start(self, base_pose: Array, joints: Array) -> None:
        """Put the model robot at rest."""
        self.configuration, self.velocity = np.concatenate((base_pose, joints)), np.zeros(6 + len(joints))

    def soles(self) -> Array:
        return self._body.soles(self.configuration)

    def update(self) -> tuple[complex, complex]:
        """Call once before each `advance`. Returns x + iy of the model's momentum: linear, and about its CoM."""
        self._terms = mass, _, com, *_ = self._body.dynamics(self.configuration, self.velocity)
        return _momentum(self.configuration, self.velocity, mass, com)

    def advance(self, plan: BalancePlan, loading: Loading, admittance: complex) -> StackSolution:
        """One period. The CoM accelerates so as to put the CoP at `loading`, plus `admittance` (x + iy, m/s²)."""
        leg, q, out = swing_leg(plan.support), self.configuration, np.empty((3, len(self.velocity)))
        swing = (plan.swing_position, plan.swing_velocity, plan.swing_acceleration) if leg >= 0 else _NO_SWING
        _solve_stack(
            out, q, self.velocity, *self._terms, leg, plan.left_foot_pose, plan.right_foot_pose, *swing, plan.com,
            plan.com_velocity, plan.pelvis_roll, plan.pelvis_pitch, plan.posture, *loading, admittance,
            self._weights, self._knee, self._period,
        )  # fmt: skip
        self.velocity = out[2]
        self.configuration = self._body.advanced(q, self._period * self.velocity)
        return StackSolution(out[0, 6:], out[1, 6:], self._terms[0])


@njit(cache=True)
def _solve_stack(
    out: Array,
    q: Array,
    v: Array,
    mass: Array,
    bias: Array,
    com: Array,
    soles: Array,
    jacobians: Array,
    drifts: Array,
    swing: int,
    left_pose: Array,
    right_pose: Array,
    swing_position: Array,
    swing_velocity: Array,
    swing_acceleration: Array,
    planned_com: Array,
    planned_com_velocity: Array,
    roll: float,
    pitch: float,
    posture: Array,
    cop: Array,
    cops: Array,
    right_share: float,
    admittance: complex,
    weights: Array,
    knee: int,
    period: float,
) -> None:
    """Into the rows of `out`: the forces, the accelerations before the admittance, and the next velocity."""
    rows, targets = np.zeros((29, 18)), np.zeros((29, 2))
    for side in range(2):
        if side == swing:
            _joint_task(rows, targets, side, q, v, swing_position, swing_velocity, swing_acceleration)
        else:
            pose = right_pose if side else left_pose
            _foot_task(rows, targets, side, v, pose, soles[side], jacobians[side], drifts[side])
    _com_task(rows, targets, q, v, mass, bias, com, cop, planned_com[2], planned_com_velocity[2], admittance)
    _posture_tasks(rows, targets, q, v, roll, pitch, posture, weights)
    solutions = solve_hierarchy(rows, targets, _LEVEL_ENDS)
    if _spare_knee(rows, targets, solutions, q, v, knee, swing):
        solutions = solve_hierarchy(rows, targets, _LEVEL_ENDS)
    forces = _inverse_dynamics(q, solutions[0], mass, bias, soles, jacobians, cop, cops, right_share)
    for index in range(len(v)):
        out[0, index], out[1, index] = forces[index], solutions[0, index]
        out[2, index] = v[index] + period * solutions[1, index]


@njit(cache=True)
def _base_axes(q: Array) -> Array:
    x, y, z, w = q[3], q[4], q[5], q[6]
    axes = np.empty((3, 3))
    axes[0, 0], axes[0, 1], axes[0, 2] = 1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)
    axes[1, 0], axes[1, 1], axes[1, 2] = 2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)
    axes[2, 0], axes[2, 1], axes[2, 2] = 2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)
    return axes


@njit(cache=True)
def _wrench_map(q: Array, point: Array) -> Array:
    """From a wrench about the base, in its axes, to one about `point`, in the world's."""
    axes, result = _base_axes(q), np.zeros((6, 6))
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        for column in range(3):
            result[i, column] = result[3 + i, 3 + column] = axes[i, column]
            result[3 + i, column] = (q[j] - point[j]) * axes[k, column] - (q[k] - point[k]) * axes[j, column]
    return result


@njit(cache=True)
def _product(matrix: Array, vector: Array, rows: int) -> Array:
    result = np.zeros(rows)
    for row in range(rows):
        for column in range(matrix.shape[1]):
            result[row] += matrix[row, column] * vector[column]
    return result


@njit(cache=True)
def _momentum(q: Array, v: Array, mass: Array, com: Array) -> tuple[complex, complex]:
    momentum = _product(_wrench_map(q, com), _product(mass, v, 6), 6)
    return complex(momentum[0], momentum[1]), complex(momentum[3], momentum[4])


@njit(cache=True)
def _track(targets: Array, row: int, acceleration: float, error: float, rate_error: float, bandwidth: float) -> None:
    targets[row, 0] = targets[row, 1] = acceleration + bandwidth * (bandwidth * error + 2 * rate_error)


@njit(cache=True)
def _foot_task(
    rows: Array, targets: Array, side: int, v: Array, pose: Array, sole: Array, jacobian: Array, drift: Array
) -> None:
    """The sole rests at `pose`, which is level."""
    yaw = 2 * math.atan2(pose[5], pose[6])
    turn = math.sin(yaw) * sole[0, 0] - math.cos(yaw) * sole[1, 0]
    errors = (pose[0] - sole[0, 3], pose[1] - sole[1, 3], pose[2] - sole[2, 3], sole[1, 2], -sole[0, 2], turn)
    for axis in range(6):
        speed = 0.0
        for column in range(len(v)):
            rows[6 * side + axis, column] = jacobian[axis, column]
            speed += jacobian[axis, column] * v[column]
        _track(targets, 6 * side + axis, -drift[axis], errors[axis], -speed, _FEET)


@njit(cache=True)
def _joint_task(
    rows: Array, targets: Array, side: int, q: Array, v: Array, position: Array, velocity: Array, acceleration: Array
) -> None:
    for index in range(6):
        joint = 6 * side + index
        rows[joint, 6 + joint] = 1.0
        _track(
            targets, joint, acceleration[index], position[index] - q[7 + joint], velocity[index] - v[6 + joint], _SWING
        )


@njit(cache=True)
def _com_task(
    rows: Array,
    targets: Array,
    q: Array,
    v: Array,
    mass: Array,
    bias: Array,
    com: Array,
    cop: Array,
    height: float,
    climb: float,
    admittance: complex,
) -> None:
    """The ground's wrench has no tipping moment about `cop`. Unlike the pendulum, this counts the limbs' swinging."""
    about_cop, total, lever = _wrench_map(q, cop), mass[0, 0], com[2] - cop[2]
    for row, part, scale in ((12, 4, 1 / (total * lever)), (13, 3, -1 / (total * lever)), (14, 2, 1 / total)):
        drift = 0.0
        for base in range(6):
            drift += scale * about_cop[part, base] * bias[base]
            for column in range(len(v)):
                rows[row, column] += scale * about_cop[part, base] * mass[base, column]
        if row < 14:
            targets[row, 0], targets[row, 1] = -drift, (admittance.real if row == 12 else admittance.imag) - drift
        else:
            _track(targets, row, GRAVITY - drift, height - com[2], climb - _product(rows[14:], v, 1)[0], _HEIGHT)


@njit(cache=True)
def _spare_knee(rows: Array, targets: Array, solutions: Array, q: Array, v: Array, knee: int, swing: int) -> bool:
    """A straight standing knee makes the stack singular, so braking it replaces the task of the CoM's height."""
    worst, chosen = 0.0, -1
    for side in range(2):
        joint = 6 * side + knee
        least = _FEET * (_FEET * (_STRAIGHTEST_KNEE - q[7 + joint]) - 2 * v[6 + joint])
        if side != swing and least - solutions[1, 6 + joint] > worst:
            worst, chosen = least - solutions[1, 6 + joint], joint
            targets[14, 0] = targets[14, 1] = least
    if chosen >= 0:
        for column in range(len(v)):
            rows[14, column] = 1.0 if column == 6 + chosen else 0.0
    return chosen >= 0


@njit(cache=True)
def _posture_tasks(
    rows: Array, targets: Array, q: Array, v: Array, roll: float, pitch: float, posture: Array, weights: Array
) -> None:
    up = _base_axes(q)[2]
    rows[15, 3] = rows[16, 4] = 1.0
    _track(targets, 15, 0.0, roll - math.atan2(up[1], up[2]), -v[3], _PELVIS)
    _track(targets, 16, 0.0, pitch + math.asin(up[0]), -v[4], _PELVIS)
    for joint in range(len(weights)):
        weight = rows[17 + joint, 6 + joint] = weights[joint]
        _track(targets, 17 + joint, 0.0, weight * (posture[joint] - q[7 + joint]), -weight * v[6 + joint], _POSTURE)


@njit(cache=True)
def _inverse_dynamics(
    q: Array,
    acceleration: Array,
    mass: Array,
    bias: Array,
    soles: Array,
    jacobians: Array,
    cop: Array,
    cops: Array,
    right_share: float,
) -> Array:
    """Each foot takes its share of the ground's wrench at its own CoP."""
    forces = _product(mass, acceleration, len(bias))
    for index in range(len(bias)):
        forces[index] += bias[index]
    wrench = _product(_wrench_map(q, cop), forces, 6)
    for side in range(2):
        share = right_share if side else 1 - right_share
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            moment = (
                wrench[3 + i]
                + (cops[side, j] - soles[side, j, 3]) * wrench[k]
                - (cops[side, k] - soles[side, k, 3]) * wrench[j]
            )
            for index in range(6, len(bias)):
                forces[index] -= share * (
                    jacobians[side, i, index] * wrench[i] + jacobians[side, 3 + i, index] * moment
                )
    return forces
