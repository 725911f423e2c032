"""Coulomb and viscous friction, as a controller should compensate it."""

from typing import Any

from exo_core.kernels import kernel


@kernel
def friction_torque(speed: Any, coulomb: Any, viscous: Any, smoothing_speed: float) -> Any:
    """Nm, for numbers or arrays (rad/s, Nm, Nms/rad, rad/s).

    The Coulomb term has no slope at rest. Any slope there is negative damping, and a standing robot would buzz.
    """
    return coulomb * speed * abs(speed) / (speed**2 + smoothing_speed**2) + viscous * speed
