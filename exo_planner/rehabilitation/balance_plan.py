"""What the planner tells the controller."""

from dataclasses import dataclass

from exo_core.arrays import Array
from exo_core.signals import identity_pose, zeros
from exo_fsm.gait import Support

NO_PLAN = -1


@dataclass(slots=True, kw_only=True)
class BalancePlan:
    """Mirrors `exo_interfaces/BalancePlan`."""

    phase_count: int = NO_PLAN
    support: int = Support.DOUBLE_STANCE
    time_left: float = 0.0
    feasible: bool = True
    com: Array = zeros(3)
    com_velocity: Array = zeros(3)
    dcm: Array = zeros(3)
    cop: Array = zeros(3)
    support_polygon: Array = zeros(0, 3)
    planned_path: Array = zeros(0, 3)
    left_foot_pose: Array = identity_pose()
    right_foot_pose: Array = identity_pose()
    pelvis_pitch: float = 0.0
    pelvis_roll: float = 0.0
    posture: Array = zeros(0)
    swing_position: Array = zeros(0)
    swing_velocity: Array = zeros(0)
    swing_acceleration: Array = zeros(0)
    swing_tangent: Array = zeros(0)
    swing_progress: float = 0.0
    path_exhausted: bool = False
    target_speed: float = 0.0
    granted_speed: float = 0.0
    slowest_feasible_speed: float = 0.0
    fastest_feasible_speed: float = 0.0
