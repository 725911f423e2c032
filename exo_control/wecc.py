"""WECC in a sturdier form: the measured link torque stands in for the link dynamics."""

import numpy as np
from pydantic import Field

from exo_control.desired_torque import DesiredTorqueSettings
from exo_control.low_pass import LowPass
from exo_control.torque_program import TorqueProgram
from exo_control.virtual_mass import VirtualMassController
from exo_control.wecc_published import ProgramSettings
from exo_dynamics.arrays import Array
from exo_dynamics.robot import Robot
from exo_dynamics.signals import State
from exo_dynamics.stance_model import StanceModel
from exo_fsm.gait import GaitPhase

_BOUND_HORIZON = 0.03  # s in which a speed bound is to be met; one period, as in eq. 27, chatters with any delay
_APPROACH_RATE = 15.0  # 1/s: the speed allowed towards a joint limit, per radian left
_STOP_MARGIN = 0.01  # rad inside the hard stops
_RETURN_SPEED = 0.2  # rad/s at most, back from beyond a limit


class WeccSettings(ProgramSettings):
    virtual_mass_scale: float = Field(
        0.5, ge=0.1, le=20, description="Times table IV; lower is lighter and less stable"
    )
    torque_cutoff: float = Field(40.0, gt=0, le=160, description="Of the filter on the interaction torque, Hz")
    inertia_share: float = Field(0.3, ge=0, le=1, description="Of the links' inertial torque added to the estimate")
    inertia_cutoff: float = Field(5.0, gt=0, le=50, description="Of the filter on that torque, Hz")
    backpack_weight: float = Field(0.01, ge=0, le=1, description="Of its acceleration error in the QP; a joint's is 1")


class Wecc(VirtualMassController):
    """motor torque = measured link torque + rotor inertia × desired acceleration + friction.

    The published form multiplies the desired acceleration by the stance leg's whole inertia, a loop gain that a few
    milliseconds of delay make unstable. Here it only has to accelerate the rotor, whatever hangs on the link.
    """

    def __init__(self, robot: Robot, settings: WeccSettings, desired: DesiredTorqueSettings) -> None:
        super().__init__(robot, settings, desired)
        self._model, self._settings = StanceModel(robot), settings
        max_effort, max_power, max_speed = (
            robot.per_drive(key)[self.legs] for key in ("max_effort", "max_power", "max_speed")
        )
        self._program = TorqueProgram(max_effort, max_power, settings.solver)
        self._max_speed = settings.speed_share * max_speed
        self._lower, self._upper = robot.lower[self.legs] + _STOP_MARGIN, robot.upper[self.legs] - _STOP_MARGIN
        self._inertial_filter = LowPass(settings.inertia_cutoff, robot.period)
        self._rotors = np.diag(self.rotor_inertia)

    def reset(self) -> None:
        super().reset()
        self._program.reset()
        self._inertial_filter.reset()

    def leg_effort(self, state: State, phase: GaitPhase, desired: Array, virtual_mass: Array) -> Array:
        settings = self._settings
        position, velocity = self.coordinates(state)
        self._model.update(position, velocity)
        mass, speed = self._model.blend(state.left_load_share).mass, velocity[1:]
        inertial = self._inertial_filter.step(mass[1:, 1:] @ state.acceleration[self.legs])
        interaction = self.torque_filter.step(state.interaction_torque[self.legs]) + settings.inertia_share * inertial
        wanted = (interaction - desired) / virtual_mass[1:]

        coupling = -mass[0, 1:] / mass[0, 0]  # the backpack's acceleration for the joints'
        weighted = settings.backpack_weight * coupling
        hessian = np.eye(4) + np.outer(weighted, coupling)
        gradient = -weighted * state.base_interaction_torque / virtual_mass[0] - wanted
        offset = state.link_torque[self.legs] + self.friction(speed)
        return self._program.solve(hessian, gradient, self._rotors, offset, speed, self._bounds(position[1:], speed))

    def _bounds(self, position: Array, speed: Array) -> tuple[Array, Array]:
        """On acceleration, so that speed and position keep their limits; beyond one, the joint is eased back."""
        slowest = np.minimum(np.maximum(_APPROACH_RATE * (self._lower - position), -self._max_speed), _RETURN_SPEED)
        fastest = np.maximum(np.minimum(_APPROACH_RATE * (self._upper - position), self._max_speed), -_RETURN_SPEED)
        return (slowest - speed) / _BOUND_HORIZON, (fastest - speed) / _BOUND_HORIZON
