"""The estimator for an experiment that wants the joints as they were measured."""

from exo_core.signals import Sensors, State


class Unfiltered:
    """A rigid drive's motor is its joint."""

    def reset(self) -> None:
        pass

    def step(self, sensors: Sensors) -> State:
        """The joints' readings as a `State`. The base is left at its default."""
        elastic = sensors.motor_position.size
        return State(
            time=sensors.time,
            position=sensors.position,
            velocity=sensors.velocity,
            link_torque=sensors.link_torque,
            motor_position=sensors.motor_position if elastic else sensors.position,
            motor_velocity=sensors.motor_velocity if elastic else sensors.velocity,
            passive_position=sensors.passive_position,
        )
