"""The estimator for a series elastic exoskeleton on two planted feet, with no force or torque sensors."""

import math
from typing import Protocol

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel, record
from exo_core.settings import Settings
from exo_core.signals import Sensors, State
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.models.double_support import DoubleSupport, coordinates, series_springs
from exo_dynamics.models.sagittal_leg import LEG, STRAIGHT, Moving, SagittalLeg, Turning, both_legs
from exo_dynamics.models.vectors import X, Y, Z
from exo_dynamics.robot import Robot
from exo_estimation.base_estimator import BaseEstimator
from exo_estimation.joint_filter import JointFilterSettings
from exo_estimation.kalman import ACCELERATION, constant_acceleration, steady_update, step_track
from exo_estimation.planar_base import PLANAR_BASE, planar_base, step_planar_base
from exo_estimation.tilt_filter import TiltFilterSettings, in_base_axes, step_tilt

# In m or rad: the density of the white jerk, then the noise of position, speed and acceleration.
_PLACE_NOISES = 3.0, (0.002, 0.01, 0.3)
_PITCH_NOISES = 5.0, (0.001, 0.005, 3.0)
_SEATED_LOAD = 1.0  # N that each foot is taken to carry at least, so that there is always a load share
_BASE = record(**PLANAR_BASE, legs=(LEG, len(SIDES)))


class Support(Protocol):
    """What the estimator reads of the phase."""

    @property
    def gravity_gain(self) -> float:
        """The share of the robot's weight that its feet carry, and not the stool."""


class SitToStandEstimatorSettings(Settings):
    """The `estimator` keys of a sit-to-stand scenario."""

    joints: JointFilterSettings = JointFilterSettings(jerk=8.0, position_noise=3e-4)
    tilt: TiltFilterSettings = TiltFilterSettings(velocity_noise=0.005)


class SitToStandEstimator(BaseEstimator):
    """Fuses the IMU with the contact constraints (Vantilt 2019, eqs. 3 and 4), and reads torques from the springs.

    The origin is on the floor, midway between the ankles. The feet's wrenches are what the robot alone needs from the
    ground; the wearer's weight is not in them.
    """

    def __init__(self, robot: Robot, settings: SitToStandEstimatorSettings) -> None:
        self._springs = series_springs(robot)
        self._model = DoubleSupport(robot)
        place = _held_jerk(robot.period, *_PLACE_NOISES)
        base = planar_base(robot, _BASE, (place, place, _held_jerk(robot.period, *_PITCH_NOISES)))
        base["legs"][0] = [SagittalLeg.of(robot, side) for side in SIDES]
        super().__init__(robot, settings.joints, settings.tilt, base)

    def step(self, sensors: Sensors, phase: Support) -> State:
        """One cycle."""
        both = self._joints.step(
            np.concatenate((sensors.position, sensors.motor_position)),
            np.concatenate((sensors.velocity, sensors.motor_velocity)),
        )
        count = len(sensors.position)
        _estimate_base(self._base, both, sensors.angular_velocity, sensors.linear_acceleration)
        state = self._state(sensors, both[:, :count], np.zeros(0))
        state.motor_position, state.motor_velocity = both[:ACCELERATION, count:]

        needed, wrenches = self._model.torques(coordinates(state), 1.0, phase.gravity_gain)
        state.link_torque = self._springs.torque(state.motor_position - state.position)
        state.interaction_torque = needed - state.link_torque
        state.left_foot_wrench[::2], state.right_foot_wrench[::2] = wrenches
        left = max(state.left_foot_wrench.item(Z), 0.0) + _SEATED_LOAD
        right = max(state.right_foot_wrench.item(Z), 0.0) + _SEATED_LOAD
        state.left_load_share = left / (left + right)
        return state


def _held_jerk(period: float, jerk: float, noises: tuple[float, ...]) -> Array:
    """A track's update for constant acceleration, disturbed by a jerk that is held over each period."""
    kick = np.array([period**3 / 6, period**2 / 2, period])
    return steady_update(constant_acceleration(period), jerk**2 * np.outer(kick, kick) / period, noises)


@in_place_kernel
def _estimate_base(bases: np.ndarray, joints: Array, angular_velocity: Array, linear_acceleration: Array) -> None:
    """The legs give x, z and their speeds, and the pitch acceleration. The IMU gives the rest."""
    base, tilt = bases[0], bases[0].tilt
    left, right = both_legs(base.legs, STRAIGHT, joints)  # a flat foot turns the base by minus its own pitch here
    flat_pitch = -(left.foot.angle + right.foot.angle) / 2
    flat_acceleration = -(left.foot.acceleration + right.foot.acceleration) / 2

    gyro, force = in_base_axes(tilt, angular_velocity, linear_acceleration)
    if not base.pitch.started:  # flat feet tell the first pitch better than one shaken sample does
        force = -GRAVITY * math.sin(flat_pitch), 0.0, GRAVITY * math.cos(flat_pitch)
    rate = step_tilt(tilt, gyro, force)
    pitch = Turning(math.atan2(-tilt.up[X], tilt.up[Z]), rate[Y], base.pitch.estimate[ACCELERATION])
    step_track(base.pitch, (pitch.angle, pitch.rate, flat_acceleration))

    left, right = both_legs(base.legs, pitch, joints)
    middle = (left.ankle.position + right.ankle.position) / 2
    step_planar_base(base, pitch, Moving(middle, (left.ankle.velocity + right.ankle.velocity) / 2, 0j), force)
