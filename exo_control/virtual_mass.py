"""What the interaction-torque controllers share: the virtual mass (Küçüktabak 2024, eq. 21), friction and holding."""

from abc import ABC, abstractmethod

import numpy as np
from pydantic import Field

from exo_control.desired_torque import DesiredTorque, DesiredTorqueSettings
from exo_control.low_pass import LowPass
from exo_dynamics.arrays import Array
from exo_dynamics.robot import Robot
from exo_dynamics.settings import Settings
from exo_dynamics.signals import Command, State
from exo_dynamics.stance_model import leg_indices
from exo_fsm.gait import GaitPhase, Support

# Table IV, kg·m²: backpack, then thigh and shank of each leg.
_SINGLE_STANCE = np.array([2.0, 0.7, 0.5, 0.7, 0.5])
_DOUBLE_STANCE = np.array([3.5, 1.2, 0.87, 1.2, 0.87])


class VirtualMassSettings(Settings):
    virtual_mass_scale: float = Field(
        1.0, ge=0.1, le=20, description="Times table IV; lower is lighter and less stable"
    )
    torque_cutoff: float = Field(5.0, gt=0, le=160, description="Of the filter on the interaction torque, Hz")
    friction_share: float = Field(1.0, ge=0, le=1.5, description="Of the robot file's friction that is compensated")
    friction_speed: float = Field(0.03, gt=0, le=1, description="Over which Coulomb friction is smoothed, rad/s")


class VirtualMassController(ABC):
    """Drives hips and knees. Any other driven joint is held where it was at the last reset."""

    def __init__(self, robot: Robot, settings: VirtualMassSettings, desired: DesiredTorqueSettings) -> None:
        self.legs = legs = leg_indices(robot)
        self.rotor_inertia = robot.per_drive("rotor_inertia")[legs]
        self.torque_filter = LowPass(settings.torque_cutoff, robot.period)
        self._desired = DesiredTorque(robot, desired)
        self._virtual_masses = [settings.virtual_mass_scale * mass for mass in (_SINGLE_STANCE, _DOUBLE_STANCE)]
        self._coulomb = settings.friction_share * robot.per_drive("coulomb_friction")[legs]
        self._viscous = settings.friction_share * robot.per_drive("viscous_friction")[legs]
        self._friction_speed = settings.friction_speed
        self._others = len(robot.names) > len(legs)
        self._hold_gains = robot.file.safe_state.stiffness, robot.file.safe_state.damping
        self._in_effort_mode = np.array([drive.mode == "effort" for drive in robot.drives.values()])
        self._held: Array | None = None

    def reset(self) -> None:
        self.torque_filter.reset()
        self._desired.reset()
        self._held = None

    def step(self, state: State, phase: GaitPhase) -> Command:
        desired = self._desired.step(state, phase)
        virtual_mass = self._virtual_masses[phase.support == Support.DOUBLE_STANCE]
        effort = self.leg_effort(state, phase, desired, virtual_mass)
        if not self._others:
            return Command(effort=effort, desired_interaction_torque=desired)
        held = self._held = state.position if self._held is None else self._held
        stiffness, damping = self._hold_gains
        all_efforts = self._in_effort_mode * (stiffness * (held - state.position) - damping * state.velocity)
        all_desired = np.zeros_like(held)
        all_efforts[self.legs], all_desired[self.legs] = effort, desired
        return Command(effort=all_efforts, position=held, velocity=0 * held, desired_interaction_torque=all_desired)

    @abstractmethod
    def leg_effort(self, state: State, phase: GaitPhase, desired: Array, virtual_mass: Array) -> Array:
        """Motor torques (Nm) for `LEG_JOINTS`; `virtual_mass` has the backpack first."""

    def friction(self, velocity: Array) -> Array:
        """What the motors must add to overcome eq. 11, Nm."""
        return self._coulomb * np.tanh(velocity / self._friction_speed) + self._viscous * velocity

    def coordinates(self, state: State) -> tuple[Array, Array]:
        """The stance model's positions and velocities."""
        position, velocity = np.empty((2, 5))
        position[0], position[1:] = state.base_pitch, state.position[self.legs]
        velocity[0], velocity[1:] = state.base_pitch_rate, state.velocity[self.legs]
        return position, velocity
