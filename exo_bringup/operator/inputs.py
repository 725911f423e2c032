"""Buttons, footholds and desired torque from other nodes. They enter the sensor frame, so that replay is exact."""

import math
import time
from collections import deque
from collections.abc import Sequence

import numpy as np

from exo_bringup.operator.names import DESIRED_TORQUE, FOOTHOLD
from exo_core.arrays import Array
from exo_core.signals import Sensors
from exo_hardware.bridge.bridge import Bridge

_FADE = 0.5  # s in which a desired torque comes, and goes
_WARNING_TIME = 3.0  # s
_DEAF_TIME = 0.5  # s after the last sign of a bag being played
_MAX_BUTTONS = 32


class OperatorInputs:
    """Silence is measured on the wall clock, which the publishers follow even when the simulation does not."""

    def __init__(self, bridge: Bridge, stopped_button: int | None = None) -> None:
        self._stopped_bit = 0 if stopped_button is None else 1 << stopped_button
        self._bridge, self._names = bridge, bridge.robot.names
        self._max_effort = bridge.robot.per_drive("max_effort")
        self._buttons, self._buttons_heard = 0, -math.inf
        self._footholds: deque[Array] = deque(maxlen=16)
        self._foothold, self._foothold_count = np.zeros(3), 0
        self._torque, self._torque_heard, self._torque_share = np.zeros(len(self._names)), -math.inf, 0.0
        self._warning, self._warned, self._deaf_until = "", -math.inf, -math.inf
        self._stop_pressed = False

    @property
    def warning(self) -> str:
        """What was rejected of late."""
        if self._warning and time.monotonic() - self._warned > _WARNING_TIME:
            self._warning = ""
        return self._warning

    def warn(self, text: str) -> None:
        self._warning, self._warned = text, time.monotonic()

    def ignore_for_now(self) -> None:
        """A bag is being played, and may hold these topics too."""
        self._deaf_until = time.monotonic() + _DEAF_TIME
        self._buttons_heard = self._torque_heard = -math.inf
        self._footholds.clear()

    def take_stop_button(self) -> bool:
        """Whether `safety.stop_button` is down, or has been since the last call, however briefly."""
        pressed, button = self._stop_pressed, self._bridge.settings.stop_button
        self._stop_pressed = False
        return pressed or (button is not None and bool(self._held_buttons() >> button & 1))

    def receive_buttons(self, buttons: Sequence[int]) -> None:
        mask = sum(1 << index for index, state in enumerate(buttons[:_MAX_BUTTONS]) if state)
        if (button := self._bridge.settings.stop_button) is not None:
            self._stop_pressed |= bool(mask >> button & 1)
        if self._listens():
            self._buttons, self._buttons_heard = mask, time.monotonic()

    def receive_foothold(self, point: Array) -> None:
        if not np.isfinite(point).all():
            self.warn(f"{FOOTHOLD}: a point that is not finite was rejected")
        elif self._listens():
            self._footholds.append(point)

    def receive_torque(self, names: Sequence[str], efforts: Sequence[float]) -> None:
        """Nm that the wearer should apply; a joint that is not named gets zero."""
        unknown = [name for name in names if name not in self._names]
        if unknown or len(names) != len(efforts) or len(set(names)) != len(names):
            cause = f"{unknown[0][:60]!r} is no driven joint" if unknown else "give one effort for each name, once"
            self.warn(f"{DESIRED_TORQUE} was rejected: {cause}")
        elif not all(map(math.isfinite, efforts)):
            name = next(name for name, effort in zip(names, efforts, strict=True) if not math.isfinite(effort))
            (self._bridge.trip if self._bridge.active else self.warn)(f"{DESIRED_TORQUE} for {name} is not finite")
        elif self._listens():
            self._torque, self._torque_heard = np.zeros(len(self._names)), time.monotonic()
            self._torque[[self._names.index(name) for name in names]] = efforts
            if np.abs(self._torque).max() > (bound := self._bridge.settings.max_requested_torque):
                self.warn(f"{DESIRED_TORQUE} is cut to {bound:g} Nm (safety.max_requested_torque)")

    def add_to(self, sensors: Sensors, scripted_buttons: int) -> None:
        """Once a cycle."""
        if self._footholds:
            self._foothold, self._foothold_count = self._footholds.popleft(), self._foothold_count + 1
        sensors.foothold, sensors.foothold_count = self._foothold, self._foothold_count
        bridge = self._bridge
        pressed = (self._held_buttons() | scripted_buttons) & ~self._stopped_bit
        sensors.buttons = pressed if bridge.active else pressed | self._stopped_bit
        step = bridge.robot.period / _FADE
        change = step if self._is_fresh(self._torque_heard) else -step
        self._torque_share = min(max(self._torque_share + change, 0.0), 1.0) if bridge.active else 0.0
        if self._torque_share:
            bound = np.minimum(self._max_effort, bridge.settings.max_requested_torque)
            sensors.requested_torque = self._torque_share * np.clip(self._torque, -bound, bound)

    def _held_buttons(self) -> int:
        return self._buttons if self._buttons and self._is_fresh(self._buttons_heard) else 0

    def _is_fresh(self, heard: float) -> bool:
        return time.monotonic() - heard < self._bridge.settings.input_timeout

    def _listens(self) -> bool:
        return time.monotonic() > self._deaf_until
