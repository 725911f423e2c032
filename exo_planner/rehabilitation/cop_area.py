"""Where the centre of pressure can be put."""

from dataclasses import dataclass

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import kernel
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.robot import Robot

_EDGE = 0.008  # m of the sole's rim that is left unused, so that the foot stays flat
_ANKLE_SHARE = 0.95  # of the ankle's peak torque
_HEEL_SHARE = 0.55  # of the reach ahead of the ankle: pressing further back would overload the bent knee


@dataclass(frozen=True)
class CopArea:
    """A box on a sole, in m from its midpoint: forward, left."""

    centre: Array
    half_size: Array

    @classmethod
    def of(cls, robot: Robot) -> "CopArea":
        """What both the sole and the ankle's motors allow, under the whole weight of `robot`."""
        foot = robot.file.foot
        forward, sideways = (
            _ANKLE_SHARE * robot.drives[f"left_ankle_{motion}"].max_effort / (robot.mass * GRAVITY)
            for motion in ("dorsiflexion", "inversion")
        )
        ahead, behind = min(foot.toe - _EDGE, forward), min(foot.heel - _EDGE, forward)
        behind = min(behind, _HEEL_SHARE * ahead)
        centre = (ahead - behind) / 2 - (foot.toe - foot.heel) / 2
        return cls(np.array([centre, 0.0]), np.array([(ahead + behind) / 2, min(foot.width / 2 - _EDGE, sideways)]))

    def less(self, margin: Array | tuple[float, float]) -> "CopArea":
        return CopArea(self.centre, self.half_size - margin)


@kernel
def share_cop(x: float, y: float, span_x: float, span_y: float, half_size: Array) -> tuple[float, float, float]:
    """Split a CoP between two parallel feet, as share × span + offset, with the offset in each foot's box.

    The CoP and the second foot's box (`span`) are measured from the first foot's box, m. Returns the second foot's
    share of the load and the offset. Between the feet the offset is kept small; a CoP outside both is clipped.
    """
    weight_x, weight_y = span_x / half_size[0] ** 2, span_y / half_size[1] ** 2
    length = weight_x * span_x + weight_y * span_y
    share = min(max((weight_x * x + weight_y * y) / length, 0.0), 1.0) if length > 0 else 0.0
    offset_x = min(max(x - share * span_x, -half_size[0]), half_size[0])
    return share, offset_x, min(max(y - share * span_y, -half_size[1]), half_size[1])
