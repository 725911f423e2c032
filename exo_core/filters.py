"""A first-order low-pass filter."""

import math

from exo_core.arrays import Array


class LowPass:
    """It starts at its first input, unless `reset` is given a value."""

    def __init__(self, cutoff: float, period: float) -> None:
        """`cutoff` in Hz, `period` in s."""
        self._weight = 1 - math.exp(-2 * math.pi * cutoff * period)
        self.reset()

    def reset(self, value: Array | None = None) -> None:
        self._value = value

    def step(self, value: Array) -> Array:
        self._value = value if self._value is None else self._value + self._weight * (value - self._value)
        return self._value
