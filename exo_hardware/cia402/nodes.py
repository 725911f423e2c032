"""The master's picture of a device on the bus."""

from dataclasses import dataclass, field

from exo_hardware.buses.bus_map import SensorField, SensorMap, SetupWrite
from exo_hardware.cia402.image import Inputs
from exo_hardware.cia402.layout import Layout


@dataclass(eq=False)
class Node:
    """A drive or a sensor. The transport fills `inputs` and sends `outputs`: raw values, by name."""

    name: str
    address: int  # the CANopen node id, or the place in the EtherCAT chain
    label: str  # for messages
    setup: list[SetupWrite]
    inputs: Inputs = field(default_factory=lambda: Inputs([]), init=False)
    outputs: dict[str, int] = field(default_factory=dict, init=False)
    emergency: int = field(default=0, init=False)  # the error code that it last announced
    lost: bool = field(default=False, init=False)  # its inputs are stale, and that has been reported


class SensorNode(Node):
    """A strain gauge, foot-force, IMU, encoder or button device."""

    def __init__(self, name: str, address: int, label: str, entry: SensorMap) -> None:
        super().__init__(name, address, label, entry.setup)
        self.period = entry.period
        self.timeout = entry.timeout
        self.frames = [Layout(each.field for each in frame) for frame in entry.frames]
        self.fields: dict[str, SensorField] = {
            each.signal: each for frame in entry.frames for each in frame if each.signal
        }
