"""The `sim` backend: the plant with no bus in between."""

import numpy as np

from exo_core.signals import Command, Sensors
from exo_dynamics.robot import Robot
from exo_hardware.backend import Backend
from exo_sim.plant.plant import Plant
from exo_sim.plant.wiring import WiredPlant


class SimBackend(Backend):
    """Drives that are not enabled make no torque or, on a robot that carries its wearer, hold their position."""

    def __init__(self, plant: Plant, robot: Robot | None = None) -> None:
        """`robot` is the robot as the computer knows it, where a calibration has made that differ from the plant's."""
        robot = robot or plant.robot
        self._plant = WiredPlant(plant, robot)
        modes = [drive.mode for drive in robot.drives.values()]
        self._modes = None if modes == [drive.mode for drive in plant.robot.drives.values()] else modes
        self._holds = plant.robot.file.safe_state.kind == "hold"
        self._enabled = False
        self._held: Command | None = None

    def activate(self) -> None:
        self._enabled, self._held = True, None

    def deactivate(self) -> None:
        self._enabled = False

    def shutdown(self) -> None:
        self.deactivate()

    def read(self) -> Sensors:
        return self._plant.sensors()

    def write(self, command: Command) -> None:
        plant, count = self._plant, len(command.effort)
        if self._enabled:
            plant.step(command, self._modes)
        elif self._holds:
            self._held = self._held or Command(effort=np.zeros(count), position=plant.motor_position)
            plant.step(self._held, ["position"] * count)
        else:
            plant.step(command, ["off"] * count)
