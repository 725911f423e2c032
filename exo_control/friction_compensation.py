"""A controller for any set of joints: each drive cancels its own friction and the weight of its links."""

from pydantic import Field

from exo_core.gains import Gain
from exo_core.settings import Settings
from exo_core.signals import Command, State
from exo_dynamics.actuators.friction import quiet_friction
from exo_dynamics.models.hung_model import HungModel
from exo_dynamics.robot import Robot


class FrictionCompensationSettings(Settings):
    """The scenario's `friction_compensation` keys."""

    friction_share: Gain = Field(0.8, ge=0, le=1.2, description="Of the robot file's friction that is compensated")
    friction_speed: float = Field(0.05, gt=0, le=1, description="At which half the Coulomb friction is met, rad/s")
    weight_share: Gain = Field(1.0, ge=0, le=1.2, description="Of the links' weight that the drives carry")


class FrictionCompensation:
    """Feedforward from the robot file, so it needs no torque sensor. The base is taken to be upright."""

    def __init__(self, robot: Robot, settings: FrictionCompensationSettings | None = None) -> None:
        self._settings = settings or FrictionCompensationSettings()
        self._model = HungModel(robot)
        self._coulomb = robot.per_drive("coulomb_friction")
        self._viscous = robot.per_drive("viscous_friction")

    def reset(self) -> None:
        pass

    def tune(self, settings: FrictionCompensationSettings) -> None:
        """Take new gains while the robot runs."""
        self._settings = settings

    def step(self, state: State) -> Command:
        """The motor torques, Nm."""
        settings = self._settings
        speed = state.motor_velocity if state.motor_velocity.size else state.velocity
        friction = quiet_friction(speed, self._coulomb, self._viscous, settings.friction_speed)
        weight = self._model.gravity(state.position)
        return Command(effort=settings.friction_share * friction + settings.weight_share * weight)
