"""The ramp by which a step's limits and its playback pass from one phase to the next."""

import math


def ease(share: float) -> float:
    """Smoothly from 0 to 1, and constant outside that range."""
    return math.sin(math.pi / 2 * min(max(share, 0.0), 1.0)) ** 2
