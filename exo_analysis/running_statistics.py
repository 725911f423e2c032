"""Statistics of a signal that is read window by window, so that a long recording fits in memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from exo_core.arrays import Array


@dataclass
class RunningStatistics:
    """Over all the samples added so far. Each figure has the shape and the unit of one sample."""

    count: int = 0
    total: Any = 0.0
    absolute_total: Any = 0.0
    squares: Any = 0.0
    lowest: Any = np.inf
    highest: Any = -np.inf

    def add(self, samples: Array) -> None:
        """Take more samples, along the first axis. There may be none."""
        self.count += len(samples)
        self.total += samples.sum(axis=0)
        self.absolute_total += np.abs(samples).sum(axis=0)
        self.squares += (samples**2).sum(axis=0)
        self.lowest = np.minimum(self.lowest, samples.min(axis=0, initial=np.inf))
        self.highest = np.maximum(self.highest, samples.max(axis=0, initial=-np.inf))

    def mean(self) -> Any:
        """The arithmetic mean. Like the other averages, it needs at least one sample."""
        return self.total / self.count

    def mean_absolute(self) -> Any:
        """The mean of the absolute values."""
        return self.absolute_total / self.count

    def rms(self) -> Any:
        """The root mean square."""
        return np.sqrt(self.squares / self.count)

    def deviation(self) -> Any:
        """The standard deviation."""
        return np.sqrt(np.maximum(self.squares / self.count - self.mean() ** 2, 0))

    def peak(self) -> Any:
        """The largest absolute value."""
        return np.maximum(np.abs(self.lowest), np.abs(self.highest))
