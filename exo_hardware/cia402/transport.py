"""What the CiA 402 layer needs from a bus."""

import socket
from abc import abstractmethod
from collections.abc import Iterable
from contextlib import ExitStack

from exo_core.errors import InputError
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.cia402.axis import Axis
from exo_hardware.cia402.image import Inputs
from exo_hardware.cia402.nodes import Node
from exo_hardware.cia402.scan import Answer
from exo_hardware.cia402.sdo_channel import SdoChannel


class Transport(SdoChannel):
    """A cycle is `send`, then `receive` a period later: the answers travel while the master does other work."""

    def __init__(self, plan: BusPlan, interface: str) -> None:
        super().__init__(plan)
        self._interface = interface
        self._nodes = {node.address: node for node in plan.nodes}
        self._resources = ExitStack()  # what `open` or `scan` has taken
        self.image: list[float] = []  # every node's inputs
        self.problems: list[str] = []  # latched

    @abstractmethod
    def open(self) -> None:
        """Open the interface, and make the devices ready for SDOs."""

    @abstractmethod
    def scan(self) -> dict[int, Answer]:
        """In place of `open`: what answers, by address. `close` must follow."""

    @abstractmethod
    def map_process_data(self, axis: Axis) -> None:
        """Arrange for the drive's feedback and commands to travel every cycle."""

    @abstractmethod
    def start(self) -> None:
        """Start the inputs, or restart them after a fault. No output reaches a drive before `arm`."""

    @abstractmethod
    def arm(self) -> None:
        """Start the outputs, and have the drives watch for the master."""

    @abstractmethod
    def disarm(self, axes: Iterable[Axis]) -> None:
        """Let these drives, which have reached their safe state, keep it when the cycle ends."""

    def close(self) -> None:
        """Close the interface, whatever state it is in."""
        self._resources.close()

    @abstractmethod
    def send(self) -> None:
        """Send every node's `outputs`, and ask for its inputs."""

    @abstractmethod
    def receive(self) -> None:
        """Update every node's `inputs`, sending first if nothing was sent since the last call."""

    @abstractmethod
    def explain(self, axis: Axis) -> None:
        """The drive has stopped by itself: look for the reason, without holding up the cycle."""

    def period_correction(self) -> float:
        """s to add to the next period, where the drives run on a clock of their own."""
        return 0.0

    def clear_image(self) -> None:
        """Forget where the devices' inputs are, before they are laid out again."""
        self.image.clear()
        for node in self.plan.nodes:
            node.inputs = Inputs(self.image)

    def report(self, problem: str, affected: Iterable[Node]) -> None:
        """Note a fault. A drive that the master cannot see or reach is left to its own safe state."""
        self.problems.append(problem)
        for node in affected:
            node.lost = True
            if isinstance(node, Axis):
                node.stop()


def claim_interface(name: str) -> socket.socket:
    """Keep other exo processes off an interface for as long as the result is open, or its process lives."""
    claim = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        claim.bind(f"\0exo-bus-{name}".encode()[:100])
    except OSError:
        claim.close()
        raise InputError(f"bus.interface: another exo process is using {name}. Stop it first.") from None
    return claim
