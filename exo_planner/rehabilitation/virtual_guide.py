"""Virtual guides for the swing leg (Brunet 2023, section II-B)."""

from typing import NamedTuple

import numpy as np

from exo_core.arrays import Array
from exo_core.trajectories.easing import minimum_jerk, minimum_jerk_rates
from exo_dynamics.actuators.impedance import impedance
from exo_planner.rehabilitation.gait_settings import OVERRUN
from exo_planner.rehabilitation.nominal_gait import COM, STANCE_JOINTS, SWING_JOINTS, NominalStep

_SAMPLES = 2000
_JOINING = 0.6  # share of the swing over which the path closes the gap to where the leg really lifted off
# The columns of a path's table. `_GAP` is the share of that gap left, with its rates.
_PATH, _GAP, _TIMING, _COM, _STANCE = slice(0, 18), slice(18, 21), slice(21, 24), slice(24, 30), slice(30, None)


class GuidePoint(NamedTuple):
    """The path at one arc length σ, and the nominal gait there."""

    position: Array  # P, rad
    tangent: Array  # dP/dσ
    curvature: Array  # d²P/dσ²
    time: float  # s since lift-off, at nominal speed
    speed: float  # the nominal dσ/dt, rad/s
    acceleration: float  # the nominal d²σ/dt², rad/s²
    com: Array  # m, and its first two derivatives in nominal time: a row [x, y] each
    stance: Array  # rad


class SwingPath:
    """The swing leg's nominal joint path, by arc length. It runs straight on past `length`, for a late footfall."""

    def __init__(self, step: NominalStep) -> None:
        from scipy.integrate import cumulative_simpson

        fine = np.linspace(0, step.duration, _SAMPLES)
        speeds = np.linalg.norm(step.curve(fine, 1)[:, SWING_JOINTS], axis=1)
        lengths = cumulative_simpson(speeds, x=fine, initial=0)
        self.duration, self.length = step.duration, float(lengths[-1])
        self.end = self.length + OVERRUN * float(speeds[-1])
        self._spacing = self.end / (_SAMPLES - 1)

        sigma = np.linspace(0, self.end, _SAMPLES)
        time = np.interp(sigma, lengths, fine)
        beyond = np.maximum(sigma - self.length, 0)[:, None]
        gait = np.stack([step.curve(time, order) for order in range(3)], axis=1)
        gait[sigma > self.length, 2] = 0
        position, velocity, acceleration = gait[:, :, SWING_JOINTS].transpose(1, 0, 2)
        speed = np.linalg.norm(velocity, axis=1, keepdims=True)
        tangent = velocity / speed
        along = np.sum(tangent * acceleration, axis=1, keepdims=True)
        reach = np.interp(_JOINING * step.duration, fine, lengths)
        slope, bend = minimum_jerk_rates(1 - sigma / reach)
        joining = [minimum_jerk(1 - sigma / reach), -slope / reach, bend / reach**2]
        self._table = np.column_stack(
            [
                position + beyond * tangent,
                tangent,
                (acceleration - along * tangent) / speed**2,
                *joining,
                time[:, None] + beyond / speed,
                speed,
                along,
                gait[:, :, COM].reshape(-1, 6),
                gait[:, 0, STANCE_JOINTS],
            ]
        )
        self._slopes = np.diff(self._table, axis=0, append=self._table[-1:])

    def at(self, sigma: float, gap: Array | None = None) -> GuidePoint:
        """`gap` (rad) is how far from the path's start the leg lifted off."""
        index, share = divmod(min(max(sigma, 0.0), self.end) / self._spacing, 1)
        row = self._table[int(index)] + share * self._slopes[int(index)]
        path = row[_PATH].reshape(3, 6)
        if gap is not None and row[_GAP.start]:
            path += row[_GAP, None] * gap
        time, speed, acceleration = row[_TIMING].tolist()
        return GuidePoint(path[0], path[1], path[2], time, speed, acceleration, row[_COM].reshape(3, 2), row[_STANCE])


def target_velocity(point: GuidePoint, position: Array, velocity: Array, stiffness: Array, damping: Array) -> float:
    """Eq. 5: the dσ/dt (rad/s) at which the guide's PD (eq. 3) neither pushes nor brakes along the path."""
    effort = impedance(stiffness, damping, position - point.position, velocity)
    return float(point.tangent @ effort) / float(point.tangent @ (damping * point.tangent))
