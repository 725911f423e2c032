"""The estimator for a hip-knee exoskeleton that walks with its wearer."""

import cmath
import math

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.kernels import kernel
from exo_core.settings import Settings
from exo_core.signals import Sensors, State
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.sagittal_chain import chain_links, leg_indices, leg_motions
from exo_dynamics.robot import Robot
from exo_estimation.joint_filter import JointFilter, JointFilterSettings, step_joints
from exo_estimation.tilt_filter import STATE, TiltFilter, TiltFilterSettings, step_tilt
from exo_estimation.walking.interaction_torque import ground_support, interaction_torque, left_load_share, squeeze_force
from exo_estimation.walking.planar_base import PlanarBaseFilter, step_base

HEEL_RISE = 0.02  # m above the other ankle at which a loaded ankle no longer counts as still


class WalkingEstimatorSettings(Settings):
    joints: JointFilterSettings = JointFilterSettings()
    tilt: TiltFilterSettings = TiltFilterSettings()
    horizontal_force: bool = Field(False, description="Use the measured fore-aft ground forces in double stance")


class WalkingEstimator:
    def __init__(self, robot: Robot, settings: WalkingEstimatorSettings) -> None:
        if robot.file.foot.sensor == "none":
            raise InputError(f"{robot.path}: walking needs the feet's vertical forces. Set foot.sensor.")
        self._legs, self._links = leg_indices(robot), chain_links(robot)
        forward, _, up = robot.file.imu.position
        weight, ankle_height = robot.mass * GRAVITY, robot.file.foot.depth
        constants = [robot.period, weight, settings.horizontal_force, forward, up, ankle_height]
        self._constants = np.array([*constants, *robot.imu_rotation.ravel()])
        self._joint_update = JointFilter(robot.period, settings.joints).update
        self._tilt = TiltFilter(robot.period, settings.tilt)
        self._base = PlanarBaseFilter(robot.period)
        self.reset()

    def reset(self) -> None:
        self._tilt.reset()
        self._base.reset()
        self._joints = np.zeros((4, 0))
        self._last = np.array([0.5, math.nan, 0, 0, 0])  # load share, pitch rate, and the IMU's velocity by the legs

    def step(self, sensors: Sensors) -> State:
        joints, base = np.empty((4, len(sensors.position))), np.zeros(22)
        left, right = sensors.left_foot_wrench, sensors.right_foot_wrench
        share, pitch, pitch_rate, at_base = _estimate(
            self._constants, self._links, self._legs, self._joint_update, self._joints, self._tilt.memory,
            self._base.memory, self._last, sensors.position, sensors.velocity, sensors.link_torque,
            sensors.angular_velocity, sensors.linear_acceleration, left, right, joints, base,
        )  # fmt: skip
        self._joints = joints
        return State(
            time=sensors.time,
            position=joints[0],
            velocity=joints[1],
            acceleration=joints[2],
            link_torque=sensors.link_torque,
            interaction_torque=joints[3],
            motor_position=sensors.motor_position,
            motor_velocity=sensors.motor_velocity,
            passive_position=sensors.passive_position,
            base_pose=base[:7],
            base_twist=base[7:13],
            base_acceleration=base[13:19],
            base_pitch=pitch,
            base_pitch_rate=pitch_rate,
            base_interaction_torque=at_base,
            gyro_bias=base[19:],
            left_load_share=share,
            left_foot_wrench=left,
            right_foot_wrench=right,
            requested_torque=sensors.requested_torque,
        )


@kernel
def _estimate(
    constants: Array,
    links: np.ndarray,
    legs: np.ndarray,
    joint_update: Array,
    joints_before: Array,
    tilt: Array,
    base_filter: np.ndarray,
    last: Array,
    position: Array,
    velocity: Array,
    link_torque: Array,
    angular_velocity: Array,
    linear_acceleration: Array,
    left_wrench: Array,
    right_wrench: Array,
    joints: Array,
    base: Array,
) -> tuple[float, float, float, float]:
    """Fills `joints` and `base`. Returns load share, pitch, pitch rate and the interaction torque at the base."""
    step_joints(joint_update, joints_before, position, velocity, joints)
    work = np.zeros((3, 4))
    gyro, accelerometer, at_legs, imu_velocity = work[0, :3], work[1, :3], work[2], last[2:]
    for index in range(9):
        gyro[index // 3] += constants[6 + index] * angular_velocity[index % 3]
        accelerometer[index // 3] += constants[6 + index] * linear_acceleration[index % 3]
    step_tilt(tilt, gyro, accelerometer, imu_velocity)
    pitch = math.atan2(-tilt[STATE, 0], math.hypot(tilt[STATE, 1], tilt[STATE, 2]))
    base[19], base[20], base[21] = tilt[STATE, 3], tilt[STATE, 4], tilt[STATE, 5]

    period, weight, horizontal_force = constants[:3]
    rate = gyro[1] - base[20]
    motion = np.empty((3, 5))
    motion[0, 0], motion[1, 0], motion[2, 0] = pitch, rate, 0.0 if math.isnan(last[1]) else (rate - last[1]) / period
    for leg_joint, joint in enumerate(legs):
        at_legs[leg_joint] = link_torque[joint]
        for row in range(3):
            motion[row, 1 + leg_joint] = joints[row, joint]
    share = left_load_share(left_wrench[2], right_wrench[2], last[0])
    last[0], last[1] = share, rate

    squeeze = horizontal_force * squeeze_force(left_wrench, right_wrench, share, weight)
    support = ground_support(left_wrench[2], right_wrench[2], weight)
    torque = interaction_torque(links, motion, at_legs, share, squeeze, support)
    for joint in range(len(link_torque)):  # one outside the model is held, and carries little of the robot
        joints[3, joint] = -link_torque[joint]
    for leg_joint, joint in enumerate(legs):
        joints[3, joint] = torque[1 + leg_joint]
    _base_state(constants, links, base_filter, imu_velocity, motion, share, support, accelerometer, base)
    return share, pitch, rate, torque[0]


@kernel
def _base_state(
    constants: Array,
    links: np.ndarray,
    memory: np.ndarray,
    imu_velocity: Array,
    motion: Array,
    share: float,
    support: float,
    imu: Array,
    state: Array,
) -> None:
    """Pose, twist and acceleration, into `state`. The filter follows the IMU; the base lies a fixed arm from it."""
    forward, up, ankle_height = constants[3:6]
    pitch, rate, turning = motion[:, 0]
    to_world = cmath.exp(-1j * pitch)
    arm = complex(forward, up) * to_world
    left_leg, right_leg = leg_motions(links, motion)
    (left, left_velocity, _), (right, right_velocity, _) = left_leg.ankle, right_leg.ankle
    on_left = share * math.exp(min(right.imag - left.imag, 0) / HEEL_RISE)
    on_right = (1 - share) * math.exp(min(left.imag - right.imag, 0) / HEEL_RISE)
    stance_velocity = support * (on_left * left_velocity + on_right * right_velocity) / (on_left + on_right)
    by_legs = -1j * rate * arm - stance_velocity  # a robot that hangs is taken to stay where it is
    imu_velocity[0], imu_velocity[2] = (by_legs / to_world).real, (by_legs / to_world).imag

    acceleration = complex(imu[0], imu[2]) * to_world - 1j * GRAVITY
    position, velocity = step_base(memory, acceleration, ankle_height - min(left.imag, right.imag) + arm.imag, by_legs)
    position, velocity = position + forward - arm, velocity + 1j * rate * arm
    acceleration += (1j * turning + rate**2) * arm
    state[0], state[2], state[4], state[6] = position.real, position.imag, math.sin(pitch / 2), math.cos(pitch / 2)
    state[7], state[9], state[11] = velocity.real, velocity.imag, rate
    state[13], state[15], state[17] = acceleration.real, acceleration.imag, turning
