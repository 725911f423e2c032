"""A controller of one's own: cancel the drives' friction, and support each knee while it carries weight."""

import numpy as np

from exo import Command, Robot, State


class StanceSupport:
    def __init__(self, robot: Robot, stiffness: float = 20.0, friction_share: float = 0.7) -> None:
        """The keyword arguments come from the scenario's `controller_settings`; `stiffness` is in Nm/rad."""
        self._knees = [robot.names.index(f"{side}_knee_flexion") for side in ("left", "right")]
        self._stiffness, self._period = stiffness, robot.period
        self._coulomb = friction_share * robot.per_drive("coulomb_friction")
        self._viscous = friction_share * robot.per_drive("viscous_friction")
        self.reset()

    def reset(self) -> None:
        self._ramp = 0.0

    def step(self, state: State) -> Command:
        self._ramp = min(self._ramp + self._period, 1.0)  # over one second, so that switching on gives no jolt
        effort = self._coulomb * np.tanh(state.velocity / 0.1) + self._viscous * state.velocity
        load = np.array([state.left_load_share, 1 - state.left_load_share])
        effort[self._knees] -= load * self._stiffness * state.position[self._knees]
        return Command(effort=self._ramp * effort)
