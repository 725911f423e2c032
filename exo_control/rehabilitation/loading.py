"""How the ground is to carry the robot."""

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel, record
from exo_dynamics.models.vectors import store
from exo_planner.rehabilitation.cop_area import share_cop
from exo_planner.rehabilitation.footholds import Horizontal

LOADING = record(
    box_ahead=float,  # m from a sole's midpoint to the centre of its `CopArea`
    half_size=(float, 2),  # m, of that area
    cop=(float, 3),  # m in odom
    cops=(float, (2, 3)),  # each foot's own
    right_share=float,  # of the load
)


@in_place_kernel
def load_feet(loadings: np.ndarray, wanted: Horizontal, left_pose: Array, right_pose: Array, swing: int) -> Horizontal:
    """Set the one `LOADING` to the CoP nearest to `wanted` (m) on the feet that stand, and return that CoP."""
    loading = loadings[0]
    first, first_height, _ = _box(right_pose if swing == 0 else left_pose, loading.box_ahead)
    second, second_height, heading = _box(left_pose if swing == 1 else right_pose, loading.box_ahead)
    share, offset = share_cop((wanted - first) / heading, (second - first) / heading, loading.half_size)
    first += offset * heading
    second += offset * heading
    cop = first + share * (second - first)
    store(loading.cops[0], (first.real, first.imag, first_height))
    store(loading.cops[1], (second.real, second.imag, second_height))
    store(loading.cop, (cop.real, cop.imag, first_height + share * (second_height - first_height)))
    loading.right_share = share if swing < 0 else 1.0 - swing
    return cop


@in_place_kernel
def _box(pose: Array, ahead: float) -> tuple[Horizontal, float, Horizontal]:
    """Its centre and height (m) on a level sole, and the unit vector along the foot."""
    x, y, height, _, _, half_sine, half_cosine = pose
    heading = complex(half_cosine, half_sine) * complex(half_cosine, half_sine)
    return complex(x, y) + heading * ahead, height, heading
