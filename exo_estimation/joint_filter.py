"""Joint angle, speed and acceleration from an encoder."""

import numpy as np
from pydantic import Field
from scipy.linalg import solve_discrete_are

from exo_core.arrays import Array
from exo_core.kernels import kernel
from exo_core.settings import Settings

_NO_ESTIMATE = np.zeros((3, 0))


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
        self.update = np.hstack([(np.eye(3) - gain @ observation) @ transition, gain])
        self.reset()

    def reset(self) -> None:
        self._estimate: Array | None = None

    def step(self, position: Array, velocity: Array) -> Array:
        """Rows: angle (rad), speed (rad/s) and acceleration (rad/s²); a column for each joint."""
        estimate = np.empty((3, len(position)))
        step_joints(
            self.update, _NO_ESTIMATE if self._estimate is None else self._estimate, position, velocity, estimate
        )
        self._estimate = estimate
        return estimate


@kernel
def step_joints(update: Array, before: Array, position: Array, velocity: Array, estimate: Array) -> None:
    """`JointFilter.step` for other kernels, into `estimate`. `before` has no columns at the start."""
    for j in range(len(position)):
        if not before.size:
            estimate[0, j], estimate[1, j], estimate[2, j] = position[j], velocity[j], 0.0
            continue
        for row in range(3):
            estimate[row, j] = (
                update[row, 0] * before[0, j]
                + update[row, 1] * before[1, j]
                + update[row, 2] * before[2, j]
                + update[row, 3] * position[j]
                + update[row, 4] * velocity[j]
            )
