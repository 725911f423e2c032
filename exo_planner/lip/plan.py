"""`replan` and its result."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.kernels import Record, kernel
from exo_planner.lip.cop_profile import COM, COM_VELOCITY, COP, sample, set_optimal, set_two_levels, squared_cop
from exo_planner.lip.durations import AXIS, feasible_intervals, least_error_duration

Pair: TypeAlias = Sequence[float] | Array
_LONGEST = 300.0  # ω·T; beyond it exp(2ωT) overflows
_PAIRS = ("com", "com_velocity", "com_final", "com_velocity_final", "cop_min", "cop_max")


class LipPlan:
    """Times are seconds from the plan's start, clipped to its duration; one time gives [x, y], several a row each.

    If `feasible` is false no duration reaches the final state, and `intervals` is empty. The plan then holds the CoP
    still, in the box, for the duration that ends with the least error in the divergent component of motion.
    """

    __slots__ = ("_intervals", "_solution", "duration", "feasible")

    def __init__(self, duration: float, intervals: Array, solution: tuple[np.ndarray, float, float]) -> None:
        """`solution` is an `AXIS` for x and for y, ω (1/s), and the duration in 1/ω."""
        self.feasible = len(intervals) > 0
        self.duration = duration
        self._intervals = intervals
        self._solution = solution

    @property
    def intervals(self) -> list[tuple[float, float]]:
        """The feasible durations within the window, s: closed intervals, rising."""
        return [(start, end) for start, end in self._intervals.tolist()]

    @property
    def cost(self) -> float:
        """∫|CoP − the box's centre|² dt, m²·s."""
        axes, omega, duration = self._solution
        return float(squared_cop(axes, duration) / omega)

    def cop(self, t: float | Pair) -> Array:
        """The centre of pressure, m."""
        return self._quantity(t, COP)

    def com(self, t: float | Pair) -> Array:
        """The centre of mass, m."""
        return self._quantity(t, COM)

    def com_velocity(self, t: float | Pair) -> Array:
        """The centre of mass's velocity, m/s."""
        return self._quantity(t, COM_VELOCITY)

    def sample(self, times: Array) -> Array:
        """All three at once: [time, (CoM, its velocity, CoP), axis]."""
        return sample(*self._solution, times)

    def _quantity(self, t: float | Pair, index: int) -> Array:
        times = np.array(t, dtype=float)
        return self.sample(times.ravel())[:, index].reshape(*times.shape, 2)


def replan(
    omega: float,
    com: Pair,
    com_velocity: Pair,
    com_final: Pair,
    com_velocity_final: Pair,
    cop_min: Pair,
    cop_max: Pair,
    target_duration: float,
    window: tuple[float, float] = (0.02, 5.0),
) -> LipPlan:
    """The feasible duration nearest to the target (s), and over it the CoP of least ∫|CoP − the box's centre|².

    The pendulum is c̈ = ω²(c − CoP), with ω in 1/s. Pairs are [x, y], in m and m/s. Durations outside `window` (s) are
    not considered. The result is exact: margins are the caller's business.
    """
    pairs = (com, com_velocity, com_final, com_velocity_final, cop_min, cop_max)
    try:
        given = np.array(pairs, dtype=float)
    except (TypeError, ValueError):
        given = np.zeros(0)
    shortest, longest = window
    if given.shape == (6, 2) and omega > 0 and 0 < shortest <= longest <= _LONGEST / omega:
        duration, scaled, intervals, axes = _solve(
            float(omega), given, float(target_duration), float(shortest), float(longest)
        )
        if duration > 0:
            return LipPlan(duration, intervals, (axes, float(omega), scaled))
    raise InputError(f"replan: {_objection(omega, pairs, target_duration, window)}")


def _objection(omega: float, pairs: tuple[Pair, ...], target: float, window: tuple[float, float]) -> str:
    for name, pair in zip(_PAIRS, pairs, strict=True):
        try:
            usable = np.shape(pair) == (2,) and np.isfinite(np.array(pair, dtype=float)).all()
        except (TypeError, ValueError):
            usable = False
        if not usable:
            return f"{name} is {pair!r}. Give two finite numbers, [x, y]."
    if not 0 < omega < math.inf:
        return f"omega is {omega}. Give √(g / the CoM's height), in 1/s."
    if not 0 < window[0] <= window[1] <= _LONGEST / omega:
        return f"window is {window}. Give (shortest, longest), above 0 and up to {_LONGEST / omega:.0f} s."
    if math.isnan(target):
        return "target_duration is NaN. Give seconds."
    return f"cop_min {pairs[4]} must lie below cop_max {pairs[5]} on both axes."


@kernel
def _solve(
    omega: float, given: Array, target: float, shortest: float, longest: float
) -> tuple[float, float, Array, np.ndarray]:
    """The duration in s (0 for unusable input) and in 1/ω, the intervals in s, and an `AXIS` for x and for y."""
    axes = np.empty(2, AXIS)
    if math.isnan(target) or not (_pose(axes[0], given[:, 0], omega) and _pose(axes[1], given[:, 1], omega)):
        return 0.0, 0.0, np.empty((0, 2)), axes
    target = min(max(target, shortest), longest)
    intervals = feasible_intervals(axes, omega * shortest, omega * longest)
    scaled = math.inf
    for interval in intervals:
        start, end = interval
        nearest = min(max(omega * target, start), end)
        scaled = nearest if abs(nearest - omega * target) < abs(scaled - omega * target) else scaled
        for index, time in enumerate(interval):
            interval[index] = _seconds(time, omega, target, shortest, longest)
    if len(intervals):
        for axis in axes:
            set_optimal(axis, scaled)
    else:
        scaled = least_error_duration(axes, omega * target, omega * shortest, omega * longest)
        for axis in axes:
            _hold_still(axis, scaled)
    return _seconds(scaled, omega, target, shortest, longest), scaled, intervals, axes


@kernel
def _pose(axis: Record, given: Array, omega: float) -> bool:
    """Pose the problem from this axis's `_PAIRS`. False if they are unusable."""
    com, velocity, com_final, velocity_final, cop_min, cop_max = given
    axis.centre = (cop_max + cop_min) / 2
    axis.half_width = (cop_max - cop_min) / 2
    if not axis.half_width > 0:
        return False
    axis.xi_start = (com - axis.centre + velocity / omega) / axis.half_width
    axis.zeta_start = (com - axis.centre - velocity / omega) / axis.half_width
    axis.xi_final = (com_final - axis.centre + velocity_final / omega) / axis.half_width
    axis.zeta_final = (com_final - axis.centre - velocity_final / omega) / axis.half_width
    return math.isfinite(axis.xi_start + axis.zeta_start + axis.xi_final + axis.zeta_final)


@kernel
def _hold_still(axis: Record, duration: float) -> None:
    """The CoP rests where it brings ξ nearest to its goal."""
    decay = math.exp(-duration)
    level = min(max((axis.xi_start - axis.xi_final * decay) / (1 - decay), -1.0), 1.0)
    set_two_levels(axis, duration, level, duration, level)
    if abs(level) == 1:  # ξ does not get there
        axis.xi_final = level + (axis.xi_start - level) / decay


@kernel
def _seconds(scaled: float, omega: float, target: float, shortest: float, longest: float) -> float:
    """Times that the caller gave come back to the last bit."""
    for given in (target, shortest, longest):
        if scaled == omega * given:
            return given
    return scaled / omega
