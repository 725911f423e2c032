"""The last step before the drives; the same code on every backend."""

import numpy as np
from pydantic import Field

from exo_dynamics.arrays import Array
from exo_dynamics.robot import Robot
from exo_dynamics.settings import Settings
from exo_dynamics.signals import Command, Sensors


class SafetySettings(Settings):
    watchdog_cycles: int = Field(4, ge=1, le=100, description="Cycles without a fresh command before the safe state")


class Safety:
    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._max_effort, self._max_power = robot.per_drive("max_effort"), robot.per_drive("max_power")
        self._max_speed = robot.per_drive("max_speed")
        self._modes = np.array([drive.mode for drive in robot.drives.values()])

    def objection(self, command: Command) -> str:
        """Why a command cannot be used, or nothing."""
        for field in ("effort", "position", "velocity"):
            values = np.asarray(getattr(command, field))
            if values.shape != self._modes.shape and (values.size or field == "effort" or field in self._modes):
                return f"the command's {field} has {values.size} values for {len(self._modes)} joints"
            if not np.isfinite(values).all():
                return f"the command's {field} for {self._robot.names[np.isfinite(values).argmin()]} is not finite"
        return ""

    def limit(self, command: Command, sensors: Sensors) -> Command:
        bound = np.minimum(self._max_effort, self._max_power / np.maximum(np.abs(sensors.velocity), 1e-6))
        effort = np.minimum(np.maximum(command.effort, -bound), bound)
        return Command(effort=effort, position=command.position, velocity=command.velocity)

    def safe_command(self, sensors: Sensors, held: Array) -> Command:
        """Damping, or a hold at `held` (rad at the motors), as the robot's file says."""
        safe = self._robot.file.safe_state
        position, velocity = motor_state(sensors)
        error = held - position if safe.kind == "hold" else np.zeros_like(held)
        effort = np.where(self._modes == "effort", safe.stiffness * error - safe.damping * velocity, 0.0)
        return Command(
            effort=effort, position=position + error, velocity=np.where(self._modes == "velocity", 10 * error, 0.0)
        )


def motor_state(sensors: Sensors) -> tuple[Array, Array]:
    """The motors' angles (rad) and speeds (rad/s), at the joint."""
    if sensors.motor_position.size:
        return sensors.motor_position, sensors.motor_velocity
    return sensors.position, sensors.velocity
