"""The estimator for a hip-knee exoskeleton that walks with its wearer."""

import math

import numpy as np
from pydantic import Field

from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.arrays import Array
from exo_dynamics.errors import InputError
from exo_dynamics.robot import Robot
from exo_dynamics.settings import Settings
from exo_dynamics.signals import Sensors, State
from exo_dynamics.stance_model import StanceModel, leg_indices
from exo_estimation.interaction_torque import interaction_torque, left_load_share, squeeze_force
from exo_estimation.joint_filter import JointFilter, JointFilterSettings
from exo_estimation.planar_base import PlanarBaseFilter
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
        self._robot, self._legs = robot, leg_indices(robot)
        self._weight = robot.mass * GRAVITY if settings.horizontal_force else 0.0
        self._model = StanceModel(robot)
        self._joints = JointFilter(robot.period, settings.joints)
        self._tilt = TiltFilter(robot.period, settings.tilt)
        self._base = PlanarBaseFilter(robot.period)
        self.reset()

    def reset(self) -> None:
        for part in (self._joints, self._tilt, self._base):
            part.reset()
        self._share = 0.5
        self._imu_velocity = np.zeros(3)  # by the legs, in base axes

    def step(self, sensors: Sensors) -> State:
        joints = self._joints.step(sensors.position, sensors.velocity)
        gyro = self._robot.imu_rotation @ sensors.angular_velocity
        accelerometer = self._robot.imu_rotation @ sensors.linear_acceleration
        self._tilt.step(gyro, accelerometer, self._imu_velocity)
        pitch, bias = self._tilt.pitch, self._tilt.gyro_bias
        pitch_rate = float(gyro[1] - bias[1])

        left, right = sensors.left_foot_wrench, sensors.right_foot_wrench
        share = self._share = left_load_share(float(left[2]), float(right[2]), self._share)
        coordinates = np.empty((2, 5))
        coordinates[:, 0], coordinates[:, 1:] = (pitch, pitch_rate), joints[:2, self._legs]
        self._model.update(*coordinates)
        squeeze = squeeze_force(left, right, share, self._weight) if self._weight else 0.0
        torque = interaction_torque(self._model, sensors.link_torque[self._legs], share, squeeze)
        at_joints = -sensors.link_torque  # a joint outside the model is held, and carries little of the robot
        at_joints[self._legs] = torque[1:]
        pose, twist = self._base_state(pitch, coordinates[1], accelerometer)
        return State(
            time=sensors.time,
            position=joints[0],
            velocity=joints[1],
            acceleration=joints[2],
            link_torque=sensors.link_torque,
            interaction_torque=at_joints,
            passive_position=sensors.passive_position,
            base_pose=pose,
            base_twist=twist,
            base_pitch=pitch,
            base_pitch_rate=pitch_rate,
            base_interaction_torque=float(torque[0]),
            gyro_bias=bias,
            left_load_share=share,
            left_foot_wrench=left,
            right_foot_wrench=right,
            requested_torque=sensors.requested_torque,
        )

    def _base_state(self, pitch: float, rates: Array, accelerometer: Array) -> tuple[Array, Array]:
        """The filter follows the IMU, whose acceleration is measured; the base lies a fixed arm from it."""
        cos, sin, rate = math.cos(pitch), math.sin(pitch), float(rates[0])
        forward, _, up = self._robot.file.imu.position
        arm_x, arm_z = cos * forward + sin * up, cos * up - sin * forward
        (_, left_z), (_, right_z) = self._model.ankles.tolist()
        left = self._share * math.exp(min(right_z - left_z, 0) / _HEEL_RISE)
        right = (1 - self._share) * math.exp(min(left_z - right_z, 0) / _HEEL_RISE)
        trust = left / (left + right)
        (left_vx, left_vz), (right_vx, right_vz) = (self._model.ankle_jacobians @ rates).tolist()
        vx = rate * arm_z - trust * left_vx - (1 - trust) * right_vx
        vz = -rate * arm_x - trust * left_vz - (1 - trust) * right_vz
        self._imu_velocity = np.array([cos * vx - sin * vz, 0.0, sin * vx + cos * vz])
        height = self._robot.file.foot.depth - min(left_z, right_z) + arm_z
        ax, _, az = accelerometer.tolist()
        (x, vx), (z, vz) = self._base.step(
            (cos * ax + sin * az, cos * az - sin * ax - GRAVITY), height, (vx, vz)
        ).tolist()
        pose = np.array([x + forward - arm_x, 0, z - arm_z, 0, math.sin(pitch / 2), 0, math.cos(pitch / 2)])
        return pose, np.array([vx - rate * arm_z, 0, vz + rate * arm_x, 0, rate, 0])
