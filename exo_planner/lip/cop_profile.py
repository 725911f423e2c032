"""The CoP of least ∫u² along one `AXIS`, as its arcs, in the units of `durations`."""

import math
from typing import NamedTuple

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import Record, in_place_kernel, kernel
from exo_dynamics.models.vectors import store
from exo_planner.lip.durations import EDGES, insert_crossings, slack, switch_factors

_ON_BOUNDARY = 1e-11  # of `slack`; there the multipliers diverge
COM, COM_VELOCITY, COP = range(3)  # in a sample


class Moments(NamedTuple):
    """∫u·exp(−t) and ∫u·exp(t − T), and the Gram matrix of those two exponentials over the free arcs."""

    early: float
    late: float
    g11: float
    g12: float
    g22: float


@in_place_kernel
def set_two_levels(axis: Record, duration: float, first: float, switch: float, second: float) -> None:
    """The CoP rests at the level `first` until the time `switch`, and then at `second`."""
    for index, arc in enumerate(axis.arcs):
        arc.end = duration if index else switch
        arc.level = second if index else first
        arc.early = arc.late = 0.0


@kernel
def set_optimal(axis: Record, duration: float) -> None:
    """`duration` must be feasible. u = clip(λ1·exp(−t) + λ2·exp(t − T)), by Newton's method on the convex dual."""
    decay = math.exp(-duration)
    for first in EDGES:
        if slack(axis, first, decay) < _ON_BOUNDARY:
            a, b, _, _ = switch_factors(axis, first)
            set_two_levels(axis, duration, first, -math.log(min(max(a + b * decay, decay), 1.0)), -first)
            return
    times = np.empty(len(axis.arcs) + 1)
    l1 = l2 = step_1 = step_2 = 0.0
    for _ in range(200):
        _set_clipped(axis, times, duration, l1, l2)
        early, late, g11, g12, g22 = moments(axis, duration, 0.0, duration)
        miss_1 = axis.xi_start - axis.xi_final * decay - early
        miss_2 = axis.zeta_final - axis.zeta_start * decay - late
        if abs(miss_1) + abs(miss_2) < 1e-12:
            return
        determinant = g11 * g22 - g12 * g12
        if determinant > 0:
            next_1 = (g22 * miss_1 - g12 * miss_2) / determinant
            next_2 = (g11 * miss_2 - g12 * miss_1) / determinant
            # Past the dual's minimum along the last step, go on only if the iteration is closing in.
            if miss_1 * step_1 + miss_2 * step_2 >= 0 or abs(next_1) + abs(next_2) < (abs(step_1) + abs(step_2)) / 2:
                step_1 = next_1
                step_2 = next_2
                l1 += step_1
                l2 += step_2
                continue
        if step_1 == 0 and step_2 == 0:
            l1, l2 = step_1, step_2 = _unclipped(duration, miss_1, miss_2)
        else:
            step_1 /= 2
            step_2 /= 2
            l1 -= step_1
            l2 -= step_2


@kernel
def _unclipped(duration: float, early: float, late: float) -> tuple[float, float]:
    """The multipliers that give these moments if every instant is free."""
    decay = math.exp(-duration)
    g11 = -math.expm1(-2 * duration) / 2
    g12 = duration * decay
    total = (early + late) / (g11 + g12)
    gap = (early - late) / max(g11 - g12, duration**3 / 6 * decay)
    return (total + gap) / 2, (total - gap) / 2


@in_place_kernel
def _set_clipped(axis: Record, times: Array, duration: float, l1: float, l2: float) -> None:
    """The arcs for these multipliers. `times` is room for their ends."""
    store(times, (0.0, duration))
    count = 2
    for edge in EDGES:
        count = insert_crossings(times, count, l1, -edge, l2 * math.exp(-duration))
    for index, arc in enumerate(axis.arcs):
        arc.end = times[min(index + 1, count - 1)]
        halfway = (times[min(index, count - 1)] + arc.end) / 2
        cop = l1 * math.exp(-halfway) + l2 * math.exp(halfway - duration)
        free = abs(cop) < 1
        arc.level = 0.0 if free else math.copysign(1.0, cop)
        arc.early = l1 if free else 0.0
        arc.late = l2 if free else 0.0


@in_place_kernel
def moments(axis: Record, duration: float, begin: float, finish: float) -> Moments:
    """Over the time from `begin` to `finish`."""
    first = second = g11 = g12 = g22 = 0.0
    start = begin
    for arc in axis.arcs:
        end = min(arc.end, finish)
        if end <= start:
            continue
        early = math.exp(-start)
        late = math.exp(end - duration)
        span = -math.expm1(start - end)
        first += arc.level * early * span
        second += arc.level * late * span
        if arc.early != 0 or arc.late != 0:
            twice = span * (2 - span) / 2
            a = early * early * twice
            b = math.exp(-duration) * (end - start)
            c = late * late * twice
            first = first + arc.early * a + arc.late * b
            second = second + arc.early * b + arc.late * c
            g11 += a
            g12 += b
            g22 += c
        start = end
    return Moments(first, second, g11, g12, g22)


@kernel
def squared_cop(axes: np.ndarray, duration: float) -> float:
    """∫|CoP − the box's centre|² dt, in m² × 1/ω."""
    total = 0.0
    for axis in axes:
        held = start = l1 = l2 = 0.0
        for arc in axis.arcs:
            held += (arc.end - start) * arc.level**2
            start = arc.end
            l1 = arc.early or l1  # all free arcs have the same
            l2 = arc.late or l2
        _, _, g11, g12, g22 = moments(axis, duration, 0.0, duration)
        total += axis.half_width**2 * (held + l1 * l1 * g11 + 2 * l1 * l2 * g12 + l2 * l2 * g22)
    return total


@kernel
def sample(axes: np.ndarray, omega: float, duration: float, times: Array) -> Array:
    """[time, (CoM, its velocity, CoP), axis] in SI units, at `times` in s.

    ξ is integrated back from the end and ζ on from the start: each in the direction in which it is stable.
    """
    samples = np.empty((len(times), 3, len(axes)))
    for row in range(len(times)):
        t = min(max(omega * times[row], 0.0), duration)
        for column, axis in enumerate(axes):
            xi = axis.xi_final * math.exp(t - duration) + moments(axis, duration, t, duration).early * math.exp(t)
            zeta = axis.zeta_start * math.exp(-t) + moments(axis, duration, 0.0, t).late * math.exp(duration - t)
            for arc in axis.arcs:
                if arc.end > t or arc.end >= duration:
                    break
            cop = arc.level + arc.early * math.exp(-t) + arc.late * math.exp(t - duration)
            samples[row, COM, column] = axis.centre + axis.half_width * (xi + zeta) / 2
            samples[row, COM_VELOCITY, column] = axis.half_width * omega * (xi - zeta) / 2
            samples[row, COP, column] = axis.centre + axis.half_width * min(max(cop, -1.0), 1.0)
    return samples
