"""The planar floating-base model of Vantilt 2019, with both feet flat on the ground.

Coordinates: the base's x, z and pitch, then `SAGITTAL_JOINTS`. A point or a force is the complex number x + iz.
"""

import cmath

import numpy as np
import pinocchio as pin

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.kernels import kernel
from exo_core.signals import State
from exo_dynamics.actuators.springs import SpringSet
from exo_dynamics.description.robot_file import SAGITTAL_JOINTS, SIDES
from exo_dynamics.models.rigid_body import build_model
from exo_dynamics.robot import Robot

# Assumed, of one leg with its cuffs: m/N fore-aft and vertically, and rad/Nm. It decides what the springs leave
# open, such as the vertical load on straight legs.
_FRAME_COMPLIANCE = np.array([1e-4, 1e-4, 1e-3])


def series_springs(robot: Robot) -> SpringSet:
    """Refuses a robot that is not of this kind."""
    springs = [drive.spring for drive in robot.drives.values() if drive.spring and drive.mode != "position"]
    if robot.names != SAGITTAL_JOINTS or len(springs) != len(SAGITTAL_JOINTS):
        raise InputError(
            f"{robot.path}: sit-to-stand control needs a drive with a spring, in velocity or effort mode, at each of "
            f"{', '.join(SAGITTAL_JOINTS)}, and no other drive. Start from the shipped robot 'mirad'."
        )
    return SpringSet(springs)


def leg_vectors(robot: Robot) -> np.ndarray:
    """For each leg at the zero pose, m: base to hip, hip to knee, knee to ankle, and ankle to the sole's midpoint."""
    points = np.array([[*robot.leg_points(side), robot.locate(robot.soles[side])] for side in SIDES])
    return np.diff(points[..., 0] + 1j * points[..., 2], prepend=0)


def coordinates(state: State) -> Array:
    """Rows: position, velocity and acceleration."""
    motion = np.empty((3, 9))
    motion[0, :2], motion[0, 2], motion[0, 3:] = state.base_pose[:3:2], state.base_pitch, state.position
    motion[1, :3], motion[1, 3:] = state.base_twist[::2], state.velocity
    motion[2, :3], motion[2, 3:] = state.base_acceleration[::2], state.acceleration
    return motion


class DoubleSupport:
    def __init__(self, robot: Robot, frame_compliance: Array = _FRAME_COMPLIANCE) -> None:
        self._model = build_model(robot, "planar", SAGITTAL_JOINTS)
        self._data = self._model.createData()
        self._legs, self._frame = leg_vectors(robot), frame_compliance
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
        return _share(self._legs, self._compliance, self._frame, position, forces)


@kernel
def _share(legs: np.ndarray, compliance: Array, frame: Array, position: Array, forces: Array) -> tuple[Array, Array]:
    """Six contact forces, and only the base's three equations. An elastic structure takes the solution of least
    complementary energy: Σ τ²/k over the springs, plus the frame's.
    """
    # With a leg's ground wrench u taken about the base: its torques = its forces − arms · u.
    arms, soles = np.empty((2, 3, 3)), np.empty(2, np.complex128)
    # The energy's gradient by the left u, with the right u taking the rest, is zero: [matrix | right-hand side].
    system = np.zeros((3, 4))
    for side in range(2):
        pitch = position[2]
        point = legs[side, 0] * cmath.exp(-1j * pitch)
        for joint in range(3):
            sign = 1.0 if joint == 1 else -1.0
            arm = arms[side, joint]
            arm[0], arm[1], arm[2] = -sign * point.imag, sign * point.real, sign
            pitch += sign * position[3 + 3 * side + joint]
            point += legs[side, joint + 1] * cmath.exp(-1j * pitch)
            torque = forces[3 + 3 * side + joint]
            if side:
                torque = arm[0] * forces[0] + arm[1] * forces[1] + arm[2] * forces[2] - torque
            for row in range(3):
                system[row, 3] += compliance[side, joint] * arm[row] * torque
                for column in range(3):
                    system[row, column] += compliance[side, joint] * arm[row] * arm[column]
        soles[side] = point
    for row in range(3):
        system[row, row] += 2 * frame[row]
        system[row, 3] += frame[row] * forces[row]
    for pivot in range(3):  # positive definite, so elimination needs no exchanges
        for row in range(3):
            factor = 0.0 if row == pivot else system[row, pivot] / system[pivot, pivot]
            for column in range(4):
                system[row, column] -= factor * system[pivot, column]

    torques, wrenches = np.empty(6), np.empty((2, 3))
    for side in range(2):
        wrench = wrenches[side]
        for row in range(3):
            left = system[row, 3] / system[row, row]
            wrench[row] = forces[row] - left if side else left
        for joint in range(3):
            arm = arms[side, joint]
            carried = arm[0] * wrench[0] + arm[1] * wrench[1] + arm[2] * wrench[2]
            torques[3 * side + joint] = forces[3 + 3 * side + joint] - carried
        wrench[2] -= soles[side].imag * wrench[0] - soles[side].real * wrench[1]
    return torques, wrenches
