"""The joint PD of eqs. 3 and 8. The planner needs the swing leg's too, for eq. 5."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.settings import Settings


class JointGains(Settings):
    """Nms/rad. Each stays under the joint's rotor inertia over four periods, or the loop's delay makes it ring."""

    hip_abduction: float = Field(250.0, gt=0)
    hip_rotation: float = Field(100.0, gt=0)
    hip_flexion: float = Field(200.0, gt=0)
    knee_flexion: float = Field(150.0, gt=0)
    ankle_dorsiflexion: float = Field(120.0, gt=0)
    ankle_inversion: float = Field(70.0, gt=0)
    stiffness_ratio: float = Field(30.0, gt=0, description="Stiffness over damping, 1/s")

    def arrays(self, names: Sequence[str]) -> tuple[Array, Array]:
        """Stiffness (Nm/rad) and damping (Nms/rad) for these joints."""
        damping = np.array([getattr(self, name.split("_", 1)[1]) for name in names])
        return self.stiffness_ratio * damping, damping
