"""Where the centre of pressure can be put."""

from dataclasses import dataclass

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.robot import Robot
from exo_planner.rehabilitation.footholds import Horizontal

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
        """The same box, with a margin (m; forward, sideways) taken off each side."""
        return CopArea(self.centre, self.half_size - margin)


@in_place_kernel
def share_cop(cop: Horizontal, span: Horizontal, half_size: Array) -> tuple[float, Horizontal]:
    """Split a CoP between two parallel feet, as share × span + offset, with the offset in each foot's box.

    The CoP and the second foot's box (`span`) are measured from the first foot's box, in m and in its axes. Returns the
    second foot's share of the load and the offset. Between the feet the offset is kept small; a CoP outside is clipped.
    """
    half_length, half_width = half_size
    weight_x = span.real / half_length**2
    weight_y = span.imag / half_width**2
    length = weight_x * span.real + weight_y * span.imag
    share = min(max((weight_x * cop.real + weight_y * cop.imag) / length, 0.0), 1.0) if length > 0 else 0.0
    offset = cop - share * span
    forward = min(max(offset.real, -half_length), half_length)
    return share, complex(forward, min(max(offset.imag, -half_width), half_width))
