"""Between the stages and a backend: lifecycle, watchdog, latched faults and the safe state."""

import numpy as np

from exo_dynamics.arrays import Array
from exo_dynamics.robot import Robot
from exo_dynamics.signals import BridgeStatus, Command, Sensors
from exo_hardware.backend import Backend
from exo_hardware.safety import Safety, SafetySettings, motor_state


class Bridge:
    """Call `read`, then `write`, once a cycle."""

    def __init__(self, backend: Backend, robot: Robot, settings: SafetySettings) -> None:
        self.backend, self.settings = backend, settings
        self._safety = Safety(robot)
        self._idle = Command(effort=np.zeros(len(robot.names)))
        self._command: Command | None = None
        self._held: Array | None = None
        self.active = False
        self.activation = 0
        self.fault = ""

    def activate(self) -> None:
        self.backend.activate()
        self.active, self._command, self._held = True, None, None
        self.activation += 1

    def stop(self) -> None:
        """Leave the controller for the robot's safe state."""
        self.active = False

    def trip(self, fault: str) -> None:
        """Latch a fault; the first one stands."""
        self.fault = self.fault or fault
        self.stop()

    def read(self) -> Sensors:
        self._sensors = sensors = self.backend.read()
        for fault in self.backend.faults():
            self.trip(fault)
        return sensors

    def write(self, command: Command | None) -> BridgeStatus:
        """With no fresh command, the last one stands; the caller's watchdog bounds for how long."""
        if command is not None and self.active:
            if objection := self._safety.objection(command):
                self.trip(objection)
            self._command = command
        wanted = self._command if self.active else None
        if wanted is None and self.activation:
            self._held = motor_state(self._sensors)[0] if self._held is None else self._held
            wanted = self._safety.safe_command(self._sensors, self._held)
        elif self.active:
            self._held = None
        wanted = wanted or self._idle
        sent = self._safety.limit(wanted, self._sensors)
        self.backend.write(sent)
        return BridgeStatus(
            effort=sent.effort,
            position=sent.position,
            velocity=sent.velocity,
            active=self.active,
            limited=bool(np.abs(sent.effort - wanted.effort).max() > 0.1),
            fault=self.fault,
        )
