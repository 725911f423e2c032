"""The base's position and velocity in the sagittal plane, from the accelerometer and the stance leg."""

import numpy as np

from exo_core.kernels import kernel
from exo_estimation.joint_filter import steady_gain

_ACCELERATION_NOISE = 0.05  # m/s²/√Hz
_KINEMATIC_POSITION_NOISE = 0.02  # m: a heel may have lifted, which no encoder sees
_KINEMATIC_VELOCITY_NOISE = 0.2  # m/s


class PlanarBaseFilter:
    """A Kalman filter on (x, z). Height is from the ground; x is odometry from the start."""

    def __init__(self, period: float) -> None:
        t = period
        transition = np.array([[1, t], [0, 1]])
        process = _ACCELERATION_NOISE**2 * np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]])
        noise = np.diag([_KINEMATIC_POSITION_NOISE, _KINEMATIC_VELOCITY_NOISE]) ** 2
        # The period and the gain; then position, velocity and odometry as x + iz, and whether it has started.
        self.memory = np.array([t, *steady_gain(transition, np.eye(2), process, noise).ravel(), 0, 0, 0, 0], complex)

    def reset(self) -> None:
        self.memory[5:] = 0


@kernel
def step_base(memory: np.ndarray, acceleration: complex, height: float, velocity: complex) -> tuple[complex, complex]:
    """Position (m) and velocity (m/s), as x + iz. `height` and `velocity` are what the legs give."""
    t, pp, pv, vp, vv, position, speed, odometry, started = memory
    odometry = complex((odometry + velocity * t).real, height)
    if not started:
        position, speed = odometry, velocity
    position, speed = position + (speed + acceleration * t / 2) * t, speed + acceleration * t
    off, slow = odometry - position, velocity - speed
    memory[5], memory[6] = position + pp * off + pv * slow, speed + vp * off + vv * slow
    memory[7], memory[8] = odometry, 1
    return memory[5], memory[6]
