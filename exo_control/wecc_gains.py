"""WECC's gain sets, for a period of 3 ms. docs/walking.md says how they were found.

    rotor inertia × desired acceleration = (direct + lead × change per cycle + filtered × low-pass) of the error

So the virtual mass is the rotor's over (direct + filtered). The error is the interaction torque less the desired one,
plus a share of the links' inertial torque. Columns: hip and knee in stance, then in swing.
"""

import numpy as np

from exo_dynamics.arrays import Array

DIRECT, LEAD, FILTERED, CUTOFF, INERTIA_SHARE, INERTIA_CUTOFF = range(6)  # the rows; cutoffs are in Hz
_TUNED_PERIOD = 0.003  # s

# Stable with any drive, and not very light.
CAUTIOUS = np.array(
    [
        [0.95, 1.12, 1.25, 1.27],
        [0.59, -0.23, 1.03, 0.35],
        [0.0, 0.09, 1.05, 1.81],
        [0.67] * 4,
        [0.18, 0.18, 0.22, 0.22],
        [0.54] * 4,
    ]
)
RIGID = np.array([[1.0] * 4, [0.0] * 4, [1.5, 3.0, 3.0, 6.0], [15.0] * 4, [0.5, 0.5, 0.65, 0.65], [8.0] * 4])
_ELASTIC = np.array(
    [[0.76, 1.35, 0.75, 1.63], [-0.67, -0.69, -0.15, -0.39], [0.66, 0.12, 2.75, 1.79], [1.56] * 4, [0.7] * 4, [8.9] * 4]
)
_LEAD_TIMES_RESONANCE = np.array([49.0, 11.6, 44.0, 21.6])  # Hz
_RESONANCES = (8.0, 40.0)  # Hz between which the lead follows; more lead than at the first amplifies noise


def elastic(resonance: float) -> Array:
    """For rotors that ring at `resonance` (Hz) on their gears' elasticity. The lead damps that."""
    gains = _ELASTIC.copy()
    gains[LEAD] += _LEAD_TIMES_RESONANCE / np.clip(resonance, *_RESONANCES)
    return gains


def per_cycle(gains: Array, period: float) -> Array:
    """With the lead for this period (s), and each cutoff as its filter's weight."""
    converted = gains.copy()
    converted[LEAD] *= _TUNED_PERIOD / period
    converted[[CUTOFF, INERTIA_CUTOFF]] = 1 - np.exp(-2 * np.pi * gains[[CUTOFF, INERTIA_CUTOFF]] * period)
    return converted
