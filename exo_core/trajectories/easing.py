"""Smooth ramps from 0 to 1, as `share` goes from 0 to 1. Outside that range they are constant.

Each takes a number or an array. A rate is a derivative by `share`: divide it by the ramp's duration, once per order.
"""

import math
from typing import Any

import numpy as np


def smoothstep(share: Any) -> Any:
    """The cubic that starts and ends with no speed."""
    share = _clipped(share)
    return share**2 * (3 - 2 * share)


def cosine_ramp(share: Any) -> Any:
    """Half a cosine wave, (1 − cos(π share)) / 2. It starts and ends with no speed."""
    sin = np.sin if isinstance(share, np.ndarray) else math.sin
    return sin(math.pi / 2 * _clipped(share)) ** 2


def cosine_ramp_rate(share: Any) -> Any:
    """The first derivative of `cosine_ramp`."""
    return math.pi / 2 * np.sin(math.pi * _clipped(share))


def minimum_jerk(share: Any) -> Any:
    """The quintic that starts and ends with no speed and no acceleration (Flash and Hogan 1985)."""
    share = _clipped(share)
    return share**3 * (10 - 15 * share + 6 * share**2)


def minimum_jerk_rates(share: Any) -> tuple[Any, Any]:
    """The first and the second derivative of `minimum_jerk`."""
    share = _clipped(share)
    return 30 * (share * (1 - share)) ** 2, 60 * share * (1 - share) * (1 - 2 * share)


def _clipped(share: Any) -> Any:
    if isinstance(share, np.ndarray):
        return np.clip(share, 0.0, 1.0)
    return 0.0 if share < 0 else 1.0 if share > 1 else share
