"""WECC's gain sets, for a period of 3 ms. docs/walking.md says how they were found.

    rotor inertia × desired acceleration = (direct + lead × change per cycle + filtered × low-pass) of the error
                                           + rotor × rotor inertia × the joint's acceleration, low-passed

The error is the interaction torque less the desired one, plus a share of the links' inertial torque. Columns: hip and
knee in stance, then in swing. A row that ends in `_BOTH` is added to its namesake while both feet carry load.
"""

import numpy as np

from exo_dynamics.arrays import Array

DIRECT, LEAD, FILTERED, FILTERED_BOTH, ROTOR, INERTIA, INERTIA_BOTH, CUTOFF, INERTIA_CUTOFF, BASE = range(10)
# The row `BASE` has the shares of the hip's and of the backpack's acceleration that count as inertial torque, and the
# drives' compliance (rad/Nm) times their rotor's inertia (kg·m²).
HIP_SHARE, PITCH_SHARE, COMPLIANCE = range(3)
ROTOR_CUTOFF = 3.0  # Hz, as are the cutoffs in the tables
_TUNED_PERIOD = 0.003  # s

# Stable with any drive, and not very light.
CAUTIOUS = np.array(
    [
        [0.95, 1.12, 1.25, 1.27],
        [0.59, -0.23, 1.03, 0.35],
        [0.0, 0.09, 1.05, 1.81],
        [0.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 0.0],
        [0.18, 0.18, 0.22, 0.22],
        [0.0, 0.0, 0.0, 0.0],
        [0.67, 0.67, 0.67, 0.67],
        [0.54, 0.54, 0.54, 0.54],
        [1.0, 1.0, 0.0, 0.0],
    ]
)
RIGID = np.array(
    [
        [1.11, 1.16, 1.2, 0.81],
        [0.13, 0.68, 0.25, 1.94],
        [1.87, 3.23, 3.47, 6.14],
        [-0.78, -1.03, -0.78, -1.03],
        [0.06, 0.15, 0.1, 0.34],
        [0.73, 0.62, 0.6, 0.67],
        [-0.05, 0.19, -0.05, 0.19],
        [16.33, 16.33, 11.89, 11.89],
        [4.72, 4.72, 7.15, 7.15],
        [0.37, 0.5, 0.0, 0.0],
    ]
)
# By the frequency (Hz) at which a rotor rings on its gear's elasticity. Their lead damps that.
_ELASTIC = {
    6.4: [
        [1.09, 2.25, 0.8, 2.26],
        [5.47, 1.82, 5.3, 3.41],
        [0.3, 0.05, 3.01, 2.68],
        [0.57, 0.12, 0.57, 0.12],
        [-0.24, -0.16, 0.01, 0.07],
        [0.79, 0.55, 0.71, 0.47],
        [-0.54, -0.6, -0.54, -0.6],
        [2.67, 2.67, 2.74, 2.74],
        [1.65, 1.65, 4.33, 4.33],
        [0.43, 1.0, 0.0, 0.0],
    ],
    12.7: [
        [0.83, 1.65, 0.51, 1.34],
        [3.52, 2.63, 3.74, 2.52],
        [1.35, -0.76, 4.69, 1.59],
        [-0.11, 0.16, -0.11, 0.16],
        [0.06, 0.32, -0.06, 0.34],
        [0.8, 0.62, 0.6, 0.82],
        [-0.37, 0.08, -0.37, 0.08],
        [1.11, 1.11, 2.46, 2.46],
        [2.6, 2.6, 5.11, 5.11],
        [0.47, 0.44, 0.0, 0.0],
    ],
    28.5: [
        [0.73, 1.39, 0.92, 1.58],
        [0.67, 0.21, 1.16, 1.38],
        [0.4, -0.06, 2.63, 2.15],
        [0.39, 0.05, 0.39, 0.05],
        [0.03, 0.1, -0.01, -0.04],
        [0.93, 0.78, 0.88, 0.95],
        [-0.2, -0.19, -0.2, -0.19],
        [1.95, 1.95, 1.78, 1.78],
        [6.22, 6.22, 8.58, 8.58],
        [0.85, 1.3, 0.0, 0.0],
    ],
}


def elastic(resonance: float) -> Array:
    """For drives that ring at `resonance` (Hz), between the sets that were tuned."""
    shares = [np.interp(np.log(resonance), np.log(list(_ELASTIC)), each) for each in np.eye(len(_ELASTIC))]
    gains = np.tensordot(shares, list(_ELASTIC.values()), 1)
    gains[BASE, COMPLIANCE] = (2 * np.pi * max(resonance, min(_ELASTIC))) ** -2
    return gains


def per_cycle(gains: Array, period: float) -> Array:
    """With the lead for this period (s), and each cutoff as its filter's weight."""
    converted = gains.copy()
    converted[LEAD] *= _TUNED_PERIOD / period
    converted[CUTOFF:BASE] = filter_weight(gains[CUTOFF:BASE], period)
    return converted


def filter_weight(cutoff: Array | float, period: float) -> Array:
    return 1 - np.exp(-2 * np.pi * cutoff * period)
