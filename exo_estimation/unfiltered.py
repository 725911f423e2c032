"""The estimator for an experiment that wants the joints as they were measured."""

from exo_core.arrays import Array
from exo_core.signals import Sensors, State


class Unfiltered:
    """A rigid drive's motor is its joint."""

    def reset(self) -> None:
        pass

    def step(self, sensors: Sensors) -> State:
        """The joints' readings as a `State`. The base is left at its default."""
        return joint_state(sensors, sensors.position, sensors.velocity)


def joint_state(sensors: Sensors, position: Array, velocity: Array) -> State:
    """A `State` with these angles (rad) and speeds (rad/s), and the joints' other readings as they were measured."""
    elastic = sensors.motor_position.size
    return State(
        time=sensors.time,
        position=position,
        velocity=velocity,
        link_torque=sensors.link_torque,
        motor_position=sensors.motor_position if elastic else position,
        motor_velocity=sensors.motor_velocity if elastic else velocity,
        passive_position=sensors.passive_position,
    )
