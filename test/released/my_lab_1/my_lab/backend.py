"""A backend of one's own: a board that answers each UDP packet of torques with a packet of readings.

Both hold little-endian doubles in exo's units and signs. The board must drop its torques when packets stop.
"""

import socket

import numpy as np

from exo_dynamics.errors import HardwareError
from exo_dynamics.robot import Robot
from exo_dynamics.signals import Command, Sensors
from exo_hardware.backend import Backend


class UdpBoard(Backend):
    def __init__(self, robot: Robot, port: int, host: str = "127.0.0.1", timeout: float = 0.002) -> None:
        self._address, self._joints, self._active, self._faults = (host, port), len(robot.names), False, list[str]()
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.settimeout(timeout)

    def configure(self) -> None:
        self._socket.connect(self._address)  # so that no other sender is heard
        self.write(Command(effort=np.zeros(self._joints)))
        if self._faults:
            raise HardwareError(self._faults[0])

    def activate(self) -> None:
        self._active = True

    def deactivate(self) -> None:
        self._active = False

    def shutdown(self) -> None:
        self._socket.close()

    def faults(self) -> list[str]:
        return self._faults

    def reset_faults(self) -> None:
        self._faults = []

    def write(self, command: Command) -> None:
        try:
            self._socket.send((self._active * command.effort).astype("<f8").tobytes())
            self._readings = np.frombuffer(self._socket.recv(4096), "<f8").reshape(self._joints + 6, 3)
        except (OSError, ValueError) as error:
            self._faults = [f"the board at {self._address[0]}:{self._address[1]} gave no readings: {error}"]

    def read(self) -> Sensors:
        position, velocity, torque = self._readings[:-6].T.copy()  # a row for each joint, then the IMU and the feet
        gyro, accelerometer = self._readings[-6:-4]
        left, right = self._readings[-4:].reshape(2, 6)
        return Sensors(
            position=position,
            velocity=velocity,
            link_torque=torque,
            angular_velocity=gyro,
            linear_acceleration=accelerometer,
            left_foot_wrench=left,
            right_foot_wrench=right,
        )
