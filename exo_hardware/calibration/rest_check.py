"""What gravity alone shows of the wiring, on a robot that has not been calibrated."""

import math

import numpy as np

from exo_core.filters import lag_weight, low_pass
from exo_core.signals import Sensors
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.robot import Robot

_SMOOTHING_TIME = 0.3  # s
_AT_REST = (0.7 * GRAVITY, 1.3 * GRAVITY)  # m/s²
_MOST_TILT = math.radians(75)  # more than a wearer leans to get up
_MOST_LIMB_TILT = math.radians(135)  # likewise, where the base is strapped to a thigh or a shank
_MOST_PULL = 150.0  # N: no ground pulls a foot down, but a sensor's zero may be off
_MEND = "Mend the robot file or the wiring, or run `exo calibrate`"


class RestCheck:
    """It finds an IMU that is upside down or on its side, and a loaded foot sensor with the wrong sign."""

    def __init__(self, robot: Robot) -> None:
        self._imu_rotation = robot.imu_rotation
        self._share = lag_weight(_SMOOTHING_TIME, robot.period)
        on_trunk = any("hip" in name for name in robot.file.joints)
        self._most_tilt = _MOST_TILT if on_trunk else _MOST_LIMB_TILT
        self._count = 0
        self._smoothed = np.zeros(5)  # the accelerometer in its own axes, then each foot's vertical force

    @property
    def has_settled(self) -> bool:
        """Whether it has seen enough frames for `objection` to mean something."""
        return self._count * self._share >= 1

    def watch(self, sensors: Sensors) -> None:
        """Take one frame into its averages. A frame that is not finite is left out."""
        values = np.array([*sensors.linear_acceleration, sensors.left_foot_wrench[2], sensors.right_foot_wrench[2]])
        if np.isfinite(values).all():
            self._count += 1
            self._smoothed = low_pass(self._smoothed, values, max(self._share, 1 / self._count))

    def objection(self) -> str:
        """Why the robot must not be activated, or nothing."""
        up = self._imu_rotation @ self._smoothed[:3]
        tilt = math.atan2(math.hypot(up[0], up[1]), up[2])
        if _AT_REST[0] < np.linalg.norm(up) < _AT_REST[1] and tilt > self._most_tilt:
            return f"the IMU says that the trunk is {math.degrees(tilt):.0f}° from upright. {_MEND}"
        for side, force in zip(SIDES, self._smoothed[3:], strict=True):
            if force < -_MOST_PULL:
                return f"{side}_foot/force_z reads {force:.0f} N, but the ground can only push. {_MEND}"
        return ""
