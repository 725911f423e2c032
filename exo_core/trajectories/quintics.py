"""Joint trajectories made of quintics that share position, velocity and acceleration where they meet."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from exo_core.arrays import Array

_POWERS = np.arange(6)
_DERIVATIVE = np.diag(np.arange(1.0, 6), 1)  # eq. 18, for one joint
_ORDERS = np.array([np.linalg.matrix_power(_DERIVATIVE, order) for order in range(3)])
# Eqs. 7 and 8: from position, velocity and acceleration at 0 and at 1 to a quintic's coefficients.
_FROM_ENDS = np.linalg.inv(np.concatenate([end**_POWERS @ _ORDERS for end in (0.0, 1.0)]))


@dataclass(frozen=True)
class Quintics:
    """C² by construction. Before the first knot and after the last, it stays there."""

    times: Array  # s, rising
    knots: Array  # [knot, (rad, rad/s, rad/s²), joint]

    @classmethod
    def between(cls, start: Array, end: Array, duration: float) -> "Quintics":
        """From one pose (rad) at rest to another. This fills gaps, and homes."""
        knots = np.zeros((2, 3, len(start)))
        knots[:, 0] = start, end
        return cls(np.array([0.0, duration]), knots)

    @property
    def duration(self) -> float:
        """The last knot's time, s."""
        return float(self.times[-1])

    def then(self, other: "Quintics") -> "Quintics":
        """This, followed by one whose first knot is this one's last."""
        if not np.array_equal(self.knots[-1], other.knots[0]):
            raise ValueError("the trajectories do not meet")
        times = np.concatenate([self.times, self.duration + other.times[1:]])
        return Quintics(times, np.concatenate([self.knots, other.knots[1:]]))

    def at(self, time: float) -> Array:
        """Rows: position, velocity and acceleration (eqs. 10 to 12)."""
        times = self._times
        if not times[0] < time < times[-1]:
            return np.asarray(self.knots[0 if time <= times[0] else -1])
        piece = bisect_right(times, time) - 1
        share = (time - times[piece]) / (times[piece + 1] - times[piece])
        return np.asarray(share**_POWERS @ self._coefficients[piece])

    def sample(self, times: Array) -> Array:
        """`at`, for many times: [time, order, joint]."""
        piece = np.clip(np.searchsorted(self.times, times, side="right") - 1, 0, len(self.times) - 2)
        share = np.clip((times - self.times[piece]) / np.diff(self.times)[piece], 0, 1)
        return np.asarray(np.einsum("tp,topj->toj", share[:, None] ** _POWERS, self._coefficients[piece]))

    @cached_property
    def _times(self) -> list[float]:
        return list(self.times.tolist())

    @cached_property
    def _coefficients(self) -> Array:
        """[piece, order, power, joint]."""
        scale = np.diff(self.times)[:, None, None] ** np.arange(3)[:, None]
        ends = np.concatenate([self.knots[:-1] * scale, self.knots[1:] * scale], axis=1)
        return np.asarray(_ORDERS @ (_FROM_ENDS @ ends)[:, None] / scale[..., None])
