"""The estimator for any set of joints. It needs nothing but their encoders."""

from exo_core.signals import Sensors, State
from exo_dynamics.models.hung_model import HungModel
from exo_dynamics.robot import Robot
from exo_estimation.joint_filter import JointFilter, JointFilterSettings
from exo_estimation.unfiltered import joint_state


class JointEstimator:
    """Filters each joint's angle and speed. The base is taken to be upright and still.

    If every drive has a torque sensor, the interaction torque is the links' weight less the link torque (Küçüktabak
    2024, eq. 20). That neglects the links' inertia, and counts the ground's push on a foot as the wearer's.
    """

    def __init__(self, robot: Robot, settings: JointFilterSettings | None = None) -> None:
        self._filter = JointFilter(robot.period, settings or JointFilterSettings())
        self._model = HungModel(robot) if "link_torque" in robot.sensors else None

    def reset(self) -> None:
        self._filter.reset()

    def step(self, sensors: Sensors) -> State:
        """`interaction_torque` is empty if a drive has no torque sensor."""
        position, velocity, acceleration = self._filter.step(sensors.position, sensors.velocity)
        state = joint_state(sensors, position, velocity)
        state.acceleration = acceleration
        state.requested_torque = sensors.requested_torque
        if self._model:
            state.interaction_torque = self._model.gravity(position) - sensors.link_torque
        return state
