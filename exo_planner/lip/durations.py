"""Which durations can join two states of the pendulum, in closed form.

Time is in units of 1/ω. `ends` has a row for each axis: (ξ0, ζ0, ξf, ζf), where ξ = c + ċ/ω and ζ = c − ċ/ω are
measured from the box's centre in half-widths, so that the CoP lies in [−1, 1].
"""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import kernel

_ROUNDING = 1e-13


@kernel
def switch_factors(ends: Array, first: float) -> tuple[float, float, float, float]:
    """(a, b, c, d) for one axis and a CoP that starts on the edge `first` (±1) and switches once to the other.

    With e = exp(−T), ξ asks for the switch at exp(−t) = a + b·e, and ζ for exp(t − T) = c + d·e. T is feasible
    exactly when, for both edges, the first is positive and their product is at least e.
    """
    return (1 - first * ends[0]) / 2, (1 + first * ends[2]) / 2, (1 + first * ends[3]) / 2, (1 - first * ends[1]) / 2


@kernel
def slack(ends: Array, first: float, decay: float) -> float:
    """How far inside one of those conditions e = `decay` lies, relative to its terms; negative outside."""
    a, b, c, d = switch_factors(ends, first)
    if a + b * decay <= 0:
        return -1.0
    size = (abs(a) + abs(b) * decay) * (abs(c) + abs(d) * decay) + decay
    return ((a + b * decay) * (c + d * decay) - decay) / size


@kernel
def _is_feasible(ends: Array, duration: float) -> bool:
    decay = math.exp(-duration)
    least = math.inf
    for index in range(4):
        least = min(least, slack(ends[index // 2], 1.0 - 2 * (index % 2), decay))
    return least >= -_ROUNDING


@kernel
def quadratic_roots(a: float, b: float, c: float) -> tuple[float, float]:
    """Of a·x² + b·x + c, without cancellation; NaN for each that is missing, as when a is zero."""
    discriminant = b * b - 4 * a * c
    if discriminant < -_ROUNDING * b * b:
        return math.nan, math.nan
    q = -(b + math.copysign(math.sqrt(max(discriminant, 0.0)), b)) / 2
    return q / a if a != 0 else math.nan, c / q if q != 0 else math.nan


@kernel
def insert_sorted(values: Array, count: int, value: float) -> int:
    """Into the first `count` of `values`, if it lies strictly between their ends. Returns the new count."""
    if not values[0] < value < values[count - 1]:
        return count
    index = count
    while values[index - 1] > value:
        values[index] = values[index - 1]
        index -= 1
    values[index] = value
    return count + 1


@kernel
def feasible_intervals(ends: Array, shortest: float, longest: float) -> Array:
    """A row (start, end) for each, rising. An axis has at most two; both together can have three."""
    edges, count = np.empty(10), 2
    edges[0], edges[1] = shortest, longest
    for index in range(4):
        a, b, c, d = switch_factors(ends[index // 2], 1.0 - 2 * (index % 2))
        for root in quadratic_roots(b * d, a * d + b * c - 1, a * c):
            if root > 0:
                count = insert_sorted(edges, count, -math.log(root))
    intervals, found = np.empty((10, 2)), 0
    for index in range(count):
        start, end = edges[index], edges[min(index + 1, count - 1)]
        if not _is_feasible(ends, (start + end) / 2):
            end = start  # a lone duration is feasible when the CoP must stay on an edge throughout
            if not _is_feasible(ends, start):
                continue
        if found == 0 or intervals[found - 1, 1] < start:
            intervals[found, 0] = start
            found += 1
        intervals[found - 1, 1] = end
    return intervals[:found]


@kernel
def least_error_duration(ends: Array, half_widths: Array, target: float, shortest: float, longest: float) -> float:
    """For when none is feasible: the duration that can end nearest to ξf, and of several the nearest to `target`.

    The reachable ξ are an interval whose ends are affine in E = exp(T), so the squared miss is convex and piecewise
    quadratic in E. Its minimum lies where one edge just reaches ξf, or where two misses balance.
    """
    slopes, offsets = np.empty(4), np.empty(4)  # a miss is slope·E + offset where that is positive, in m
    for index in range(4):
        axis, edge = index // 2, 1.0 - 2 * (index % 2)
        slopes[index] = (edge * ends[axis, 0] - 1) * half_widths[axis]
        offsets[index] = (1 - edge * ends[axis, 2]) * half_widths[axis]
    best, least = shortest, math.inf
    for candidate in range(17):
        duration = target
        if candidate < 16:
            i, j = candidate // 4, candidate % 4
            pull, weight = -slopes[i] * offsets[i] - slopes[j] * offsets[j], slopes[i] ** 2 + slopes[j] ** 2
            duration = math.log(pull / weight) if pull > 0 and weight > 0 else shortest
        duration = min(max(duration, shortest), longest)
        squares = 0.0
        for index in range(4):
            squares += max(slopes[index] * math.exp(duration) + offsets[index], 0.0) ** 2
        miss = math.sqrt(squares)
        if miss < least - 1e-12 or (miss < least + 1e-12 and abs(duration - target) < abs(best - target)):
            best, least = duration, miss
    return best
