"""The estimator for a hip-knee exoskeleton that walks with its wearer."""

import math

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.kernels import Record, formula, kernel, record
from exo_core.settings import Settings
from exo_core.signals import Sensors, State
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.sagittal_chain import LEG_JOINTS, LINK, PITCH, chain_links, leg_indices, leg_motions
from exo_dynamics.models.sagittal_leg import Moving, turning_at
from exo_dynamics.models.vectors import Vector, Y, Z, store
from exo_dynamics.robot import Robot
from exo_estimation.base_estimator import BaseEstimator
from exo_estimation.contact import left_load_share
from exo_estimation.joint_filter import JointFilterSettings
from exo_estimation.kalman import ACCELERATION, MEASURED, VELOCITY, constant_acceleration, steady_update, step_track
from exo_estimation.planar_base import PLANAR_BASE, planar_base, step_planar_base
from exo_estimation.tilt_filter import TiltFilterSettings, in_base_axes, roll_and_pitch, step_tilt
from exo_estimation.walking.interaction_torque import ground_support, squeeze_force, steady_torque

HEEL_RISE = 0.02  # m above the other ankle at which a loaded ankle no longer counts as still
_ACCELERATION_NOISE = 0.05  # m/s²/√Hz
_LEG_NOISES = 0.02, 0.2  # m and m/s: a heel may have lifted, which no encoder sees
_BASE = record(
    **PLANAR_BASE,
    links=(LINK, 1 + len(LEG_JOINTS)),
    leg_indices=(int, len(LEG_JOINTS)),
    weight=float,  # of the robot, N
    horizontal_force=bool,
)


class WalkingEstimatorSettings(Settings):
    """The `estimator` keys of a walking scenario."""

    joints: JointFilterSettings = JointFilterSettings()
    tilt: TiltFilterSettings = TiltFilterSettings()
    horizontal_force: bool = Field(False, description="Use the measured fore-aft ground forces in double stance")


class WalkingEstimator(BaseEstimator):
    """The base's motion in the sagittal plane, the feet's load share and the interaction torque (section III-A).

    Its x is odometry from the start.
    """

    def __init__(self, robot: Robot, settings: WalkingEstimatorSettings) -> None:
        if robot.file.foot.sensor == "none":
            raise InputError(f"{robot.path}: walking needs the feet's vertical forces. Set foot.sensor.")
        place = _accelerometer_driven(robot.period)
        base = planar_base(robot, _BASE, (place, place, _differenced(robot.period)))
        base["leg_indices"] = leg_indices(robot)
        base["links"] = chain_links(robot)
        base["weight"] = robot.mass * GRAVITY
        base["horizontal_force"] = settings.horizontal_force
        base["followed"] = complex(*robot.file.imu.position[::2])
        base["walks"] = True
        super().__init__(robot, settings.joints, settings.tilt, base)

    def step(self, sensors: Sensors) -> State:
        """One cycle."""
        joints = self._joints.step(sensors.position, sensors.velocity)
        interaction = np.empty(len(sensors.link_torque))
        _estimate(
            self._base,
            joints,
            sensors.link_torque,
            sensors.angular_velocity,
            sensors.linear_acceleration,
            sensors.left_foot_wrench,
            sensors.right_foot_wrench,
            interaction,
        )
        return self._state(sensors, joints, interaction)


def _accelerometer_driven(period: float) -> Array:
    """A track's update that predicts with the measured acceleration, and corrects with the legs."""
    t, transition = period, constant_acceleration(period)
    process = _ACCELERATION_NOISE**2 * np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]])
    update = steady_update(transition[:ACCELERATION, :ACCELERATION], process, _LEG_NOISES)
    update[:, MEASURED + ACCELERATION] = (np.eye(3) - update[:, MEASURED:]) @ transition[:, ACCELERATION]
    return update


def _differenced(period: float) -> Array:
    """A track's update that takes position and velocity as measured, and the acceleration from two velocities."""
    update = np.hstack([np.zeros((3, 3)), np.diag([1.0, 1, 0])])
    update[ACCELERATION, [VELOCITY, MEASURED + VELOCITY]] = -1 / period, 1 / period
    return update


@kernel
def _estimate(
    bases: np.ndarray,
    joints: Array,
    link_torque: Array,
    angular_velocity: Array,
    linear_acceleration: Array,
    left_wrench: Array,
    right_wrench: Array,
    interaction: Array,
) -> None:
    base = bases[0]
    estimate = base.estimate
    gyro, force = in_base_axes(base.tilt, angular_velocity, linear_acceleration)
    rate = step_tilt(base.tilt, gyro, force)
    _, pitch = roll_and_pitch(base.tilt)
    motion = _chain_motion(base, step_track(base.pitch, (pitch, rate[Y], 0.0)), joints)

    share = estimate.left_load_share = left_load_share(left_wrench[Z], right_wrench[Z], estimate.left_load_share)
    support = ground_support(left_wrench[Z], right_wrench[Z], base.weight)
    store(estimate.left_foot_wrench, left_wrench)
    store(estimate.right_foot_wrench, right_wrench)
    step_planar_base(base, turning_at(motion, PITCH), _stance_ankle(base, motion, share, support), force)

    squeeze = squeeze_force(left_wrench, right_wrench, share, base.weight) if base.horizontal_force else 0.0
    torque = steady_torque(base.links, motion, share, squeeze, support)
    estimate.base_interaction_torque = torque[PITCH]
    for joint in range(len(interaction)):  # one outside the model is held, and carries little of the robot
        interaction[joint] = -link_torque[joint]
    for column, joint in enumerate(base.leg_indices, PITCH + 1):
        interaction[joint] += torque[column]


@formula
def _chain_motion(base: Record, pitch: Vector, joints: Array) -> Array:
    """The five-link model's `motion`."""
    motion = np.empty((3, len(base.links)))
    for row in range(3):
        motion[row, PITCH] = pitch[row]
        for column, joint in enumerate(base.leg_indices, PITCH + 1):
            motion[row, column] = joints[row, joint]
    return motion


@formula
def _stance_ankle(base: Record, motion: Array, share: float, support: float) -> Moving:
    """The lower ankle's place, and the velocity of those that are loaded and low. A robot that hangs stays still."""
    left_leg, right_leg = leg_motions(base.links, motion)
    left, right = left_leg.ankle, right_leg.ankle
    lower = left.position if left.position.imag < right.position.imag else right.position
    on_left = share * math.exp((lower - left.position).imag / HEEL_RISE)
    on_right = (1 - share) * math.exp((lower - right.position).imag / HEEL_RISE)
    return Moving(lower, support * (on_left * left.velocity + on_right * right.velocity) / (on_left + on_right), 0j)
