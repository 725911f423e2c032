"""The CoP of least ∫u² along one axis, in the units of `durations`.

A profile has a row (end, level, λ1, λ2) for each of its arcs, on which u = level + λ1·exp(−t) + λ2·exp(t − T).
Unused rows end at T and are empty.
"""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import kernel
from exo_planner.lip.durations import insert_sorted, quadratic_roots, slack, switch_factors

ARCS = 5
_ON_BOUNDARY = 1e-11  # of `slack`; there the multipliers diverge


@kernel
def set_two_levels(profile: Array, duration: float, first: float, switch: float, second: float) -> None:
    for arc in range(ARCS):
        profile[arc, 0], profile[arc, 1] = (duration, second) if arc else (switch, first)
        profile[arc, 2] = profile[arc, 3] = 0.0


@kernel
def set_optimal(profile: Array, ends: Array, duration: float) -> None:
    """`duration` must be feasible. u = clip(λ1·exp(−t) + λ2·exp(t − T)), by Newton's method on the convex dual."""
    decay = math.exp(-duration)
    for first in (1.0, -1.0):
        if slack(ends, first, decay) < _ON_BOUNDARY:
            a, b, _, _ = switch_factors(ends, first)
            set_two_levels(profile, duration, first, -math.log(min(max(a + b * decay, decay), 1.0)), -first)
            return
    wanted_1, wanted_2 = ends[0] - ends[2] * decay, ends[3] - ends[1] * decay
    edges = np.empty(ARCS + 1)
    l1 = l2 = step_1 = step_2 = 0.0
    for _ in range(200):
        _set_clipped(profile, edges, duration, l1, l2)
        got_1, got_2, g11, g12, g22 = moments(profile, duration, 0.0, duration)
        miss_1, miss_2 = wanted_1 - got_1, wanted_2 - got_2
        if abs(miss_1) + abs(miss_2) < 1e-12:
            return
        determinant = g11 * g22 - g12 * g12
        along = miss_1 * step_1 + miss_2 * step_2
        if determinant > 0:
            next_1, next_2 = (g22 * miss_1 - g12 * miss_2) / determinant, (g11 * miss_2 - g12 * miss_1) / determinant
            # Past the dual's minimum along the last step, go on only if the iteration is closing in.
            if along >= 0 or abs(next_1) + abs(next_2) < (abs(step_1) + abs(step_2)) / 2:
                step_1, step_2 = next_1, next_2
                l1, l2 = l1 + step_1, l2 + step_2
                continue
        if step_1 == 0 and step_2 == 0:  # the first step: with no multipliers yet, every instant is free
            g11, g12 = -math.expm1(-2 * duration) / 2, duration * decay
            total, gap = (miss_1 + miss_2) / (g11 + g12), (miss_1 - miss_2) / max(g11 - g12, duration**3 / 6 * decay)
            l1, l2 = step_1, step_2 = (total + gap) / 2, (total - gap) / 2
        else:
            step_1, step_2 = step_1 / 2, step_2 / 2
            l1, l2 = l1 - step_1, l2 - step_2


@kernel
def _set_clipped(profile: Array, edges: Array, duration: float, l1: float, l2: float) -> None:
    edges[0], edges[1], count = 0.0, duration, 2
    for level in (1.0, -1.0):
        for root in quadratic_roots(l1, -level, l2 * math.exp(-duration)):
            if root > 0:
                count = insert_sorted(edges, count, -math.log(root))
    for arc in range(ARCS):
        start, end = edges[min(arc, count - 1)], edges[min(arc + 1, count - 1)]
        middle = l1 * math.exp(-(start + end) / 2) + l2 * math.exp((start + end) / 2 - duration)
        profile[arc, 0] = end
        if abs(middle) < 1:
            profile[arc, 1], profile[arc, 2], profile[arc, 3] = 0.0, l1, l2
        else:
            profile[arc, 1], profile[arc, 2], profile[arc, 3] = math.copysign(1.0, middle), 0.0, 0.0


@kernel
def moments(profile: Array, duration: float, begin: float, finish: float) -> tuple[float, float, float, float, float]:
    """∫u·exp(−t) and ∫u·exp(t − T) from `begin` to `finish`, and the Gram matrix of the two over the free arcs."""
    first = second = g11 = g12 = g22 = 0.0
    start = begin
    for arc in range(ARCS):
        end, level, l1, l2 = min(profile[arc, 0], finish), profile[arc, 1], profile[arc, 2], profile[arc, 3]
        if end <= start:
            continue
        early, late, span = math.exp(-start), math.exp(end - duration), -math.expm1(start - end)
        first, second = first + level * early * span, second + level * late * span
        if l1 != 0 or l2 != 0:
            twice = span * (2 - span) / 2
            a, b, c = early * early * twice, math.exp(-duration) * (end - start), late * late * twice
            first, second = first + l1 * a + l2 * b, second + l1 * b + l2 * c
            g11, g12, g22 = g11 + a, g12 + b, g22 + c
        start = end
    return first, second, g11, g12, g22


@kernel
def sample(profiles: Array, ends: Array, box: Array, omega: float, duration: float, times: Array) -> Array:
    """[time, (CoM, its velocity, CoP), axis] in SI units. `box` has the rows centre and half-width.

    ξ is integrated back from the end and ζ on from the start: each in the direction in which it is stable.
    """
    samples = np.empty((len(times), 3, 2))
    for row in range(len(times)):
        t = min(max(omega * times[row], 0.0), duration)
        for axis in range(2):
            profile = profiles[axis]
            xi = ends[axis, 2] * math.exp(t - duration) + moments(profile, duration, t, duration)[0] * math.exp(t)
            zeta = ends[axis, 1] * math.exp(-t) + moments(profile, duration, 0.0, t)[1] * math.exp(duration - t)
            arc = 0
            while profile[arc, 0] <= t and profile[arc, 0] < duration:
                arc += 1
            cop = profile[arc, 1] + profile[arc, 2] * math.exp(-t) + profile[arc, 3] * math.exp(t - duration)
            samples[row, 0, axis] = box[0, axis] + box[1, axis] * (xi + zeta) / 2
            samples[row, 1, axis] = box[1, axis] * omega * (xi - zeta) / 2
            samples[row, 2, axis] = box[0, axis] + box[1, axis] * min(max(cop, -1.0), 1.0)
    return samples
