"""What the events are read from: the wearer's pose, how far the hips have lifted, and the encoders' health."""

import math

import numpy as np

from exo_dynamics.arrays import Array
from exo_dynamics.robot import Robot
from exo_dynamics.signals import Sensors, State

_SEAT_DRIFT = 0.005  # m/s at which the remembered seat follows hips that stay above it
_BEYOND_STOP = 0.15  # rad
_FASTEST = 40.0  # rad/s that no leg reaches
_OVERLOAD = 3.0  # times the motor's peak torque


class Pose:
    """The mean of both legs, in rad and rad/s, and the hips' height."""

    def __init__(self, robot: Robot) -> None:
        hip, knee, _ = robot.leg_points("left")
        self._thigh_length, self._period = float(np.linalg.norm(knee - hip)), robot.period
        self._seat = (math.inf, math.inf)

    def update(self, state: State) -> None:
        angles, speeds = state.position.tolist(), state.velocity.tolist()
        self.hip, self.knee, self.ankle = ((angles[joint] + angles[joint + 3]) / 2 for joint in range(3))
        self.hip_speed, self.knee_speed = (speeds[0] + speeds[3]) / 2, (speeds[1] + speeds[4]) / 2
        self.thigh = self.hip - state.base_pitch  # from the vertical
        # Over the feet, and over the knees. A seated wearer who shifts their feet raises one but lowers the other.
        self._heights = (float(state.base_pose[2]), self._thigh_length * math.cos(self.thigh))
        over_knees = self._thigh_length * math.sin(self.thigh) * (state.base_pitch_rate - self.hip_speed)
        self.climb = min(float(state.base_twist[2]), over_knees)  # m/s

    @property
    def height(self) -> float:
        """m."""
        return self._heights[0]

    @property
    def lift(self) -> float:
        """m above the last seat; infinite if there was none."""
        if self._seat[0] == math.inf:
            return math.inf
        return min(self._heights[0] - self._seat[0], self._heights[1] - self._seat[1])

    def take_seat(self) -> None:
        self._seat = self._heights

    def stay_seated(self) -> None:
        drift = _SEAT_DRIFT * self._period
        self._seat = min(self._heights[0], self._seat[0] + drift), min(self._heights[1], self._seat[1] + drift)


class EncoderWatch:
    """Torque is read from the encoders here, so a wrong angle is a wrong torque."""

    def __init__(self, robot: Robot) -> None:
        self._names, self._period = robot.names, robot.period
        self._middle, self._half_range = (robot.upper + robot.lower) / 2, (robot.upper - robot.lower) / 2 + _BEYOND_STOP
        self._limit = _OVERLOAD * robot.per_drive("max_effort")
        self._before: Sensors | None = None

    def problem(self, sensors: Sensors, state: State) -> str:
        """Or nothing. NaN fails every comparison, so it is a problem too."""
        if sensors.patched:
            return "a sensor gave no usable value"
        before, self._before = self._before or sensors, sensors
        step = _FASTEST * max(sensors.time - before.time, self._period)
        checks: tuple[tuple[Array, Array | float, str], ...] = (
            (sensors.position - self._middle, self._half_range, "link encoder reads outside the joint's range"),
            (sensors.position - before.position, step, "link encoder jumped"),
            (sensors.motor_position - before.motor_position, step, "motor encoder jumped"),
            (state.link_torque, self._limit, "spring is deflected far beyond what its motor can do"),
        )
        for values, bound, text in checks:
            sound = np.abs(values) <= bound
            if not sound.all():
                return f"{self._names[int(sound.argmin())]}: the {text}"
        return ""
