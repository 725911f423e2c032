"""The two stacks of tasks (Brunet 2023, appendix A), on a model robot that the real one follows.

Level 0 holds the feet that stand, and in single support the swing leg's joints. Level 1 is the CoM's acceleration,
level 2 the pelvis's roll and pitch, level 3 the posture.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from pinocchio import integrate

from exo_control.task_hierarchy import dot, room_for, solve_hierarchy
from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.whole_body import Vector, WholeBody
from exo_dynamics.robot import Robot
from exo_fsm.gait import Support
from exo_planner.rehabilitation.balance_plan import BalancePlan

_LEVEL_ENDS = np.array([12, 15, 17, 29])
# The critically damped bandwidth with which each task closes its error, rad/s.
FEET, _SWING, _HEIGHT, _PELVIS, POSTURE = 30.0, 30.0, 15.0, 20.0, 10.0
# Only the heading is left for the posture. It should follow the hips' rotation, not help other joints to their angles.
OTHER_JOINTS_WEIGHT = 0.03
_STRAIGHTEST_KNEE = 0.1  # rad
_NO_SWING = (np.zeros(0),) * 3
_SWING_LEG: dict[int, int] = {Support.DOUBLE_STANCE: -1, Support.RIGHT_STANCE: 0, Support.LEFT_STANCE: 1}


class Loading(NamedTuple):
    """How the ground is to carry the robot."""

    cop: Array  # m in odom
    cops: Array  # a row for each foot
    right_share: float


# The Nm that the links need, for these joint accelerations before the admittance (rad/s²); and the mass matrix.
StackSolution = tuple[Array, Array, Array]


def swing_leg(support: int) -> int:
    """0 for the left, 1 for the right, -1 for none."""
    return _SWING_LEG[support]


class TaskStacks:
    def __init__(self, robot: Robot) -> None:
        self._body = WholeBody(robot)
        weights = np.array([1.0 if "rotation" in name else OTHER_JOINTS_WEIGHT for name in robot.names])
        self._own = weights, robot.names.index("left_knee_flexion"), robot.period, np.zeros((60, 18)), room_for(29, 18)
        self.start(np.array([0.0, 0, 0, 0, 0, 0, 1]), np.zeros(len(robot.names)))

    def start(self, base_pose: Array, joints: Array) -> None:
        """Put the model robot at rest."""
        self.configuration, self.velocity = np.concatenate((base_pose, joints)), np.zeros(6 + len(joints))

    def soles(self) -> Array:
        return self._body.soles(self.configuration)

    def update(self) -> None:
        """Call once before each `advance`."""
        self._terms = self._body.dynamics(self.configuration, self.velocity)

    def momentum(self) -> tuple[complex, complex]:
        """x + iy of the model's, after `update`: linear, and about its CoM."""
        return _momentum(self.configuration, self.velocity, self._terms[0], self._terms[2])

    def advance(self, plan: BalancePlan, loading: Loading, admittance: complex) -> StackSolution:
        """One period. The CoM accelerates so as to put the CoP at `loading`, plus `admittance` (x + iy, m/s²)."""
        leg, q, out = _SWING_LEG[plan.support], self.configuration, np.empty((4, 18))
        swing = (plan.swing_position, plan.swing_velocity, plan.swing_acceleration) if leg >= 0 else _NO_SWING
        _solve_stack(
            out, q, self.velocity, *self._terms, leg, plan.left_foot_pose, plan.right_foot_pose, *swing, plan.com,
            plan.com_velocity, plan.pelvis_roll, plan.pelvis_pitch, plan.posture, *loading, admittance,
            *self._own,
        )  # fmt: skip
        self.velocity = out[2]
        self.configuration = integrate(self._body.model, q, out[3])
        return out[0, 6:], out[1, 6:], self._terms[0]


@in_place_kernel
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
    tasks: Array,
    room: Array,
) -> None:
    """Into the rows of `out`: the forces, accelerations before the admittance, the next velocity and its motion."""
    rows, targets, solutions = tasks[:29], tasks[29:58], tasks[58:]
    rows[:] = 0.0
    for side in range(2):
        if side == swing:
            _joint_task(rows, targets, side, q, v, swing_position, swing_velocity, swing_acceleration)
        else:
            pose = right_pose if side else left_pose
            _foot_task(rows, targets, side, v, pose, soles[side], jacobians[side], drifts[side])
    _com_task(rows, targets, q, v, mass, bias, com, cop, planned_com[2], planned_com_velocity[2], admittance)
    _posture_tasks(rows, targets, q, v, roll, pitch, posture, weights)
    solve_hierarchy(rows, targets, _LEVEL_ENDS, solutions, room)
    if _spare_knee(rows, targets, solutions, q, v, knee, swing):
        solve_hierarchy(rows, targets, _LEVEL_ENDS, solutions, room)
    _inverse_dynamics(out[0], q, solutions[0], mass, bias, soles, jacobians, cop, cops, right_share)
    for index in range(len(v)):
        out[1, index], out[2, index] = solutions[0, index], v[index] + period * solutions[1, index]
        out[3, index] = period * out[2, index]


@in_place_kernel
def _turned(q: Array, x: float, y: float, z: float) -> Vector:
    """From the base's axes into the world's."""
    i, j, k, w = q[3], q[4], q[5], q[6]
    a, b, c = 2 * (j * z - k * y), 2 * (k * x - i * z), 2 * (i * y - j * x)
    return x + w * a + j * c - k * b, y + w * b + k * a - i * c, z + w * c + i * b - j * a


@in_place_kernel
def _wrench_about(q: Array, point: Array, wrench: Any) -> tuple[float, ...]:
    """From a wrench about the base, in its axes, to one about `point`, in the world's."""
    x, y, z = _turned(q, wrench[0], wrench[1], wrench[2])
    roll, pitch, yaw = _turned(q, wrench[3], wrench[4], wrench[5])
    a, b, c = q[0] - point[0], q[1] - point[1], q[2] - point[2]
    return x, y, z, roll + b * z - c * y, pitch + c * x - a * z, yaw + a * y - b * x


@in_place_kernel
def _momentum(q: Array, v: Array, mass: Array, com: Array) -> tuple[complex, complex]:
    linear, angular = (
        (dot(mass[0], v), dot(mass[1], v), dot(mass[2], v)),
        (dot(mass[3], v), dot(mass[4], v), dot(mass[5], v)),
    )
    x, y, _, roll, pitch, _ = _wrench_about(q, com, linear + angular)
    return complex(x, y), complex(roll, pitch)


@in_place_kernel
def _track(targets: Array, row: int, acceleration: float, error: float, rate_error: float, bandwidth: float) -> None:
    targets[row, 0] = targets[row, 1] = acceleration + bandwidth * (bandwidth * error + 2 * rate_error)


@in_place_kernel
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
        _track(targets, 6 * side + axis, -drift[axis], errors[axis], -speed, FEET)


@in_place_kernel
def _joint_task(
    rows: Array, targets: Array, side: int, q: Array, v: Array, position: Array, velocity: Array, acceleration: Array
) -> None:
    for index in range(6):
        joint = 6 * side + index
        rows[joint, 6 + joint] = 1.0
        _track(
            targets, joint, acceleration[index], position[index] - q[7 + joint], velocity[index] - v[6 + joint], _SWING
        )


@in_place_kernel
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
    total, tipping = mass[0, 0], mass[0, 0] * (com[2] - cop[2])
    for column in range(len(v)):
        wrench = _wrench_about(q, cop, mass[column])
        rows[12, column], rows[13, column], rows[14, column] = (
            wrench[4] / tipping,
            -wrench[3] / tipping,
            wrench[2] / total,
        )
    drift = _wrench_about(q, cop, bias)
    targets[12, 0], targets[12, 1] = -drift[4] / tipping, admittance.real - drift[4] / tipping
    targets[13, 0], targets[13, 1] = drift[3] / tipping, admittance.imag + drift[3] / tipping
    _track(targets, 14, GRAVITY - drift[2] / total, height - com[2], climb - dot(rows[14], v), _HEIGHT)


@in_place_kernel
def _spare_knee(rows: Array, targets: Array, solutions: Array, q: Array, v: Array, knee: int, swing: int) -> bool:
    """A straight standing knee makes the stack singular, so braking it replaces the task of the CoM's height."""
    worst, chosen = 0.0, -1
    for side in range(2):
        joint = 6 * side + knee
        least = FEET * (FEET * (_STRAIGHTEST_KNEE - q[7 + joint]) - 2 * v[6 + joint])
        if side != swing and least - solutions[1, 6 + joint] > worst:
            worst, chosen = least - solutions[1, 6 + joint], joint
            targets[14, 0] = targets[14, 1] = least
    if chosen >= 0:
        for column in range(len(v)):
            rows[14, column] = 1.0 if column == 6 + chosen else 0.0
    return chosen >= 0


@in_place_kernel
def _posture_tasks(
    rows: Array, targets: Array, q: Array, v: Array, roll: float, pitch: float, posture: Array, weights: Array
) -> None:
    x, y, z, w = q[3:7]
    up = 2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)
    rows[15, 3] = rows[16, 4] = 1.0
    _track(targets, 15, 0.0, roll - math.atan2(up[1], up[2]), -v[3], _PELVIS)
    _track(targets, 16, 0.0, pitch + math.asin(up[0]), -v[4], _PELVIS)
    for joint in range(len(weights)):
        weight = rows[17 + joint, 6 + joint] = weights[joint]
        _track(targets, 17 + joint, 0.0, weight * (posture[joint] - q[7 + joint]), -weight * v[6 + joint], POSTURE)


@in_place_kernel
def _inverse_dynamics(
    forces: Array,
    q: Array,
    acceleration: Array,
    mass: Array,
    bias: Array,
    soles: Array,
    jacobians: Array,
    cop: Array,
    cops: Array,
    right_share: float,
) -> None:
    """Each foot takes its share of the ground's wrench at its own CoP."""
    for index in range(len(bias)):
        forces[index] = dot(mass[index], acceleration) + bias[index]
    wrench = _wrench_about(q, cop, forces)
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
