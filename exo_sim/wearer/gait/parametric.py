"""A periodic gait from speed, cadence and asymmetry.

The curves are our own, drawn after the usual shape of slow walking. Their size is solved for the step lengths.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_dynamics.models.sagittal_leg import SagittalLeg

SAMPLES = 100  # a stride
_DOUBLE_STANCE = 0.16  # of a stride, twice in each
_TOE_OFF = 0.5 + _DOUBLE_STANCE
# By share of the stride from heel strike, in degrees, for steps of about 0.55 leg lengths.
_HIP = {0: 19, 0.12: 17, 0.3: 3, 0.5: -11, 0.56: -11, 0.66: 0, 0.78: 17, 0.89: 22}
_KNEE = {0: 6, 0.14: 14, 0.3: 10, 0.45: 8, 0.56: 19, 0.66: 44, 0.76: 56, 0.88: 29}
_FOOT = {0: -12, 0.07: -5, 0.15: 0, 0.3: 0, 0.42: 0, 0.52: 6, 0.66: 40, 0.72: 44, 0.86: 5}
_LARGEST = 1.9  # times those curves


def parametric_stride(leg: SagittalLeg, stride_length: float, asymmetry: float) -> tuple[Array, np.ndarray]:
    """By sample, the segments' pitches (rad) and which feet are down, for a stride of that length (m)."""
    share, right_strike = np.arange(SAMPLES) / SAMPLES, (1 - asymmetry) / 2
    # Each leg's own progress, warped so that it reads one half when the other foot strikes.
    warped = np.interp(share, [0, right_strike, 1], [0, 0.5, 1])
    progress = np.column_stack([warped, (warped + 0.5) % 1])
    hip, knee, foot = (
        np.radians(CubicSpline([*curve, 1], [*curve.values(), curve[0]], bc_type="periodic")(progress))
        for curve in (_HIP, _KNEE, _FOOT)
    )
    down = progress < _TOE_OFF

    def pitches(size: float, left_lead: float) -> Array:
        gentler = (1 + size) / 2
        thigh = -(size * hip + (1 - size) * 0.3 * knee + np.array([left_lead, -left_lead]))
        return np.stack([thigh, thigh + gentler**0.5 * knee, size * foot], axis=2).reshape(-1, 6)

    def step_errors(unknowns: Array) -> Array:
        both = pitches(*unknowns)
        left, right = (leg.ankle(*both[:, side : side + 2].T) + leg.contact(both[:, side + 2]) for side in (0, 3))
        apart, left_leads = (left - right).real, down.all(axis=1) & (warped < 0.5)
        steps = np.array([apart[left_leads].mean(), -apart[down.all(axis=1) & ~left_leads].mean()])
        return steps - stride_length / 2 * np.array([1 + asymmetry, 1 - asymmetry])

    solution = least_squares(step_errors, [1.0, 0.0], bounds=([0, -0.3], [_LARGEST, 0.3]))
    if np.abs(solution.fun).max() > 0.01:
        raise InputError(
            f"gait: a stride of {stride_length:.2f} m is out of reach for legs of {abs(leg.thigh + leg.shank):.2f} m. "
            "Change gait.speed or gait.cadence: the stride is 120 × speed / cadence."
        )
    return pitches(*solution.x), down
