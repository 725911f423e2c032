"""Coulomb and viscous friction. The three laws differ only in how the Coulomb term passes through rest.

Each gives the torque (Nm) that overcomes the friction at `speed` (rad/s), from `coulomb` (Nm) and `viscous` (Nms/rad).
They take numbers or arrays, in plain Python or in a kernel.
"""

from typing import Any

import numpy as np

from exo_core.kernels import formula

STICTION_SPEED = 0.05  # rad/s within which a drive's Coulomb friction changes sign


@formula
def sliding_friction(speed: Any, coulomb: Any, viscous: Any) -> Any:
    """The Coulomb term jumps at rest. This is the law that identification fits."""
    return coulomb * np.sign(speed) + viscous * speed


@formula
def smooth_friction(speed: Any, coulomb: Any, viscous: Any, smoothing_speed: Any = STICTION_SPEED) -> Any:
    """The Coulomb term follows tanh(speed / `smoothing_speed`). For models and for planned speeds."""
    return coulomb * np.tanh(speed / smoothing_speed) + viscous * speed


@formula
def quiet_friction(speed: Any, coulomb: Any, viscous: Any, smoothing_speed: float) -> Any:
    """The Coulomb term has no slope at rest, and half its size at `smoothing_speed`. For measured speeds.

    Compensating any slope at rest is negative damping, and a standing robot would buzz.
    """
    return coulomb * speed * abs(speed) / (speed**2 + smoothing_speed**2) + viscous * speed
