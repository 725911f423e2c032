"""Sensors on a second CAN interface."""

import math
from collections.abc import Iterable
from contextlib import suppress

import can

from exo_hardware.canopen_bus.link import open_bus, waiting_frame
from exo_hardware.cia402.layout import Layout
from exo_hardware.sources.settings import LARGEST_STANDARD_IDENTIFIER, CanDevice, SentFrame
from exo_hardware.sources.source import Source

_MOST_FRAMES = 500  # at a time, so that a flood cannot hold the cycle


class CanSource(Source):
    """It is as old as the oldest of its frames, so one silent device among several is found."""

    def __init__(self, name: str, settings: CanDevice) -> None:
        super().__init__(name, settings, f"on {settings.interface}")
        self._name, self._settings = name, settings
        self._frames = {
            frame.id: (Layout(each.field for each in frame.fields), frame.fields) for frame in settings.frames
        }
        self._arrivals = dict.fromkeys(self._frames, -math.inf)
        self._too_short: dict[int, int] = {}  # bytes, by identifier
        self._requests = _messages(settings.request)
        self._bus: can.BusABC | None = None

    def open(self) -> None:
        settings = self._settings
        self._bus = open_bus(settings.adapter, settings.interface, settings.bitrate, f"sensors.{self._name}")
        self.restart()

    def restart(self) -> None:
        self._send(_messages(self._settings.start))

    def poll(self, now: float) -> None:
        if self._bus is None:
            return
        with suppress(can.CanError, OSError):  # an interface that is down shows as silence
            for _ in range(_MOST_FRAMES):
                if (message := waiting_frame(self._bus)) is None:
                    break
                self._take(message, now)
        self._send(self._requests)
        oldest = min(self._arrivals, key=self._arrivals.__getitem__)
        self.heard = self._arrivals[oldest]
        self.complaint = self._explain(oldest) if now - self.heard > self.timeout else ""

    def close(self) -> None:
        if self._bus is not None:
            with suppress(can.CanError, OSError):
                self._bus.shutdown()
            self._bus = None

    def _take(self, message: can.Message, now: float) -> None:
        identifier = message.arbitration_id
        is_data = not (message.is_remote_frame or message.is_error_frame)
        is_ours = identifier in self._frames and message.is_extended_id == (identifier > LARGEST_STANDARD_IDENTIFIER)
        if not (is_data and is_ours):
            return
        layout, fields = self._frames[identifier]
        if len(message.data) < layout.size:
            self._too_short[identifier] = len(message.data)
            return
        self._too_short.pop(identifier, None)
        self._arrivals[identifier] = now
        for field, raw in zip(fields, layout.unpack(message.data), strict=True):
            if field.signal:
                counts = math.remainder(raw - field.zero, 2**field.field.bits) if field.wraps else raw - field.zero
                self.values[field.signal] = counts * field.scale

    def _explain(self, identifier: int) -> str:
        if identifier in self._too_short:
            needed = self._frames[identifier][0].size
            return f"sends {self._too_short[identifier]} bytes in frame 0x{identifier:X}, whose fields need {needed}"
        if self.heard == -math.inf:
            return f"has never sent frame 0x{identifier:X}. Check its power, the bit rate, and `start` or `request`"
        return f"is stale: no frame 0x{identifier:X} for {self.timeout:g} s"

    def _send(self, messages: Iterable[can.Message]) -> None:
        for message in messages if self._bus else ():
            with suppress(can.CanError, OSError):  # an answer that never comes is found by its age
                self._bus.send(message, timeout=0)  # type: ignore[union-attr]


def _messages(frames: Iterable[SentFrame]) -> list[can.Message]:
    return [
        can.Message(arbitration_id=frame.id, data=frame.data, is_extended_id=frame.id > LARGEST_STANDARD_IDENTIFIER)
        for frame in frames
    ]
