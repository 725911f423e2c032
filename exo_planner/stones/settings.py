"""The scenario's `steps` keys. The thesis gives the virtual velocity and the clearance; the rest is assumed."""

from pydantic import Field

from exo_core.settings import Settings

_NEUTRAL_KNEE = 0.2  # rad
_NEUTRAL_TILT = 0.04  # rad of the line from ankle to hip, which puts the CoM a little ahead of the ankles


class CostWeights(Settings):
    """W1 to W4 of eq. 1."""

    jerk: float = Field(5e-4, gt=0, description="s⁵/rad²")
    acceleration: float = Field(0.1, ge=0, description="s³/rad²")
    standing_leg: float = Field(10.0, gt=0, description="Times both, on the joints that move the whole body")
    trunk: float = Field(1000.0, ge=0, description="Times both, on the trunk's turning")
    com_velocity: float = Field(10.0, ge=0, description="s/m²")
    lean: float = Field(3e4, ge=0, description="Of the trunk's pitch and roll errors, 1/(rad²·s)")


class StepSettings(Settings):
    """The timing, posture and limits of a planned step."""

    virtual_velocity: float = Field(0.32, ge=0.05, le=1, description="A step lasts its length over this (eq. 6), m/s")
    shortest_shift: float = Field(1.2, ge=0.5, le=5, description="The least time for a weight shift, s")
    shortest_step: float = Field(1.3, ge=0.5, le=5, description="The least time for a continuous or closing step, s")
    homing_duration: float = Field(1.2, ge=0.5, le=5, description="s")
    settle_duration: float = Field(0.65, ge=0.65, le=3, description="For the landed foot to take its load, s")
    clearance: float = Field(0.13, ge=0.03, le=0.3, description="Of the sole at mid-swing, over the higher foothold, m")
    lean: float = Field(0.05, ge=0, le=0.2, description="The trunk's forward lean, rad")
    max_speed: float = Field(5.5, gt=0, description="Of a joint, rad/s; at most 90% of its drive's")
    max_acceleration: float = Field(50.0, gt=0, description="Of a joint, rad/s²")
    joint_margin: float = Field(0.075, ge=0.02, le=0.15, description="Kept from the soft limits, rad")
    com_inside: float = Field(
        0.16, gt=0, le=0.3, description="How far inside the standing sole's midline the CoM may be at lift-off, m"
    )
    weights: CostWeights = CostWeights()

    @property
    def neutral_leg(self) -> tuple[float, float, float]:
        """Hip flexion, knee flexion and dorsiflexion in parallel stance, rad."""
        half = _NEUTRAL_KNEE / 2
        return half - _NEUTRAL_TILT + self.lean, _NEUTRAL_KNEE, half + _NEUTRAL_TILT
