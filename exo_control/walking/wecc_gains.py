"""WECC's gain sets, for a period of 3 ms. bench/tune_wecc.py tunes them.

    rotor inertia × desired acceleration = (direct + lead × change per cycle + filtered × low-pass) of the error
                                           + rotor × rotor inertia × the joint's acceleration, low-passed

The error is the interaction torque less the desired one, plus a share of the links' inertial torque. Columns: hip and
knee in stance, then in swing. A row that ends in `_BOTH` is added to its namesake while both feet carry load.
"""

import numpy as np

from exo_core.arrays import Array

DIRECT, LEAD, FILTERED, FILTERED_BOTH, ROTOR, INERTIA, INERTIA_BOTH, CUTOFF, INERTIA_CUTOFF, BASE = range(10)
# The row `BASE` has the shares of the hip's and of the backpack's acceleration that count as inertial torque, and the
# drives' compliance (rad/Nm) times their rotor's inertia (kg·m²).
HIP_SHARE, PITCH_SHARE, COMPLIANCE = range(3)
ROTOR_CUTOFF = 3.0  # Hz, as are the cutoffs in the tables
_TUNED_PERIOD = 0.003  # s

# Stable with rigid drives and those of 3 to 100 kNm/rad, and not very light.
CAUTIOUS = np.array(
    [
        [0.95, 1.12, 1.25, 1.27],
        [0.59, -0.23, 1.03, 0.35],
        [0.0, 0.0, 0.0, 0.0],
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
        [1.14, 1.21, 0.86, 0.69],
        [0.13, 0.68, 0.22, 1.87],
        [2.24, 3.25, 4.05, 5.85],
        [-0.99, -0.31, -0.99, -0.31],
        [-0.04, 0.05, 0.05, 0.16],
        [0.88, 0.74, 0.7, 0.79],
        [-0.29, -0.16, -0.29, -0.16],
        [16.91, 16.91, 21.41, 21.41],
        [9.22, 9.22, 9.06, 9.06],
        [0.57, 0.52, 0.0, 0.0],
    ]
)
# By the frequency (Hz) at which a rotor rings on its gear's elasticity. Their lead damps that.
_ELASTIC = {
    6.4: [
        [1.18, 2.72, 0.58, 2.46],
        [5.76, 1.66, 5.73, 3.24],
        [0.33, -0.71, 1.51, 1.16],
        [-0.13, 0.57, -0.13, 0.57],
        [-0.07, 0.04, 0.14, 0.04],
        [0.77, 0.57, 0.68, 0.34],
        [-0.15, -0.3, -0.15, -0.3],
        [2.75, 2.75, 3.22, 3.22],
        [1.4, 1.4, 8.58, 8.58],
        [0.25, 0.54, 0.0, 0.0],
    ],
    12.7: [
        [0.79, 2.99, 0.34, 2.47],
        [4.02, 1.88, 4.37, 5.62],
        [1.53, -1.05, 2.57, 0.96],
        [0.37, 1.86, 0.37, 1.86],
        [-0.2, 0.09, 0.22, 0.33],
        [0.52, 0.72, 0.61, 0.81],
        [-0.07, -0.26, -0.07, -0.26],
        [2.92, 2.92, 3.73, 3.73],
        [1.41, 1.41, 10.35, 10.35],
        [0.06, -0.23, 0.0, 0.0],
    ],
    17.0: [
        [0.43, 2.08, 0.37, 3.17],
        [2.47, 0.95, 2.66, 3.19],
        [1.1, -0.22, 2.2, 1.0],
        [0.03, 1.63, 0.03, 1.63],
        [-0.15, 0.19, 0.07, 0.47],
        [0.91, 0.58, 0.73, 0.17],
        [-0.33, -0.19, -0.33, -0.19],
        [5.34, 5.34, 5.41, 5.41],
        [4.37, 4.37, 17.5, 17.5],
        [0.79, 0.22, 0.0, 0.0],
    ],
    24.0: [
        [0.69, 1.69, 0.8, 2.65],
        [0.1, 0.26, 1.4, 0.76],
        [1.86, -0.08, 1.94, 0.48],
        [-0.81, 0.71, -0.81, 0.71],
        [-0.05, 0.18, -0.07, 0.25],
        [0.67, 0.63, 0.76, 0.98],
        [-0.33, -0.01, -0.33, -0.01],
        [3.04, 3.04, 6.41, 6.41],
        [4.8, 4.8, 16.77, 16.77],
        [0.55, 0.85, 0.0, 0.0],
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
