"""The simulated pilot's arms and crutches."""

import math

from exo_core.arrays import Array
from exo_dynamics.models.crutches import Crutches
from exo_sim.scenes.stones.course import PilotSettings


class CrutchSupport:
    """A bounded push against the trunk's tilt. It knows nothing of the stones, the feet's places or the plan."""

    def __init__(self, crutches: Crutches, pilot: PilotSettings, lean: float) -> None:
        """`lean` (rad) is the one at which the pilot does not push."""
        self.lean, self._crutches, self._pilot = lean, crutches, pilot

    def wrench(self, rotation: Array, rates: Array, hip_height: float, weight: float) -> tuple[float, ...]:
        """N and Nm about the base's origin, in world axes.

        `rotation` is the trunk's, row by row, and `rates` (rad/s) are in its axes. `weight` (N) includes the robot's.
        """
        axes, (roll_rate, pitch_rate, _) = rotation.tolist(), rates.tolist()
        crutches, stiffness, damping = self._crutches, self._pilot.arm_stiffness, self._pilot.arm_damping
        # The tip goes to where the trunk is tipping: ahead of it, and to its left.
        ahead = stiffness * (-axes[6] - math.sin(self.lean)) + damping * pitch_rate
        left = -stiffness * axes[7] - damping * roll_rate
        wanted = math.hypot(ahead, left) + 1e-9
        lift, ahead, left = min(wanted, crutches.max_share * weight), ahead / wanted, left / wanted
        hand = crutches.hand_beside * left
        x, y, z = (axes[row + 1] * hand + axes[row + 2] * crutches.height for row in (0, 3, 6))
        per_metre = lift / max(hip_height + z, crutches.reach_ahead)
        forward, sideways = -crutches.reach_ahead * ahead * per_metre, (hand - crutches.reach_beside * left) * per_metre
        fx, fy = axes[0] * forward + axes[1] * sideways, axes[3] * forward + axes[4] * sideways
        return fx, fy, lift, y * lift - z * fy, z * fx - x * lift, x * fy - y * fx
