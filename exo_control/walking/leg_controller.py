"""What the interaction-torque controllers share: the desired torque, friction, and the joints they leave alone."""

from abc import ABC, abstractmethod

import numpy as np
from pydantic import Field

from exo_control.walking.desired_torque import DesiredTorque, DesiredTorqueSettings
from exo_core.arrays import Array
from exo_core.gains import Gain
from exo_core.settings import Settings
from exo_core.signals import Command, State
from exo_dynamics.actuators.impedance import impedance
from exo_dynamics.models.sagittal_chain import leg_indices
from exo_dynamics.robot import Robot
from exo_fsm.gait import GaitPhase


class LegSettings(Settings):
    """The keys that every interaction-torque controller has."""

    virtual_mass_scale: Gain = Field(1.0, ge=0.8, le=5, description="Lower feels lighter and is less stable")
    friction_share: Gain = Field(1.0, ge=0, le=1.2, description="Of the robot file's friction that is compensated")
    friction_speed: float = Field(0.05, gt=0, le=1, description="At which half the Coulomb friction is met, rad/s")


class LegController(ABC):
    """Drives hips and knees. Any other driven joint is held where it was at the last reset."""

    def __init__(self, robot: Robot, desired: DesiredTorqueSettings) -> None:
        self.robot = robot
        self.legs = leg_indices(robot)
        self.desired = DesiredTorque(robot, desired)
        self._others = len(robot.names) > len(self.legs)
        self._in_effort_mode = np.array([drive.mode == "effort" for drive in robot.drives.values()])
        self._held: Array | None = None

    def per_leg_drive(self, key: str) -> Array:
        """A figure of the robot file's drives, for `LEG_JOINTS`."""
        return self.robot.per_drive(key)[self.legs]

    def reset(self) -> None:
        self.desired.reset()
        self._held = None

    def step(self, state: State, phase: GaitPhase) -> Command:
        """`leg_effort` for the desired interaction torque, with the other joints held."""
        desired = self.desired.step(state, phase)
        effort = self.leg_effort(state, phase, desired)
        if not self._others:
            return Command(effort=effort, desired_interaction_torque=desired)
        held = self._held = state.position if self._held is None else self._held
        hold = self.robot.file.safe_state
        all_efforts = self._in_effort_mode * impedance(
            hold.stiffness, hold.damping, held - state.position, -state.velocity
        )
        all_desired = np.zeros_like(held)
        all_efforts[self.legs] = effort
        all_desired[self.legs] = desired
        return Command(effort=all_efforts, position=held, velocity=0 * held, desired_interaction_torque=all_desired)

    @abstractmethod
    def leg_effort(self, state: State, phase: GaitPhase, desired: Array) -> Array:
        """Motor torques (Nm) for `LEG_JOINTS`, given the interaction torque to render (Nm)."""
