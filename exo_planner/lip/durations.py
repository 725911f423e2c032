"""Which durations can join two states of the pendulum, in closed form.

Time is in units of 1/ω. ξ = c + ċ/ω and ζ = c − ċ/ω are measured from the box's centre in half-widths, so that the CoP
u lies in [−1, 1].
"""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import Record, in_place_kernel, kernel, record
from exo_dynamics.models.vectors import store

_ROUNDING = 1e-13
EDGES = (1.0, -1.0)  # of the box

# Until the time `end`, u = level + early·exp(−t) + late·exp(t − T). An unused arc ends at T and is empty.
_ARC = record(end=float, level=float, early=float, late=float)
# The problem along x or y, and its solution.
AXIS = record(
    centre=float,  # of the box, m
    half_width=float,  # m
    **dict.fromkeys(("xi_start", "zeta_start", "xi_final", "zeta_final"), float),
    arcs=(_ARC, (5,)),
)


@in_place_kernel
def switch_factors(axis: Record, first: float) -> tuple[float, float, float, float]:
    """(a, b, c, d) for one axis and a CoP that starts on the edge `first` (±1) and switches once to the other.

    With e = exp(−T), ξ asks for the switch at exp(−t) = a + b·e, and ζ for exp(t − T) = c + d·e. T is feasible
    exactly when, for both edges, the first is positive and their product is at least e.
    """
    by_xi = (1 - first * axis.xi_start) / 2, (1 + first * axis.xi_final) / 2
    by_zeta = (1 + first * axis.zeta_final) / 2, (1 - first * axis.zeta_start) / 2
    return by_xi + by_zeta


@in_place_kernel
def slack(axis: Record, first: float, decay: float) -> float:
    """How far inside one of those conditions e = `decay` lies, relative to its terms; negative outside."""
    a, b, c, d = switch_factors(axis, first)
    if a + b * decay <= 0:
        return -1.0
    size = (abs(a) + abs(b) * decay) * (abs(c) + abs(d) * decay) + decay
    return ((a + b * decay) * (c + d * decay) - decay) / size


@in_place_kernel
def _is_feasible(axes: np.ndarray, duration: float) -> bool:
    decay = math.exp(-duration)
    least = math.inf
    for axis in axes:
        for edge in EDGES:
            least = min(least, slack(axis, edge, decay))
    return least >= -_ROUNDING


@in_place_kernel
def _quadratic_roots(a: float, b: float, c: float) -> tuple[float, float]:
    """Of a·x² + b·x + c, without cancellation; NaN for each that is missing, as when a is zero."""
    discriminant = b * b - 4 * a * c
    if discriminant < -_ROUNDING * b * b:
        return math.nan, math.nan
    q = -(b + math.copysign(math.sqrt(max(discriminant, 0.0)), b)) / 2
    return q / a if a != 0 else math.nan, c / q if q != 0 else math.nan


@in_place_kernel
def insert_crossings(times: Array, count: int, a: float, b: float, c: float) -> int:
    """Sort into the first `count` of `times` each t between their ends at which a·x² + b·x + c = 0, with x = exp(−t).

    Returns the new count.
    """
    for root in _quadratic_roots(a, b, c):
        time = -math.log(root) if root > 0 else math.inf
        if times[0] < time < times[count - 1]:
            index = count
            while times[index - 1] > time:
                times[index] = times[index - 1]
                index -= 1
            times[index] = time
            count += 1
    return count


@kernel
def feasible_intervals(axes: np.ndarray, shortest: float, longest: float) -> Array:
    """A row (start, end) for each, rising. An axis has at most two; both together can have three."""
    times = np.empty(10)  # at which feasibility may change
    store(times, (shortest, longest))
    count = 2
    for axis in axes:
        for edge in EDGES:
            a, b, c, d = switch_factors(axis, edge)
            count = insert_crossings(times, count, b * d, a * d + b * c - 1, a * c)
    intervals = np.empty((len(times), 2))
    found = 0
    for index in range(count):
        start = times[index]
        end = times[min(index + 1, count - 1)]
        if not _is_feasible(axes, (start + end) / 2):
            end = start  # a lone duration is feasible when the CoP must stay on an edge throughout
            if not _is_feasible(axes, start):
                continue
        if found == 0 or intervals[found - 1, 1] < start:
            intervals[found, 0] = start
            found += 1
        intervals[found - 1, 1] = end
    return intervals[:found]


@kernel
def least_error_duration(axes: np.ndarray, target: float, shortest: float, longest: float) -> float:
    """For when none is feasible: the duration that can end nearest to ξf, and of several the nearest to `target`.

    The reachable ξ are an interval whose ends are affine in E = exp(T), so the squared miss is convex and piecewise
    quadratic in E. Its minimum lies where one edge just reaches ξf, or where two misses balance.
    """
    misses = np.empty((4, 2))  # for each edge: slope·E + offset where that is positive, in m
    slopes, offsets = misses.T
    for index in range(len(misses)):
        axis = axes[index // 2]
        edge = EDGES[index % 2]
        slopes[index] = (edge * axis.xi_start - 1) * axis.half_width
        offsets[index] = (1 - edge * axis.xi_final) * axis.half_width
    pairs = len(misses) ** 2
    best = shortest
    least = math.inf
    for candidate in range(pairs + 1):
        duration = target
        if candidate < pairs:
            i, j = divmod(candidate, len(misses))
            pull = -slopes[i] * offsets[i] - slopes[j] * offsets[j]
            weight = slopes[i] ** 2 + slopes[j] ** 2
            duration = math.log(pull / weight) if pull > 0 and weight > 0 else shortest
        duration = min(max(duration, shortest), longest)
        squares = 0.0
        for slope, offset in misses:
            squares += max(slope * math.exp(duration) + offset, 0.0) ** 2
        miss = math.sqrt(squares)
        if miss < least - 1e-12 or (miss < least + 1e-12 and abs(duration - target) < abs(best - target)):
            best = duration
            least = miss
    return best
