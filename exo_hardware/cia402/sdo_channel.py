"""Reading and writing the devices' dictionaries: all that setting a drive up needs of a bus."""

from abc import ABC, abstractmethod
from collections import Counter

from exo_core.errors import HardwareError
from exo_hardware.buses.bus_plan import BusPlan
from exo_hardware.cia402.nodes import Node
from exo_hardware.cia402.objects import Object

SDO_ATTEMPTS = 3


class Refused(HardwareError):
    """A device answered an SDO request with an abort."""


class SdoChannel(ABC):
    """A transport is one. So are a description file's dictionaries, on which `exo check` rehearses the start-up."""

    def __init__(self, plan: BusPlan) -> None:
        self.plan = plan
        self.counts: Counter[str] = Counter()

    @abstractmethod
    def read(self, node: Node, wanted: Object) -> int:
        """An SDO upload. It blocks, but keeps armed watchdogs fed."""

    @abstractmethod
    def write(self, node: Node, target: Object, value: int) -> None:
        """An SDO download. It blocks, but keeps armed watchdogs fed."""

    def read_if_present(self, node: Node, wanted: Object) -> int | None:
        """None if the device refuses the upload."""
        try:
            return self.read(node, wanted)
        except Refused:
            return None

    def accepts(self, node: Node, target: Object, value: int) -> bool:
        """Try a write, and tell whether the device acknowledged it."""
        try:
            self.write(node, target, value)
        except Refused:
            self.counts["optional settings refused"] += 1
            return False
        return True

    def ensure(self, node: Node, target: Object, value: int) -> bool:
        """Try a write, and tell by reading back whether the device now has that value."""
        self.accepts(node, target, value)
        return self.read_if_present(node, target) == value

    def ensure_if_present(self, node: Node, target: Object, value: int) -> bool:
        """As `ensure`, but also true of a device that has no such object."""
        self.accepts(node, target, value)
        return self.read_if_present(node, target) in (None, value)
