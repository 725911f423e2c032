"""`replan` and its result."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.kernels import kernel
from exo_planner.lip.cop_profile import ARCS, moments, sample, set_optimal, set_two_levels
from exo_planner.lip.durations import feasible_intervals, least_error_duration

Pair: TypeAlias = Sequence[float] | Array
_LONGEST = 300.0  # ω·T; beyond it exp(2ωT) overflows
_PAIRS = ("com", "com_velocity", "com_final", "com_velocity_final", "cop_min", "cop_max")


class LipPlan:
    """Times are seconds from the plan's start, clipped to its duration; one time gives [x, y], several a row each.

    If `feasible` is false no duration reaches the final state, and `intervals` is empty. The plan then holds the CoP
    still, in the box, for the duration that ends with the least error in the divergent component of motion.
    """

    __slots__ = ("_intervals", "_solution", "duration", "feasible")

    def __init__(self, duration: float, intervals: Array, solution: tuple[Array, Array, Array, float, float]) -> None:
        self.feasible, self.duration = len(intervals) > 0, duration
        self._intervals, self._solution = intervals, solution

    @property
    def intervals(self) -> list[tuple[float, float]]:
        """The feasible durations within the window, s: closed intervals, rising."""
        return [(start, end) for start, end in self._intervals.tolist()]

    @property
    def cost(self) -> float:
        """∫|CoP − the box's centre|² dt, m²·s."""
        profiles, _, box, omega, duration = self._solution
        total = 0.0
        for profile, half_width in zip(profiles, box[1], strict=True):
            _, _, g11, g12, g22 = moments(profile, duration, 0.0, duration)
            l1, l2 = profile[np.abs(profile[:, 2:]).sum(axis=1).argmax(), 2:]
            held = np.diff(profile[:, 0], prepend=0.0) @ profile[:, 1] ** 2
            total += half_width**2 * (held + l1 * l1 * g11 + 2 * l1 * l2 * g12 + l2 * l2 * g22) / omega
        return float(total)

    def cop(self, t: float | Pair) -> Array:
        """m."""
        return self._quantity(t, 2)

    def com(self, t: float | Pair) -> Array:
        """m."""
        return self._quantity(t, 0)

    def com_velocity(self, t: float | Pair) -> Array:
        """m/s."""
        return self._quantity(t, 1)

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
        duration, scaled, intervals, profiles, ends, box = _solve(
            float(omega), given, float(target_duration), float(shortest), float(longest)
        )
        if duration > 0:
            return LipPlan(duration, intervals, (profiles, ends, box, float(omega), scaled))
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
) -> tuple[float, float, Array, Array, Array, Array]:
    """The duration in s (0 for unusable input) and in 1/ω, the intervals in s, and what `sample` takes."""
    profiles, ends, box = np.empty((2, ARCS, 4)), np.empty((2, 4)), np.empty((2, 2))
    for axis in range(2):
        centre, half_width = (given[5, axis] + given[4, axis]) / 2, (given[5, axis] - given[4, axis]) / 2
        box[0, axis], box[1, axis] = centre, half_width
        for index in range(4):
            position, velocity = given[index // 2 * 2, axis], given[index // 2 * 2 + 1, axis]
            offset = position - centre + (-velocity if index % 2 else velocity) / omega
            if not (half_width > 0 and math.isfinite(offset)) or math.isnan(target):
                return 0.0, 0.0, box, profiles, ends, box
            ends[axis, index] = offset / half_width
    target = min(max(target, shortest), longest)
    intervals = feasible_intervals(ends, omega * shortest, omega * longest)
    scaled = math.inf
    for row in range(len(intervals)):
        nearest = min(max(omega * target, intervals[row, 0]), intervals[row, 1])
        scaled = nearest if abs(nearest - omega * target) < abs(scaled - omega * target) else scaled
        for end in range(2):
            intervals[row, end] = _seconds(intervals[row, end], omega, target, shortest, longest)
    if len(intervals):
        for axis in range(2):
            set_optimal(profiles[axis], ends[axis], scaled)
    else:
        scaled = least_error_duration(ends, box[1], omega * target, omega * shortest, omega * longest)
        decay = math.exp(-scaled)
        for axis in range(2):
            level = min(max((ends[axis, 0] - ends[axis, 2] * decay) / (1 - decay), -1.0), 1.0)
            set_two_levels(profiles[axis], scaled, level, scaled, level)
            if abs(level) == 1:  # ξ does not get there
                ends[axis, 2] = level + (ends[axis, 0] - level) / decay
    return _seconds(scaled, omega, target, shortest, longest), scaled, intervals, profiles, ends, box


@kernel
def _seconds(scaled: float, omega: float, target: float, shortest: float, longest: float) -> float:
    """Times that the caller gave come back to the last bit."""
    for given in (target, shortest, longest):
        if scaled == omega * given:
            return given
    return scaled / omega
