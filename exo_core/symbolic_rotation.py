"""`rotations.about_axis` for CasADi expressions."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from exo_core.arrays import Array


def about_axis(axis: Array | Sequence[float], angle: Any) -> Any:
    """The rotation by `angle` (rad, a number or an expression) about a constant unit axis."""
    along = np.outer(axis, axis)
    return ca.DM(along) + ca.cos(angle) * ca.DM(np.eye(3) - along) + ca.sin(angle) * ca.skew(ca.DM(axis))
