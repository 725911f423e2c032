"""Whether the drives can follow a walk: how often one is at its limit of torque, power or speed."""

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.robot import Robot
from exo_hardware.safety.motor_load import NEAR_LIMIT
from exo_hardware.safety.settings import SafetySettings
from exo_recording.recording import Window

_TOO_OFTEN = 0.15  # share of the time, from which the robot does not follow
_SAMPLE = 2.0  # s at a limit that a run's beginning must hold to stand for the run
_LEAST_TIME = 2.0  # s under power; a shorter run is not judged


class Following:
    """Give it each window, with `state`."""

    def __init__(self, robot: Robot, safety: SafetySettings) -> None:
        self._robot = robot
        self._max_effort = safety.effort_share * robot.per_drive("max_effort")
        self._max_speed = safety.speed_share * robot.per_drive("max_speed")
        self._max_power = robot.per_drive("max_power")
        self._cycles = self._cycles_at_limit = 0
        self._by_joint = np.zeros(len(robot.names))
        self.sample_time = 0.0  # s: the length of the run's beginning that stands for it
        self.sample_share = 0.0  # of that time, at a limit

    @property
    def share(self) -> float:
        """Of the time under power, in which a drive is at a limit."""
        return self._cycles_at_limit / max(self._cycles, 1)

    @property
    def follows(self) -> bool:
        """Whether a drive is seldom enough at a limit, or the run too short to judge."""
        return self.share <= _TOO_OFTEN or self._cycles * self._robot.period < _LEAST_TIME

    def at_limit(self, effort: Array, speed: Array) -> np.ndarray:
        """By joint, for torques (Nm) and speeds (rad/s)."""
        shares = (effort / self._max_effort, effort * speed / self._max_power, speed / self._max_speed)
        return np.abs(shares).max(axis=0) >= NEAR_LIMIT

    def add(self, window: Window) -> None:
        """Count the next window's cycles at a limit."""
        period = self._robot.period
        powered = window.bridge.active & window.bridge.effort.any(axis=1)
        by_joint = self.at_limit(window.bridge.effort, window.state.velocity) & powered[:, None]
        so_far = self._cycles_at_limit + np.cumsum(by_joint.any(axis=1))
        if self._cycles_at_limit * period < _SAMPLE:
            row = min(int(np.searchsorted(so_far, _SAMPLE / period)), len(so_far) - 1)
            self.sample_time = float(window.time[row]) + period
            self.sample_share = so_far[row] * period / self.sample_time
        self._cycles += int(powered.sum())
        self._cycles_at_limit = int(so_far[-1])
        self._by_joint += by_joint.sum(axis=0)

    def doubt(self, advice: str) -> str:
        """The sentence for a robot that does not follow."""
        worst = self._robot.names[self._by_joint.argmax()]
        return (
            f"The robot cannot follow this motion: a drive is at its limit of torque, power or speed {self.share:.0%} "
            f"of the time, most often {worst}. {advice}"
        )
