"""The production driver, with the plant at the far end of its bus."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Protocol

from exo_core.signals import Command, Sensors
from exo_hardware.cia402.backend import DriveBackend
from exo_hardware.cia402.transport import Transport
from exo_hardware.signal_names import sensor_places
from exo_sim.plant.wiring import WiredPlant

if TYPE_CHECKING:
    from exo_sim.plant.plant import Plant


class Emulator(Protocol):
    """The devices at the far end of an emulated bus."""

    advancing: bool  # whether a bus cycle steps the plant

    def transport(self) -> Transport:
        """The master's end of the bus."""

    def idle(self, cycles: int) -> None:
        """Let time pass with no master on the bus."""

    def access(self, order: str, address: int, path: str, *arguments: Any) -> Any:
        """Make or observe a fault, as in `access("call", 2, "device.fail", 0x2310)`; also `get` and `set`."""


class EmulatedBackend(DriveBackend):
    """The plant advances in `write`, as on `sim`. The cycles that enable or stop the drives take none of its time."""

    def __init__(self, emulator: Emulator, plant: "Plant") -> None:
        self.emulator = emulator
        super().__init__(emulator.transport())
        self._plant = WiredPlant(plant, self.plan.robot)
        places = sensor_places(self.plan.robot)
        self._off_the_bus = [places[name] for name in self.plan.unmeasured]

    def read(self) -> Sensors:
        """The plant also stands in for the sensors that are not on this bus, such as the X2's IMU."""
        sensors = super().read()
        if self._off_the_bus:
            measured = self._plant.sensors()
            for field, index in self._off_the_bus:
                getattr(sensors, field)[index] = getattr(measured, field)[index]
        return sensors

    def write(self, command: Command) -> None:
        with self._advancing():
            super().write(command)

    def home(self, joint: str) -> float:
        with self._advancing():
            return super().home(joint)

    @contextmanager
    def _advancing(self) -> Iterator[None]:
        self.emulator.advancing = True
        try:
            yield
        finally:
            self.emulator.advancing = False

    def _wait_a_period(self) -> None:
        """Emulated devices have answered by the time a cycle is sent."""
