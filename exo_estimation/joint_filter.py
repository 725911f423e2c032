"""Joint angle, speed and acceleration from an encoder."""

import numpy as np
from numba import njit
from pydantic import Field
from scipy.linalg import solve_discrete_are

from exo_dynamics.arrays import Array
from exo_dynamics.settings import Settings


class JointFilterSettings(Settings):
    jerk: float = Field(30.0, gt=0, description="Density of the white jerk that moves a joint, rad/s³/√Hz")
    position_noise: float = Field(2e-5, gt=0, description="rad")
    velocity_noise: float = Field(0.005, gt=0, description="rad/s")


def steady_gain(transition: Array, observation: Array, process: Array, measurement: Array) -> Array:
    """The Kalman gain of a time-invariant system, once the covariance has settled."""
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
        gain = steady_gain(transition, observation, settings.jerk**2 * spread, noise)
        self._update = np.hstack([(np.eye(3) - gain @ observation) @ transition, gain])
        self.reset()

    def reset(self) -> None:
        self._estimate: Array | None = None

    def step(self, position: Array, velocity: Array) -> Array:
        """Rows: angle (rad), speed (rad/s) and acceleration (rad/s²); a column for each joint."""
        if self._estimate is None:
            self._estimate = np.array([position, velocity, np.zeros_like(position)])
        else:
            self._estimate = _updated(self._update, self._estimate, position, velocity)
        return self._estimate


@njit(cache=True)
def _updated(update: Array, estimate: Array, position: Array, velocity: Array) -> Array:
    new = np.empty_like(estimate)
    for row in range(3):
        a, b, c, d, e = update[row]
        for j in range(len(position)):
            new[row, j] = (
                a * estimate[0, j] + b * estimate[1, j] + c * estimate[2, j] + d * position[j] + e * velocity[j]
            )
    return new
