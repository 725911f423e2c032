"""The base's position and velocity in the sagittal plane, from the accelerometer and the stance leg."""

import numpy as np

from exo_dynamics.arrays import Array
from exo_estimation.joint_filter import steady_gain

_ACCELERATION_NOISE = 0.05  # m/s²/√Hz
_KINEMATIC_POSITION_NOISE = 0.02  # m: a heel may have lifted, which no encoder sees
_KINEMATIC_VELOCITY_NOISE = 0.2  # m/s


class PlanarBaseFilter:
    """A Kalman filter on (x, z). Height is from the ground; x is odometry from the start."""

    def __init__(self, period: float) -> None:
        t = self._period = period
        transition = np.array([[1, t], [0, 1]])
        process = _ACCELERATION_NOISE**2 * np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]])
        noise = np.diag([_KINEMATIC_POSITION_NOISE, _KINEMATIC_VELOCITY_NOISE]) ** 2
        self._gain = steady_gain(transition, np.eye(2), process, noise).ravel().tolist()
        self.reset()

    def reset(self) -> None:
        self._estimate: list[list[float]] = []
        self._odometry = 0.0

    def step(self, acceleration: tuple[float, float], height: float, velocity: tuple[float, float]) -> Array:
        """Rows x and z, each position (m) and velocity (m/s). `height` and `velocity` are what the legs give."""
        t = self._period
        self._odometry += velocity[0] * t
        self._estimate = self._estimate or [[0.0, velocity[0]], [height, velocity[1]]]
        pp, pv, vp, vv = self._gain
        for axis, measured in enumerate((self._odometry, height)):
            position, speed = self._estimate[axis]
            position, speed = position + (speed + acceleration[axis] * t / 2) * t, speed + acceleration[axis] * t
            off, slow = measured - position, velocity[axis] - speed
            self._estimate[axis] = [position + pp * off + pv * slow, speed + vp * off + vv * slow]
        return np.array(self._estimate)
