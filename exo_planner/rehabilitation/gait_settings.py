"""The scenario's `gait` keys."""

import math

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.settings import Settings
from exo_dynamics.robot import Robot

# Whether the swing foot starts a step behind, and whether it lands a step ahead.
STEP_KINDS = {"first": (0, 1), "middle": (1, 1), "last": (1, 0)}
LIFTING = 0.2  # share of the swing until the foot is clear of the ground
LANDING = 0.8  # and from which it is no longer
OVERRUN = 0.15  # s of path beyond the nominal footfall, for a late one


class NominalGaitSettings(Settings):
    """The steps that the gait optimiser is asked for, and the margins that it must keep."""

    step_length: float = Field(0.15, ge=0.05, le=2, description="m from one sole to the other, forward")
    step_width: float = Field(0.26, gt=0, le=1, description="m between the soles' midpoints, sideways")
    step_time: float = Field(1.0, ge=0.2, le=5, description="s from one footfall to the next")
    double_support_share: float = Field(0.25, ge=0.15, le=0.5, description="Of the step time")
    start_time: float = Field(1.0, ge=0.5, le=2, description="s to shift the weight before the first step")
    clearance: float = Field(0.02, ge=0.01, le=0.2, description="m under heel and toe in mid-swing")
    landing_speed: float = Field(0.06, ge=0.02, le=0.2, description="Of the sole, downward, m/s")
    joint_margin_deg: float = Field(2.0, ge=1, le=10, description="Kept from every hard stop")
    straightest_knee_deg: float = Field(15.0, ge=10, le=45, description="A straight knee cannot lift the body")
    effort_share: float = Field(0.85, gt=0, le=1, description="Of peak torque and speed; the rest is for balance")

    @property
    def double_support_time(self) -> float:
        """From a footfall to the next lift-off, s."""
        return self.double_support_share * self.step_time

    @property
    def swing_time(self) -> float:
        """From lift-off to footfall, s."""
        return self.step_time - self.double_support_time

    def allowed_range(self, robot: Robot) -> tuple[Array, Array]:
        """rad, for every joint."""
        margin = math.radians(self.joint_margin_deg)
        straightest = [math.radians(self.straightest_knee_deg) if "knee" in name else -math.inf for name in robot.names]
        return np.maximum(robot.lower + margin, straightest), robot.upper - margin
