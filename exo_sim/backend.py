"""The `sim` backend: the plant with no bus in between."""

from exo_dynamics.signals import Command, Sensors
from exo_hardware.backend import Backend
from exo_sim.plant import Plant


class SimBackend(Backend):
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._enabled = False

    def activate(self) -> None:
        self._enabled = True

    def deactivate(self) -> None:
        self._enabled = False

    def read(self) -> Sensors:
        return self._plant.sensors()

    def write(self, command: Command) -> None:
        self._plant.step(command, None if self._enabled else ["off"] * len(command.effort))
