"""What the wearer applies to the exoskeleton, by Küçüktabak 2024, section III-A."""

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import formula, kernel
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.sagittal_chain import blended_dynamics, inverse_dynamics
from exo_dynamics.models.vectors import X, Z
from exo_estimation.contact import FORCE_NOISE
from exo_estimation.kalman import ACCELERATION


@formula
def squeeze_force(left_wrench: Array, right_wrench: Array, share: float, weight: float) -> float:
    """f = (1 − α) F_lx − α F_rx (N), scaled from the weight on the ground to the exoskeleton's `weight` (N)."""
    total = left_wrench[Z] + right_wrench[Z]
    return ((1 - share) * left_wrench[X] - share * right_wrench[X]) * weight / max(total, weight, 1.0)


@formula
def ground_support(left_force: float, right_force: float, weight: float) -> float:
    """The share of the robot's `weight` that the ground carries, from the vertical forces (all N): 0 when it hangs."""
    return min(max(left_force + right_force - 2 * FORCE_NOISE, 0.0) / (0.5 * weight), 1.0)


@kernel
def steady_torque(links: np.ndarray, motion: Array, share: float, squeeze: float, support: float = 1.0) -> Array:
    """What the links need at the base and the four joints (Nm), with their inertia neglected as in the paper. The
    interaction torque is this, less the link torque.

    This is eq. 15 in single stance. In double stance it solves eqs. 16 to 19 in closed form, which holds at every
    load share and with straight knees, where the printed system loses rank. The paper leaves flight out; here the
    model passes to eq. 9 as `support` falls, so that a robot on its stand does not push for a ground that is not there.
    """
    steady = motion.copy()
    steady[ACCELERATION] = 0.0
    torque = blended_dynamics(links, steady, share, squeeze)
    if support < 1:
        for coordinate, hanging in enumerate(inverse_dynamics(links, steady, 1j * GRAVITY, (0.0, 0.0), 0j)):
            torque[coordinate] = support * torque[coordinate] + (1 - support) * hanging
    return torque
