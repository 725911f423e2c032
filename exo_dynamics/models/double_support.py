"""The planar floating-base model of Vantilt 2019, with both feet flat on the ground.

Coordinates: the base's x, z and pitch, then `SAGITTAL_JOINTS`. A point or a force is the complex number x + iz.
"""

import numpy as np
import pinocchio as pin

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.kernels import Record, formula, kernel
from exo_core.signals import State
from exo_dynamics.actuators.springs import SpringSet
from exo_dynamics.description.robot_file import SAGITTAL_JOINTS, SIDES
from exo_dynamics.models.rigid_body import build_model
from exo_dynamics.models.sagittal_leg import (
    LEG,
    PITCH_SIGNS,
    LegMotion,
    SagittalLeg,
    both_legs,
    pitch_moment,
    turned,
    turning_at,
)
from exo_dynamics.models.vectors import Matrix, Vector, minus, solve, store, times, vector
from exo_dynamics.robot import Robot

_PITCH, _LEFT_LEG, _RIGHT_LEG = 2, 3, 6  # places in the coordinates
# Assumed, of one leg with its cuffs: m/N fore-aft and vertically, and rad/Nm. It decides what the springs leave
# open, such as the vertical load on straight legs.
_FRAME_COMPLIANCE = np.array([1e-4, 1e-4, 1e-3])


def series_springs(robot: Robot) -> SpringSet:
    """The springs of `SAGITTAL_JOINTS`. Raises InputError unless those joints, and no others, have elastic drives."""
    springs = [drive.spring for drive in robot.drives.values() if drive.spring and drive.mode != "position"]
    if robot.names != SAGITTAL_JOINTS or len(springs) != len(SAGITTAL_JOINTS):
        raise InputError(
            f"{robot.path}: sit-to-stand control needs a drive with a spring, in velocity or effort mode, at each of "
            f"{', '.join(SAGITTAL_JOINTS)}, and no other drive. Start from the shipped robot 'mirad'."
        )
    return SpringSet(springs)


def coordinates(state: State) -> Array:
    """The state's motion in these coordinates. Rows: position, velocity and acceleration."""
    motion = np.empty((3, 9))
    motion[:, :_LEFT_LEG] = state.base_pose[:6:2], state.base_twist[::2], state.base_acceleration[::2]
    motion[0, _PITCH] = state.base_pitch
    motion[:, _LEFT_LEG:] = state.position, state.velocity, state.acceleration
    return motion


class DoubleSupport:
    """Inverse dynamics on two feet. The springs, and the frame's own compliance, decide how the feet share the load."""

    def __init__(self, robot: Robot, frame_compliance: Array = _FRAME_COMPLIANCE) -> None:
        self._model = build_model(robot, "planar", SAGITTAL_JOINTS)
        self._data = self._model.createData()
        self._legs = np.array([SagittalLeg.of(robot, side) for side in SIDES], LEG)
        self._frame = frame_compliance
        load = robot.per_drive("max_effort") / 2
        self._compliance = (series_springs(robot).deflection(load, np.inf) / load).reshape(2, 3)  # rad/Nm

    def torques(self, motion: Array, inertia_gain: float = 1.0, gravity_gain: float = 1.0) -> tuple[Array, Array]:
        """Eq. 10: the joint torques (Nm) that move the links alone, and each foot's wrench.

        A wrench is (F_x, F_z, M_y) from the ground, about the sole's midpoint. It comes from the same scaled
        dynamics as the torques: the full weight on the feet would push on a seated wearer.
        """
        position, velocity, acceleration = motion
        forces = inertia_gain * pin.rnea(self._model, self._data, position, velocity, acceleration)
        forces += (gravity_gain - inertia_gain) * pin.computeGeneralizedGravity(self._model, self._data, position)
        return _share(self._legs, self._compliance, self._frame, motion, forces)


@kernel
def _share(legs: np.ndarray, compliance: Array, frame: Array, motion: Array, forces: Array) -> tuple[Array, Array]:
    """Six contact forces, and only the base's three equations. An elastic structure takes the solution of least
    complementary energy: Σ τ²/k over the springs, plus the frame's.
    """
    left, right = both_legs(legs, turning_at(motion, _PITCH), motion[:, _LEFT_LEG:])
    left_arms, left_sole = _arms(legs[0], left, motion[0, _PITCH])
    right_arms, right_sole = _arms(legs[1], right, motion[0, _PITCH])
    # With a leg's ground wrench u taken about the base, its torques are its forces − arms · u. Both u add up to the
    # base's forces, so the right leg's torques are −(`without_left` − arms · the left u).
    without_left = minus(times(right_arms, forces), vector(forces, _RIGHT_LEG))
    springs = (left_arms, vector(forces, _LEFT_LEG)), (right_arms, without_left)

    # The energy's gradient by the left u is zero.
    matrix, known = np.zeros((3, 3)), np.zeros(3)
    for row in range(3):
        matrix[row, row] = 2 * frame[row]
        known[row] = frame[row] * forces[row]
        for side, (arms, torques) in enumerate(springs):
            for joint, arm in enumerate(arms):
                known[row] += compliance[side, joint] * arm[row] * torques[joint]
                for column in range(3):
                    matrix[row, column] += compliance[side, joint] * arm[row] * arm[column]
    on_left = solve(matrix, known)
    on_right = minus(forces, on_left)

    left_torques = minus(vector(forces, _LEFT_LEG), times(left_arms, on_left))
    right_torques = minus(vector(forces, _RIGHT_LEG), times(right_arms, on_right))
    wrenches = np.empty((2, 3))
    store(wrenches[0], _about(left_sole, on_left))
    store(wrenches[1], _about(right_sole, on_right))
    return np.array(left_torques + right_torques), wrenches


@formula
def _arms(leg: Record, pose: LegMotion, pitch: float) -> tuple[Matrix, complex]:
    """Each joint's torque for a unit of (F_x, F_z, M_y) about the base; and the sole's midpoint, m from the base."""
    hip = turned(leg.hip, pitch)
    ankle = hip + pose.ankle.position
    arms = _arm(hip, PITCH_SIGNS[0]), _arm(hip + pose.knee.position, PITCH_SIGNS[1]), _arm(ankle, PITCH_SIGNS[2])
    return arms, ankle + turned((leg.heel + leg.toe) / 2, pose.foot.angle)


@formula
def _arm(joint: complex, sign: float) -> Vector:
    return -sign * joint.imag, sign * joint.real, sign


@formula
def _about(point: complex, wrench: Vector) -> Vector:
    forward, up, moment = wrench
    return forward, up, moment - pitch_moment(point, complex(forward, up))
