"""Lets a controller take over with no step in what the drives are sent."""

import numpy as np

from exo_core.arrays import Array


class Handover:
    """The gap between the last targets and the newcomer's first is added to its commands, and faded out.

    Unlike a cross-fade, this keeps the newcomer's feedback at its full gain, which a balancing robot needs.
    """

    def __init__(self, sent: Array, first: Array, cycles: int) -> None:
        self._start, self._gap = sent.copy(), sent - first
        self._cycles = self._left = max(cycles, 1)

    @property
    def done(self) -> bool:
        """Whether the controller's command now passes unchanged."""
        return self._left <= 0

    def blend(self, wanted: Array) -> Array:
        """Always between the targets at the start and `wanted`, even if the first command was wild."""
        shifted = wanted + self._gap * (self._left / self._cycles)
        self._left -= 1
        return np.minimum(np.maximum(shifted, np.minimum(self._start, wanted)), np.maximum(self._start, wanted))
