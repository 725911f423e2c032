"""The reference in double support, planned once at its start (Brunet 2023, footnote 3)."""

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import kernel
from exo_dynamics.models.vectors import store
from exo_planner.rehabilitation.cop_area import share_cop

_STRETCHES = np.array(sorted(1.04 ** np.arange(-10, 29), key=lambda stretch: abs(stretch - 1)))  # 0.68 to 3


class WeightTransfer:
    """The CoP runs through three points, at a steady speed between them, and so unloads a foot smoothly.

    The middle one brings the DCM to `dcm_final`. The duration is the nearest to the target that keeps it between the
    feet: `boxes` has their centres as rows. Everything is in m, in axes along the feet. If no duration does, the
    transfer starts from the nearest speed for which one would.
    """

    speed = 1.0  # of its playback

    def __init__(
        self,
        omega: float,
        start: Array,
        cop_final: Array,
        dcm_final: Array,
        boxes: Array,
        half_size: Array,
        target: float,
    ) -> None:
        """`start` has the rows CoM, its velocity and CoP."""
        self._omega, self._start = omega, start
        durations = target * _STRETCHES[:, None]
        decay = np.exp(-omega * durations / 2)
        lag = (1 - decay) / (omega * durations / 2)
        # ξ0 = ∫ω·exp(−ωt)·CoP dt + exp(−ωT)·ξf, solved for the middle point.
        rest = (
            start[0]
            + start[1] / omega
            - (1 - lag) * start[2]
            - decay * (lag - decay) * cop_final
            - decay**2 * dcm_final
        )
        weight = lag * (1 - decay)
        choice, middle, miss = _first_inside(rest / weight - boxes[0], boxes[1] - boxes[0], half_size)
        self.duration, self.feasible = float(durations[choice, 0]), miss < 1e-9
        self._knots = np.array([start[2], boxes[0] + middle, cop_final])
        if not self.feasible:  # the reference would run away; the feedback has a margin with which to make up the gap
            self._start = start.copy()
            self._start[1] += omega * (weight[choice] * self._knots[1] - rest[choice])

    def sample(self, times: Array) -> Array:
        """[time, (CoM, its velocity, CoP), axis]; after the end the CoP stays."""
        return _sample(self._omega, self._start, self._knots, self.duration / 2, times)


class RescaledTransfer:
    """A nominal transfer played at another speed, wherever that takes the CoP (eq. 10)."""

    def __init__(self, nominal: WeightTransfer, speed: float) -> None:
        self._nominal, self.speed = nominal, speed
        self.duration, self.feasible = nominal.duration / speed, nominal.feasible

    def sample(self, times: Array) -> Array:
        """As `WeightTransfer.sample`."""
        samples = self._nominal.sample(self.speed * times)
        samples[:, 1] *= self.speed
        samples[:, 2] += (1 - self.speed**2) * (samples[:, 0] - samples[:, 2])
        return samples


@kernel
def _first_inside(points: Array, span: Array, half_size: Array) -> tuple[int, Array, float]:
    """Or the one that lies least outside: its index, the point clipped, and by how much."""
    best = 0
    least = np.inf
    clipped = np.zeros(2)
    between = complex(span[0], span[1])
    for index, (x, y) in enumerate(points):
        share, offset = share_cop(complex(x, y), between, half_size)
        inside = offset + share * between
        miss = abs(inside.real - x) + abs(inside.imag - y)
        if miss < least - 1e-9:
            best = index
            least = miss
            store(clipped, (inside.real, inside.imag))
    return best, clipped, least


@kernel
def _sample(omega: float, start: Array, knots: Array, half: float, times: Array) -> Array:
    """The DCM ξ and its convergent twin ζ, in closed form over each piece. `half` is the first two's duration, s."""
    samples = np.empty((len(times), 3, 2))
    for row in range(len(times)):
        for axis in range(2):
            com, velocity, cop = start[:, axis]
            xi = com + velocity / omega
            zeta = com - velocity / omega
            left = times[row]
            for piece in range(3):
                span = min(left, half) if piece < 2 else left
                lead = (knots[piece + 1, axis] - knots[piece, axis]) / (omega * half) if piece < 2 else 0.0
                growth = np.exp(omega * span)
                moved = lead * omega * span
                xi = cop + moved + lead + (xi - cop - lead) * growth
                zeta = cop + moved - lead + (zeta - cop + lead) / growth
                cop += moved
                left -= span
            store(samples[row, :, axis], ((xi + zeta) / 2, omega * (xi - zeta) / 2, cop))
    return samples
