"""Measured angles, made smooth enough to differentiate twice."""

from dataclasses import replace

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.filters import zero_phase
from exo_dynamics.motion import Motion

RATE = 100.0  # Hz
CUTOFF = 6.0  # Hz, as is usual for gait
_SHORTEST, _LONGEST = 0.2, 3600.0  # s


def low_pass(values: Array, cutoff: float = CUTOFF, rate: float = RATE) -> Array:
    """Along the first axis, without lag. A sharp edge lets gait's harmonics pass almost whole."""
    padding = min(len(values) - 1, round(3 * rate / cutoff))
    return zero_phase(values, cutoff, rate, order=4, padding=padding)


def rates(values: Array, step: float) -> tuple[Array, Array]:
    """The first and second derivative of samples that are `step` s apart."""
    from scipy.interpolate import CubicSpline

    time = step * np.arange(len(values))
    spline = CubicSpline(time, values)
    return spline(time, 1), spline(time, 2)


def resampled(motion: Motion, time_stretch: float = 1.0, cutoff: float = CUTOFF) -> Motion:
    """The motion filtered at `cutoff` Hz and sampled evenly, then slowed by `time_stretch`."""
    from scipy.interpolate import PchipInterpolator

    if not _SHORTEST <= motion.duration <= _LONGEST:
        raise InputError(
            f"{motion.source}: it lasts {motion.duration:.3g} s, and sizing takes {_SHORTEST:g} to {_LONGEST:g} s. "
            "Check its time column, or give a whole number of cycles."
        )
    # Filter at the file's own rate, or its noise would fold into the band that is kept.
    factor = int(np.clip(np.ceil(len(motion.time) / motion.duration / RATE - 0.1), 1, 20))
    fine = np.arange(int(motion.duration * RATE + 1e-6) * factor + 1) / (RATE * factor)

    def smooth(angle: Array) -> Array:
        return low_pass(PchipInterpolator(motion.time, angle)(fine), cutoff, RATE * factor)[::factor]

    steps, notes = np.diff(motion.time), list(motion.notes)
    if steps.max() > max(3 * np.median(steps), 0.03):
        notes.append(
            f"The samples are uneven, with gaps of up to {1000 * steps.max():.0f} ms (at "
            f"{motion.time[steps.argmax()] * time_stretch:.2f} s). A peak beside a gap may be the recording's fault."
        )
    return replace(
        motion,
        notes=notes,
        time=fine[::factor] * time_stretch,
        angles={name: smooth(angle) for name, angle in motion.angles.items()},
        pelvis_pitch=None if motion.pelvis_pitch is None else smooth(motion.pelvis_pitch),
        trunk_pitch=None if motion.trunk_pitch is None else smooth(motion.trunk_pitch),
    )
