"""A periodic gait from speed, cadence and asymmetry: feet are placed, and the joints follow."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from exo_dynamics.arrays import Array
from exo_dynamics.errors import InputError
from exo_sim.gait.settings import GaitParameters
from exo_sim.sagittal_leg import SagittalLeg

SAMPLES = 100  # a stride
_DOUBLE_STANCE = 0.15  # of a stride, twice in each
_REACH = 0.997  # of the straight leg: about 9° at the knee
_LIFT = 0.03  # m
_LONGEST_STEP = 1.0  # leg lengths


def parametric_stride(leg: SagittalLeg, gait: GaitParameters) -> tuple[float, Array, Array]:
    """The stride's time (s); then by sample, the segments' pitches (rad) and which feet are down."""
    duration, length = 120 / gait.cadence, abs(leg.thigh) + abs(leg.shank)
    stride = gait.speed * duration
    if stride / 2 * (1 + abs(gait.asymmetry)) > _LONGEST_STEP * length:
        raise InputError(
            f"gait: steps of {stride / 2 * (1 + abs(gait.asymmetry)):.2f} m are too long for legs of {length:.2f} m. "
            "Lower gait.speed or raise gait.cadence."
        )
    share = np.arange(SAMPLES) / SAMPLES
    strikes = (0.0, (1 - gait.asymmetry) / 2)
    ankles, feet, down = [], [], []
    for side in range(2):
        own = (share - strikes[side]) % 1
        toe_off = (strikes[1 - side] - strikes[side]) % 1 + _DOUBLE_STANCE
        vigour = stride / length / 1.2
        keys = (
            (0, -0.2),
            (0.1, 0),
            (toe_off - 0.22, 0),
            (toe_off, 0.55),
            (toe_off + 0.04, 0.6),
            (0.96, -0.2),
            (1, -0.2),
        )
        times, pitches = np.array(keys).T
        foot = vigour * PchipInterpolator(times, pitches)(own)
        swing = np.clip((own - toe_off) / (1 - toe_off), 0, 1)
        progress = CubicSpline([0, 1], [0, 1], bc_type="clamped")(swing)
        placed = stride * (0.4 * toe_off + progress - own)  # from the hip, which moves on steadily
        ankles.append(placed + 1j * _LIFT * np.sin(np.pi * swing) ** 2 - leg.contact(foot))
        feet.append(foot)
        down.append(own < toe_off)
    highest = np.min([ankle.imag + np.sqrt((_REACH * length) ** 2 - ankle.real**2) for ankle in ankles], axis=0)
    hip_height = gaussian_filter1d(minimum_filter1d(highest, 9, mode="wrap"), 3, mode="wrap")
    hip_height -= max((hip_height - highest).max(), 0)
    columns = [(*leg.pitches_for(ankle - 1j * hip_height), foot) for ankle, foot in zip(ankles, feet, strict=True)]
    return duration, np.array(columns).reshape(6, -1).T, np.array(down).T
