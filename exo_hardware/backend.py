"""What the bridge needs from a robot, real or simulated."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from exo_core.signals import Command, Sensors


class Backend(ABC):
    """A hardware component with ros2_control's lifecycle.

    The bridge calls `configure`, then `read` and `write` once a cycle until `shutdown`. Between `activate` and
    `deactivate` the drives are enabled; outside, `write` still comes every cycle and must be ignored. The
    lifecycle calls raise `HardwareError`. `read` and `write` do not: they report through `faults` and keep serving
    the drives that still answer, because those must get the robot's safe state.
    """

    def configure(self) -> None:  # noqa: B027
        """Open the bus and set the devices up, their watchdogs included. No drive is enabled."""

    def activate(self) -> None:  # noqa: B027
        """Enable the drives, with their targets at the measured position and no effort."""

    def deactivate(self) -> None:  # noqa: B027
        """Disable the drives. On a robot that carries its wearer (`hold`), they or their brakes must go on holding."""

    def shutdown(self) -> None:  # noqa: B027
        """Leave enabled drives in the robot's safe state, as far as they can keep it alone, and close the bus."""

    def faults(self) -> Sequence[str]:
        """What has gone wrong since `reset_faults`, each naming its device. Asked every cycle."""
        return ()

    def reset_faults(self) -> None:  # noqa: B027
        """Forget the faults; one that still holds is reported again."""

    def warnings(self) -> Sequence[str]:
        """Cautions that last, in words; they stop nothing. Asked every cycle, and shown in the terminal and results."""
        return ()

    def diagnostics(self) -> Mapping[str, str]:
        """Counters and states for `diagnostics`."""
        return {}

    def unmeasured(self) -> Sequence[str]:
        """Signals that a controller needs and `read` does not give, such as `imu/angular_velocity_x`.

        The robot is not activated until the scenario's `sensors` provide them.
        """
        return ()

    def period_correction(self) -> float:
        """s that the cycle's clock adds to its next period, to stay in step with the hardware's."""
        return 0.0

    @abstractmethod
    def read(self) -> Sensors:
        """A new frame in exo's units and signs. The bridge fills in its time and the operator's inputs."""

    @abstractmethod
    def write(self, command: Command) -> None:
        """Send a command that has passed safety. A simulated robot then advances by one period."""
