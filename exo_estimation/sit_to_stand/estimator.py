"""The estimator for a series elastic exoskeleton on two planted feet, with no force or torque sensors."""

from typing import Protocol

import numpy as np

from exo_core.rotations import planar_pose
from exo_core.settings import Settings
from exo_core.signals import Sensors, State
from exo_dynamics.models.double_support import DoubleSupport, series_springs
from exo_dynamics.robot import Robot
from exo_estimation.joint_filter import JointFilter, JointFilterSettings
from exo_estimation.sit_to_stand.floating_base import FloatingBaseFilter
from exo_estimation.tilt_filter import TiltFilterSettings


class Support(Protocol):
    @property
    def gravity_gain(self) -> float:
        """The share of the robot's weight that its feet carry, and not the stool."""


class SitToStandEstimatorSettings(Settings):
    joints: JointFilterSettings = JointFilterSettings(jerk=8.0, position_noise=3e-4)
    tilt: TiltFilterSettings = TiltFilterSettings(velocity_noise=0.005)


class SitToStandEstimator:
    """The feet's wrenches are what the robot alone needs from the ground; the wearer's weight is not in them."""

    def __init__(self, robot: Robot, settings: SitToStandEstimatorSettings) -> None:
        self._springs, self._model = series_springs(robot), DoubleSupport(robot)
        self._joints = JointFilter(robot.period, settings.joints)
        self._base = FloatingBaseFilter(robot, settings.tilt)

    def reset(self) -> None:
        self._joints.reset()
        self._base.reset()

    def step(self, sensors: Sensors, phase: Support) -> State:
        both = self._joints.step(
            np.concatenate((sensors.position, sensors.motor_position)),
            np.concatenate((sensors.velocity, sensors.motor_velocity)),
        )
        links, motors = both[:, :6], both[:, 6:]
        base = self._base.step(links, sensors.angular_velocity, sensors.linear_acceleration)
        spring_torque = self._springs.torque(motors[0] - links[0])
        needed, planar = self._model.torques(np.concatenate((base, links), axis=1), 1.0, phase.gravity_gain)
        spatial = np.zeros((4, 6))  # twist, acceleration, and the two wrenches
        spatial[:2, ::2], spatial[2:, ::2] = base[1:], planar
        x, z, pitch = base[0].tolist()
        left, right = (max(force, 0.0) + 1.0 for force in planar[:, 1].tolist())  # even while seated
        return State(
            time=sensors.time,
            position=links[0],
            velocity=links[1],
            acceleration=links[2],
            link_torque=spring_torque,
            interaction_torque=needed - spring_torque,
            motor_position=motors[0],
            motor_velocity=motors[1],
            passive_position=sensors.passive_position,
            base_pose=planar_pose(x, z, pitch),
            base_twist=spatial[0],
            base_acceleration=spatial[1],
            base_pitch=pitch,
            base_pitch_rate=float(base[1, 2]),
            gyro_bias=self._base.tilt.gyro_bias,
            left_load_share=left / (left + right),
            left_foot_wrench=spatial[2],
            right_foot_wrench=spatial[3],
            requested_torque=sensors.requested_torque,
        )
