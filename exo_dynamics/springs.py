"""The elastic element between a drive's gear and its link."""

import numpy as np
from pydantic import Field

from exo_dynamics.arrays import Array
from exo_dynamics.settings import Settings


class Spring(Settings):
    """A series spring. Deflection is motor angle minus link angle, both at the joint."""

    stiffness: float = Field(gt=0, description="Nm/rad")
    damping: float = Field(0.5, ge=0, description="Nms/rad, across the spring")
    backlash: float = Field(0.0, ge=0, description="Total free play, rad")

    def curve(self) -> tuple[Array, Array]:
        """Rising deflections (rad) and their torques (Nm), without backlash, for linear interpolation."""
        deflection = np.array([-1.0, 1.0])
        return deflection, self.stiffness * deflection
