"""A sensor of one's own: an amplifier that sends each EMG sample to this computer as a little-endian double."""

import socket
from contextlib import suppress

import numpy as np

import exo


class AmplifierSettings(exo.ChannelSettings):
    port: int = exo.Field(5001, ge=1024, le=65535, description="To which the amplifier sends")


class UdpEmg(exo.Source):
    def __init__(self, robot: exo.Robot, name: str, settings: AmplifierSettings) -> None:
        super().__init__(name, settings)
        self._port = settings.port
        self._socket = socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)

    def open(self) -> None:
        self._socket.bind(("127.0.0.1", self._port))

    def poll(self, now: float) -> None:
        with suppress(BlockingIOError):
            while packet := self._socket.recv(4096):
                self.take(np.frombuffer(packet, "<f8", len(packet) // 8), now)

    def close(self) -> None:
        self._socket.close()

    def simulate(self, truth: exo.Truth, random: np.random.Generator) -> float:
        """Noise that grows with the wearer's knee extension torque, by an assumed 0.05 mV/Nm."""
        return random.normal(0, 0.005 + 0.05 * max(-exo.wearer_torque(truth, "right_knee_flexion"), 0))
