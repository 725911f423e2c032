"""Joint angle, speed and acceleration from an encoder."""

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel
from exo_core.settings import Settings
from exo_estimation.kalman import TRACK, constant_acceleration, start_track, steady_update, step_track


class JointFilterSettings(Settings):
    """More jerk, or less noise, gives a filter that is quicker and noisier."""

    jerk: float = Field(30.0, gt=0, description="Density of the white jerk that moves a joint, rad/s³/√Hz")
    position_noise: float = Field(2e-5, gt=0, description="rad")
    velocity_noise: float = Field(0.005, gt=0, description="rad/s")


class JointFilter:
    """A constant-acceleration Kalman filter for each joint."""

    def __init__(self, period: float, settings: JointFilterSettings) -> None:
        t = period
        spread = np.array([[t**5 / 20, t**4 / 8, t**3 / 6], [t**4 / 8, t**3 / 3, t**2 / 2], [t**3 / 6, t**2 / 2, t]])
        noises = settings.position_noise, settings.velocity_noise
        self.update = steady_update(constant_acceleration(period), settings.jerk**2 * spread, noises)
        self.reset()

    def reset(self) -> None:
        """Start again at the next measurement, which also says how many joints there are."""
        self._tracks: np.ndarray | None = None

    def step(self, position: Array, velocity: Array) -> Array:
        """Rows: angle (rad), speed (rad/s) and acceleration (rad/s²); a column for each joint."""
        if self._tracks is None:
            self._tracks = np.zeros(len(position), TRACK)
            self._tracks["update"] = self.update
        estimate = np.empty((3, len(position)))
        _step_joints(self._tracks, position, velocity, estimate)
        return estimate


@in_place_kernel
def _step_joints(tracks: np.ndarray, position: Array, velocity: Array, estimate: Array) -> None:
    for joint, track in enumerate(tracks):
        measured = position[joint], velocity[joint], 0.0
        if track.started:
            step_track(track, measured)
        else:
            start_track(track, measured)
        for row in range(3):
            estimate[row, joint] = track.estimate[row]
