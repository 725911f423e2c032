"""The baselines of Küçüktabak 2024: independent double pendulums (appendix A), and no drives at all."""

import numpy as np

from exo_control.walking.desired_torque import DesiredTorqueSettings
from exo_control.walking.virtual_mass import VirtualMassController, VirtualMassSettings
from exo_core.arrays import Array
from exo_core.signals import Command, State
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.inertia import Inertia
from exo_dynamics.models.stance_model import Dynamics, StanceModel
from exo_dynamics.robot import Robot
from exo_fsm.gait import GaitPhase, feet_down


class LegPendulum:
    """Eq. 10: one leg, pinned at the ankle in stance and at the hip in swing, that knows of no other mass."""

    def __init__(self, robot: Robot, side: str) -> None:
        inertias = {name: own if name.startswith(side) else Inertia() for name, own in robot.inertias.items()}
        self._model = StanceModel(robot.with_inertias(inertias))
        self._left = side == "left"

    def dynamics(self, position: Array, velocity: Array, in_stance: bool) -> Dynamics:
        """At hip and knee, from the stance model's five coordinates."""
        self._model.update(position, velocity)
        whole = self._model.blend(float(self._left)) if in_stance else self._model.flight()
        own = slice(-4, -2) if self._left else slice(-2, None)
        return Dynamics(whole.mass[own, own], whole.bias[own])


class Simplified(VirtualMassController):
    """It leaves the wearer the weight of the backpack and of the other leg."""

    def __init__(self, robot: Robot, settings: VirtualMassSettings, desired: DesiredTorqueSettings) -> None:
        super().__init__(robot, settings, desired)
        self._pendulums = [LegPendulum(robot, side) for side in SIDES]

    def leg_effort(self, state: State, phase: GaitPhase, desired: Array) -> Array:
        position, velocity = self.coordinates(state)
        left, right = (
            pendulum.dynamics(position, velocity, down)
            for pendulum, down in zip(self._pendulums, feet_down(phase.support), strict=True)
        )
        bias = np.concatenate((left.bias, right.bias))
        interaction = self.torque_filter.step(bias - state.link_torque[self.legs])  # eq. 20, with the sign of eq. 15
        wanted = (interaction - desired) / self.virtual_mass(phase)[1:]
        inertial = np.concatenate((left.mass @ wanted[:2], right.mass @ wanted[2:])) + self.rotor_inertia * wanted
        return inertial + bias - interaction + self.friction(velocity[1:])


class NoDrive:
    """No torque. In simulation the drives are taken out too, as they were for the paper."""

    def reset(self) -> None:
        pass

    def step(self, state: State) -> Command:
        """Zero effort at every joint."""
        return Command(effort=np.zeros_like(state.position))
