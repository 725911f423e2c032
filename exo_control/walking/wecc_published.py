"""Whole-exoskeleton closed-loop compensation as Küçüktabak 2024 gives it, in fig. 4."""

import numpy as np

from exo_control.drive_table import effort_limit
from exo_control.walking.desired_torque import DesiredTorqueSettings
from exo_control.walking.torque_program import ProgramSettings, TorqueProgram
from exo_control.walking.virtual_mass import VirtualMassController, VirtualMassSettings
from exo_core.arrays import Array
from exo_core.signals import State
from exo_dynamics.models.stance_model import StanceModel
from exo_dynamics.robot import Robot
from exo_fsm.gait import GaitPhase, Support

_BOTH_WAYS = np.array([[-1.0], [1.0]])


class PublishedWeccSettings(VirtualMassSettings, ProgramSettings):
    """The virtual mass's keys and the quadratic program's."""


class PublishedWecc(VirtualMassController):
    """Gives the whole robot's model the virtual mass's accelerations, as far as the drives' limits allow."""

    def __init__(self, robot: Robot, settings: PublishedWeccSettings, desired: DesiredTorqueSettings) -> None:
        super().__init__(robot, settings, desired)
        self._model = StanceModel(robot)
        self._period = robot.period
        self._program = TorqueProgram(4, settings.solver)
        self._ratings = self.per_leg_drive("max_effort"), self.per_leg_drive("max_power")
        self._max_speed = settings.speed_share * self.per_leg_drive("max_speed")

    def reset(self) -> None:
        super().reset()
        self._program.reset()

    def leg_effort(self, state: State, phase: GaitPhase, desired: Array) -> Array:
        position, velocity = self.coordinates(state)
        self._model.update(position, velocity)
        mass = self._model.blend(state.left_load_share).mass
        speed = velocity[1:]
        if phase.support == Support.FLIGHT:  # which the paper leaves out; a hanging robot's backpack is held
            mass = self._model.flight().mass[2:, 2:]
            mass[0, 1:] = mass[1:, 0] = 0.0
        estimate = np.concatenate(([state.base_interaction_torque], state.interaction_torque[self.legs]))
        interaction = self.torque_filter.step(estimate)
        wanted = (interaction - np.concatenate(([0.0], desired))) / self.virtual_mass(phase)  # eq. 21

        # b + g + f·Jᵀ is the estimate plus the measured torque, so the QP has the estimator's own squeeze force f.
        unbalanced = estimate - interaction + np.concatenate(([0.0], state.link_torque[self.legs]))
        # Eq. 24's first row has no motor: it gives the backpack's acceleration as free + coupling · q̈.
        free = -unbalanced[0] / mass[0, 0]
        coupling = -mass[0, 1:] / mass[0, 0]
        inertia = mass[1:, 1:] + np.outer(mass[1:, 0], coupling) + np.diag(self.rotor_inertia)
        offset = unbalanced[1:] + mass[1:, 0] * free + self.friction(speed)
        hessian = np.eye(4) + np.outer(coupling, coupling)
        gradient = coupling * (free - wanted[0]) - wanted[1:]
        limit = np.array(list(map(effort_limit, *self._ratings, speed)))
        accelerations = (_BOTH_WAYS * self._max_speed - speed) / self._period  # eq. 27
        return self._program.solve(hessian, gradient, inertia, offset, _BOTH_WAYS * limit, accelerations)
