"""What the wearer applies to the exoskeleton, by Küçüktabak 2024, section III-A."""

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import kernel
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.sagittal_chain import blended_dynamics, inverse_dynamics

_FORCE_NOISE = 10.0  # N that an unloaded foot may read


@kernel
def left_load_share(left_force: float, right_force: float, previous: float) -> float:
    """Eq. 8, from the vertical forces (N). With both feet unloaded it stays as it was."""
    left, right = max(left_force - _FORCE_NOISE, 0.0), max(right_force - _FORCE_NOISE, 0.0)
    return left / (left + right) if left + right > _FORCE_NOISE else previous


@kernel
def squeeze_force(left_wrench: Array, right_wrench: Array, share: float, weight: float) -> float:
    """f = (1 − α) F_lx − α F_rx (N), scaled from the weight on the ground to the exoskeleton's `weight` (N)."""
    total = left_wrench[2] + right_wrench[2]
    return ((1 - share) * left_wrench[0] - share * right_wrench[0]) * weight / max(total, weight, 1.0)


@kernel
def ground_support(left_force: float, right_force: float, weight: float) -> float:
    """The share of the robot's `weight` that the ground carries, from the vertical forces (all N): 0 when it hangs."""
    return min(max(left_force + right_force - 2 * _FORCE_NOISE, 0.0) / (0.5 * weight), 1.0)


@kernel
def interaction_torque(
    links: np.ndarray, motion: Array, link_torque: Array, share: float, squeeze: float, support: float = 1.0
) -> Array:
    """At the base and the four joints, Nm. The links' inertia is neglected, as in the paper.

    This is eq. 15 in single stance. In double stance it solves eqs. 16 to 19 in closed form, which holds at every
    load share and with straight knees, where the printed system loses rank. The paper leaves flight out; here the
    model passes to eq. 9 as `support` falls, so that a robot on its stand does not push for a ground that is not there.
    """
    steady = motion.copy()
    steady[2] = 0.0
    torque = blended_dynamics(links, steady, share, squeeze)
    if support < 1:
        torque = support * torque + (1 - support) * inverse_dynamics(links, steady, 1j * GRAVITY, (0.0, 0.0), 0j)
    for joint in range(4):
        torque[1 + joint] -= link_torque[joint]
    return torque
