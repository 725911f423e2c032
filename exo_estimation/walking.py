"""The estimator for a hip-knee exoskeleton that walks with its wearer."""

import cmath
import math

import numpy as np
from numba import njit
from pydantic import Field

from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.arrays import Array
from exo_dynamics.errors import InputError
from exo_dynamics.robot import Robot
from exo_dynamics.sagittal_chain import ankle, chain_links, leg_indices
from exo_dynamics.settings import Settings
from exo_dynamics.signals import Sensors, State
from exo_estimation.interaction_torque import ground_support, interaction_torque, left_load_share, squeeze_force
from exo_estimation.joint_filter import JointFilter, JointFilterSettings
from exo_estimation.planar_base import PlanarBaseFilter, step_base
from exo_estimation.tilt_filter import TiltFilter, TiltFilterSettings

_HEEL_RISE = 0.02  # m above the other ankle at which a loaded ankle no longer counts as still


class WalkingEstimatorSettings(Settings):
    joints: JointFilterSettings = JointFilterSettings()
    tilt: TiltFilterSettings = TiltFilterSettings()
    horizontal_force: bool = Field(False, description="Use the measured fore-aft ground forces in double stance")


class WalkingEstimator:
    def __init__(self, robot: Robot, settings: WalkingEstimatorSettings) -> None:
        if robot.file.foot.sensor == "none":
            raise InputError(f"{robot.path}: walking needs the feet's vertical forces. Set foot.sensor.")
        self._legs, self._links, self._mounting = leg_indices(robot), chain_links(robot), robot.imu_rotation
        forward, _, up = robot.file.imu.position
        weight, ankle_height = robot.mass * GRAVITY, robot.file.foot.depth
        self._constants = np.array([robot.period, weight, settings.horizontal_force, forward, up, ankle_height])
        self._joints = JointFilter(robot.period, settings.joints)
        self._tilt = TiltFilter(robot.period, settings.tilt)
        self._base = PlanarBaseFilter(robot.period)
        self.reset()

    def reset(self) -> None:
        for part in (self._joints, self._tilt, self._base):
            part.reset()
        self._imu_velocity = np.zeros(3)  # by the legs, in base axes
        self._last = np.array([0.5, math.nan])  # load share and pitch rate

    def step(self, sensors: Sensors) -> State:
        joints = self._joints.step(sensors.position, sensors.velocity)
        gyro, accelerometer = (
            self._mounting.dot(sensors.angular_velocity),
            self._mounting.dot(sensors.linear_acceleration),
        )
        self._tilt.step(gyro, accelerometer, self._imu_velocity)
        pitch, bias = self._tilt.pitch, self._tilt.gyro_bias
        left, right = sensors.left_foot_wrench, sensors.right_foot_wrench
        share, pitch_rate, at_base, at_joints, base = _whole_body(
            self._constants, self._links, self._legs, self._last, self._base.memory, self._imu_velocity,
            pitch, gyro, bias, accelerometer, joints, sensors.link_torque, left, right,
        )  # fmt: skip
        return State(
            time=sensors.time,
            position=joints[0],
            velocity=joints[1],
            acceleration=joints[2],
            link_torque=sensors.link_torque,
            interaction_torque=at_joints,
            motor_position=sensors.motor_position,
            motor_velocity=sensors.motor_velocity,
            passive_position=sensors.passive_position,
            base_pose=base[:7],
            base_twist=base[7:13],
            base_acceleration=base[13:],
            base_pitch=pitch,
            base_pitch_rate=pitch_rate,
            base_interaction_torque=at_base,
            gyro_bias=bias,
            left_load_share=share,
            left_foot_wrench=left,
            right_foot_wrench=right,
            requested_torque=sensors.requested_torque,
        )


@njit(cache=True)
def _whole_body(
    constants: Array,
    links: np.ndarray,
    legs: np.ndarray,
    last: Array,
    base_filter: np.ndarray,
    imu_velocity: Array,
    pitch: float,
    gyro: Array,
    gyro_bias: Array,
    accelerometer: Array,
    joints: Array,
    link_torque: Array,
    left_wrench: Array,
    right_wrench: Array,
) -> tuple[float, float, float, Array, Array]:
    """Load share, pitch rate, the interaction torque at the base and at the joints, and the base's state."""
    period, weight, horizontal_force = constants[:3]
    rate = gyro[1] - gyro_bias[1]
    motion = np.empty((3, 5))
    motion[0, 0], motion[1, 0], motion[2, 0] = pitch, rate, 0.0 if math.isnan(last[1]) else (rate - last[1]) / period
    for leg_joint, joint in enumerate(legs):
        for row in range(3):
            motion[row, 1 + leg_joint] = joints[row, joint]
    share = left_load_share(left_wrench[2], right_wrench[2], last[0])
    last[0], last[1] = share, rate

    squeeze = horizontal_force * squeeze_force(left_wrench, right_wrench, share, weight)
    support = ground_support(left_wrench[2], right_wrench[2], weight)
    torque = interaction_torque(links, motion, link_torque[legs], share, squeeze, support)
    at_joints = -link_torque  # a joint outside the model is held, and carries little of the robot
    for leg_joint, joint in enumerate(legs):
        at_joints[joint] = torque[1 + leg_joint]
    base = _base_state(constants, links, base_filter, imu_velocity, motion, share, support, accelerometer)
    return share, rate, torque[0], at_joints, base


@njit(cache=True)
def _base_state(
    constants: Array,
    links: np.ndarray,
    memory: np.ndarray,
    imu_velocity: Array,
    motion: Array,
    share: float,
    support: float,
    imu: Array,
) -> Array:
    """Pose, twist and acceleration. The filter follows the IMU; the base lies a fixed arm from it."""
    forward, up, ankle_height = constants[3:]
    pitch, rate, turning = motion[:, 0]
    to_world = cmath.exp(-1j * pitch)
    arm = complex(forward, up) * to_world
    (left, left_velocity, _), (right, right_velocity, _) = ankle(links, motion, 0), ankle(links, motion, 1)
    on_left = share * math.exp(min(right.imag - left.imag, 0) / _HEEL_RISE)
    on_right = (1 - share) * math.exp(min(left.imag - right.imag, 0) / _HEEL_RISE)
    stance_velocity = support * (on_left * left_velocity + on_right * right_velocity) / (on_left + on_right)
    by_legs = -1j * rate * arm - stance_velocity  # a robot that hangs is taken to stay where it is
    imu_velocity[0], imu_velocity[2] = (by_legs / to_world).real, (by_legs / to_world).imag

    acceleration = complex(imu[0], imu[2]) * to_world - 1j * GRAVITY
    position, velocity = step_base(memory, acceleration, ankle_height - min(left.imag, right.imag) + arm.imag, by_legs)
    position, velocity = position + forward - arm, velocity + 1j * rate * arm
    acceleration += (1j * turning + rate**2) * arm
    state = np.zeros(19)
    state[0], state[2], state[4], state[6] = position.real, position.imag, math.sin(pitch / 2), math.cos(pitch / 2)
    state[7], state[9], state[11] = velocity.real, velocity.imag, rate
    state[13], state[15], state[17] = acceleration.real, acceleration.imag, turning
    return state
