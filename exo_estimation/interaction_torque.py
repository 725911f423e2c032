"""What the wearer applies to the exoskeleton, by Küçüktabak 2024, section III-A."""

import numpy as np
from numba import njit

from exo_dynamics.arrays import Array
from exo_dynamics.sagittal_chain import blended_dynamics

_FORCE_NOISE = 10.0  # N that an unloaded foot may read


@njit(cache=True)
def left_load_share(left_force: float, right_force: float, previous: float) -> float:
    """Eq. 8, from the vertical forces (N). With both feet unloaded it stays as it was."""
    left, right = max(left_force - _FORCE_NOISE, 0.0), max(right_force - _FORCE_NOISE, 0.0)
    return left / (left + right) if left + right > _FORCE_NOISE else previous


@njit(cache=True)
def squeeze_force(left_wrench: Array, right_wrench: Array, share: float, weight: float) -> float:
    """f = (1 − α) F_lx − α F_rx (N), scaled from the weight on the ground to the exoskeleton's `weight` (N)."""
    total = left_wrench[2] + right_wrench[2]
    return ((1 - share) * left_wrench[0] - share * right_wrench[0]) * weight / max(total, weight, 1.0)


@njit(cache=True)
def interaction_torque(links: np.ndarray, motion: Array, link_torque: Array, share: float, squeeze: float) -> Array:
    """At the base and the four joints, Nm. The links' inertia is neglected, as in the paper.

    This is eq. 15 in single stance. In double stance it solves eqs. 16 to 19 in closed form, which holds at every
    load share and with straight knees, where the printed system loses rank.
    """
    steady = motion.copy()
    steady[2] = 0.0
    torque = blended_dynamics(links, steady, share, squeeze)
    for joint in range(4):
        torque[1 + joint] -= link_torque[joint]
    return torque
