"""What the bridge needs from a sensor that is not on the drive bus."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable

from exo_hardware.sources.settings import ChannelSettings, SourceSettings


class Source(ABC):
    """One of the scenario's `sensors`. It is used from the cycle's thread alone, and never blocks.

    A subclass that gives channels may have `simulate(truth, random)`, which returns their values in a simulation.
    Nothing else is called there, so open devices in `open`, not when the object is made.
    """

    def __init__(self, name: str, settings: SourceSettings, place: str = "") -> None:
        self.label = f"the sensor {name} ({place})" if place else f"the sensor {name}"  # for messages
        self.timeout = settings.timeout  # s
        channels = settings.channels if isinstance(settings, ChannelSettings) else {}
        self.values = dict.fromkeys([*settings.signals, *channels], 0.0)  # the newest, in exo's units and signs
        self.heard = -math.inf  # when the oldest of `values` came, s on the monotonic clock
        self.complaint = ""  # why what arrives cannot be used

    def open(self) -> None:  # noqa: B027
        """Raises an ExoError."""

    @abstractmethod
    def poll(self, now: float) -> None:
        """Take what has arrived. `now` is s on the monotonic clock."""

    def take(self, values: Iterable[float], now: float) -> None:
        """For `poll`: a new reading, with a number for each of `values`."""
        numbers = [float(value) for value in values]
        if len(numbers) != len(self.values):
            self.complaint = f"sends {len(numbers)} numbers, where the scenario names {len(self.values)}"
            return
        self.values.update(zip(self.values, numbers, strict=True))
        self.heard = now
        self.complaint = ""

    def restart(self) -> None:  # noqa: B027
        """Wake a device that has fallen silent."""

    def close(self) -> None:  # noqa: B027
        """It may not have been opened."""

    def problem(self, now: float) -> str:
        """Why `values` must not be trusted, or nothing."""
        if now - self.heard <= self.timeout:
            return ""
        if self.complaint:
            return f"{self.label} {self.complaint}"
        if self.heard == -math.inf:
            return f"{self.label} has sent nothing. Check that it is connected, and that its driver runs"
        return f"{self.label} is stale: no new reading for {self.timeout:g} s"
