"""Filters: the first-order low-pass for the cycle, and smoothing without lag for recordings."""

from typing import Any

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import formula


@formula
def low_pass(smoothed: Any, value: Any, weight: Any) -> Any:
    """One step of a first-order low-pass filter: `smoothed`, moved towards `value` by the share `weight`."""
    return smoothed + weight * (value - smoothed)


@formula
def cutoff_weight(cutoff: Any, period: float) -> Any:
    """The weight for a cutoff frequency (Hz), at one step every `period` (s). It is exact for a held input."""
    return 1 - np.exp(-2 * np.pi * cutoff * period)


@formula
def lag_weight(time_constant: float, period: float) -> float:
    """The weight for a time constant (s) of many periods (s), by Euler's rule. A short one filters nothing."""
    return min(period / time_constant, 1.0)


class LowPass:
    """A `low_pass` that keeps its own value. It starts at its first input, unless `reset` is given a value."""

    def __init__(self, cutoff: float, period: float) -> None:
        """`cutoff` in Hz, `period` in s."""
        self._weight = float(cutoff_weight(cutoff, period))
        self.reset()

    def reset(self, value: Array | None = None) -> None:
        """Start again from `value`, or from the next input."""
        self._value = value

    def step(self, value: Array) -> Array:
        """The filtered value, one period on."""
        self._value = value if self._value is None else low_pass(self._value, value, self._weight)
        return self._value


def zero_phase(
    values: Array, cutoff: float, rate: float, *, order: int, padding: int | None = None, kind: str = "lowpass"
) -> Array:
    """A Butterworth filter run forwards and backwards along the first axis, so that it has no lag.

    `cutoff` and the sample `rate` are in Hz. `padding` samples are mirrored at each end; `kind` may be "highpass".
    """
    from scipy.signal import butter, sosfiltfilt

    return np.asarray(sosfiltfilt(butter(order, cutoff, kind, fs=rate, output="sos"), values, axis=0, padlen=padding))
