"""Joint angle, speed and acceleration from an encoder."""

import numpy as np
from pydantic import Field

from exo_dynamics.arrays import Array
from exo_dynamics.settings import Settings


class JointFilterSettings(Settings):
    jerk: float = Field(30.0, gt=0, description="Density of the white jerk that moves a joint, rad/s³/√Hz")
    position_noise: float = Field(2e-5, gt=0, description="rad")
    velocity_noise: float = Field(0.005, gt=0, description="rad/s")


def steady_gain(transition: Array, observation: Array, process: Array, measurement: Array) -> Array:
    """The Kalman gain of a time-invariant system, once the covariance has settled."""
    from scipy.linalg import solve_discrete_are

    predicted = solve_discrete_are(transition.T, observation.T, process, measurement)
    return np.linalg.solve(observation @ predicted @ observation.T + measurement, observation @ predicted).T


class JointFilter:
    """A constant-acceleration Kalman filter for each joint."""

    def __init__(self, period: float, settings: JointFilterSettings) -> None:
        t = period
        transition = np.array([[1, t, t**2 / 2], [0, 1, t], [0, 0, 1]])
        spread = np.array([[t**5 / 20, t**4 / 8, t**3 / 6], [t**4 / 8, t**3 / 3, t**2 / 2], [t**3 / 6, t**2 / 2, t]])
        observation = np.eye(3)[:2]
        noise = np.diag([settings.position_noise, settings.velocity_noise]) ** 2
        self._gain = steady_gain(transition, observation, settings.jerk**2 * spread, noise)
        self._memory = (np.eye(3) - self._gain @ observation) @ transition
        self.reset()

    def reset(self) -> None:
        self._estimate: Array | None = None

    def step(self, position: Array, velocity: Array) -> Array:
        """Rows: angle (rad), speed (rad/s) and acceleration (rad/s²); a column for each joint."""
        if self._estimate is None:
            self._estimate = np.array([position, velocity, np.zeros_like(position)])
        else:
            self._estimate = self._memory @ self._estimate + self._gain @ np.array([position, velocity])
        return self._estimate
