"""What the bridge needs from a sensor that is not on the drive bus."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence


class Source(ABC):
    """One of the scenario's `sensors`. It is used from the cycle's thread alone, and never blocks."""

    def __init__(self, label: str, signals: Sequence[str], timeout: float) -> None:
        self.label = label  # for messages
        self.timeout = timeout  # s
        self.values = dict.fromkeys(signals, 0.0)  # the newest, in exo's units and signs
        self.heard = -math.inf  # when the oldest of `values` came, s on the monotonic clock
        self.complaint = ""  # why what arrives cannot be used

    @abstractmethod
    def open(self) -> None:
        """Raises an ExoError."""

    @abstractmethod
    def poll(self, now: float) -> None:
        """Take what has arrived. `now` is s on the monotonic clock."""

    def restart(self) -> None:  # noqa: B027
        """Wake a device that has fallen silent."""

    @abstractmethod
    def close(self) -> None:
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
